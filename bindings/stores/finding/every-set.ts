// What the operations on all sets share: the survey, the files of each set, and what belongs to none.
import { ShardError } from '../../errors.js';
import { groupBy } from '../../lists.js';
import { shortId } from '../names.js';
import type { Operation } from '../operation.js';
import type { Leftovers, Unchecked } from '../reports.js';
import type { FoundFile } from './found-file.js';
import { FoundSet, mixedSetsError, type SurveyOptions } from './found-set.js';
import { Inventory, isUnsupported, setNameOf, skippedOf, strayOf } from './inventory.js';
import type { StoredSet } from './stored-set.js';
import { Survey } from './survey.js';

/**
 * What could not be read, and may hold sets that nobody has seen. Unread files are explained if a set of their
 * name can do without them and lacks as many shards. A store that was not listed is explained if any set lacks shards.
 */
export function uncheckedIn(inventory: Inventory): Unchecked[] {
  const { current, unlistedStores, omissionsByName } = inventory;
  const stores = current.every(({ isComplete }) => isComplete) ? unlistedStores : [];
  const names = [...omissionsByName.keys()].flatMap((name) => {
    const unread = inventory.unreadFilesOf(name);
    const explains = (set: StoredSet): boolean =>
      set.isDecodable && set.info.n - set.shardCount >= unread.length;
    if (name === undefined || unread.length === 0 || inventory.newestOf(name).some(explains)) return [];
    return {
      name,
      reason: unread[0].failure?.message ?? unread[0].reason,
      files: unread.map(({ path }) => path),
    };
  });
  return [...stores.map((store) => ({ ...skippedOf(store), files: [] })), ...names];
}

/** Reads the labels of every file in the stores. Throws if no store can be used. */
export async function surveyAll(operation: Operation, options: SurveyOptions = {}): Promise<Inventory> {
  const survey = new Survey(operation);
  const canStart = (): boolean => {
    const inventory = new Inventory(survey);
    // A complete set shows that not every set uses the silent stores, which may then have sets of their own.
    const needNotWait = (set: StoredSet): boolean => !set.isComplete && inventory.needNotWaitFor(set);
    return uncheckedIn(inventory).length === 0 && inventory.current.every(needNotWait);
  };
  const isEnough = options.skipSlowStores ? canStart : undefined;
  await survey.look('all', { readsData: options.readsData, inBulk: true, isEnough });
  survey.requireSomeStore();
  return new Inventory(survey);
}

/** The sets that slow stores have shown since `earlier` was taken, and that an operation has therefore missed. */
function missedSince(earlier: Inventory): Unchecked[] {
  if (earlier.complete) return [];
  const known = new Set(earlier.sets.map(({ id }) => id));
  return new Inventory(earlier.survey).current
    .filter(({ id }) => !known.has(id))
    .map((set) => ({
      name: set.name ?? set.id,
      reason: 'its store was slow to answer',
      files: set.listing().files,
    }));
}

/** Shares the files of an inventory out among its sets. */
export class EverySet {
  readonly inventory: Inventory;
  /** Files without labels, and those of a later format, by the name of the set that they are named as shards of. */
  private readonly straysByName: ReadonlyMap<string | undefined, FoundFile[]>;
  /** Files without labels that are not named as shards. One may belong to any set whose shards have its size. */
  private readonly straysBySize: ReadonlyMap<number | undefined, FoundFile[]>;

  constructor(inventory: Inventory) {
    this.inventory = inventory;
    const strays = inventory.files.filter(({ info }) => !info);
    this.straysByName = groupBy(strays, ({ file }) => setNameOf(file.name));
    const unnamed = (this.straysByName.get(undefined) ?? []).filter((found) => !isUnsupported(found));
    this.straysBySize = groupBy(unnamed, ({ file }) => file.size);
  }

  /** A set with the unlabelled files that may be its shards. It lists as skipped only what may concern it. */
  found(set: StoredSet): FoundSet {
    const { inventory } = this;
    const namesakes = this.namesakesOf(set).filter((found) => !isUnsupported(found));
    const files = [...set.members, ...namesakes, ...(this.straysBySize.get(set.info.fileSize) ?? [])];
    // A repair names the new shards of a set without a name after its id.
    const omitted = inventory.omissionsByName.get(set.name ?? shortId(set.id)) ?? [];
    return new FoundSet(inventory, set, files, [...inventory.unlistedStores, ...omitted].map(skippedOf));
  }

  /** Whether work on `set` could touch a file, or take a name, that work on another set does too. */
  sharesFiles(set: StoredSet): boolean {
    return this.inventory.newestOf(set.name).length > 1 || this.straysBySize.has(set.info.fileSize);
  }

  /** Throws unless `set` is surely what its name means. */
  requireNewest(set: StoredSet): void {
    const { inventory } = this;
    const newest = inventory.newestOf(set.name);
    if (newest.length > 1) throw mixedSetsError(newest);
    inventory.refuseNewerCopies(set);
    const later = this.namesakesOf(set).find(isUnsupported)?.problem;
    if (later) throw new ShardError(later.code, later.message, later.details);
  }

  leftovers(): Omit<Leftovers, 'traffic'> {
    const { inventory } = this;
    const orphans = [...this.straysByName].flatMap(([name, files]) =>
      name !== undefined && inventory.newestOf(name).length === 0 ? files : files.filter(isUnsupported),
    );
    return {
      skipped: inventory.omissions.map(skippedOf),
      unchecked: [...uncheckedIn(inventory), ...missedSince(inventory)],
      orphans: orphans.map(strayOf),
    };
  }

  private namesakesOf({ name }: StoredSet): FoundFile[] {
    return (name !== undefined && this.straysByName.get(name)) || [];
  }
}
