// Finds the one set that an operation works on.
import { cachedCodeOfSpec } from '../../codec/compiled-cache.js';
import type { Code } from '../../codes/code.js';
import { ShardError } from '../../errors.js';
import type { ShardInfo } from '../../format/info.js';
import { carriesOwnKey } from '../../format/info.js';
import { expected } from '../../validate.js';
import { shortId } from '../names.js';
import type { Operation } from '../operation.js';
import type { SetListing, Skipped, Versions } from '../reports.js';
import type { FoundFile } from './found-file.js';
import {
  ID_PREFIX,
  Inventory,
  isUnsupported,
  LONG_ID_PREFIX,
  setNameOf,
  skippedOf,
  strayOf,
} from './inventory.js';
import { type StoredSet, setsIn } from './stored-set.js';
import { Survey } from './survey.js';

/** The codes of the errors which say that a set's data cannot be recovered. */
const DATA_LOST = ['TOO_FEW_SHARDS', 'UNDECODABLE', 'DAMAGED_SHARD', 'DIGEST_MISMATCH'];

/** How the operations on one set are told which. */
export interface SetOptions {
  /**
   * The set's name, or at least the first four digits of its id. A name means the newest set of that name.
   * It can be left out if the stores hold only one name.
   */
  set?: string;
}

/** A set's id and time, for a message. */
function describeVersion({ set, created }: Pick<SetListing, 'set' | 'created'>): string {
  return `${shortId(set)} of ${created}`;
}

/** The refusal to choose among several sets. Its details list them. */
export function mixedSetsError(sets: readonly StoredSet[]): ShardError {
  const oneName = sets.every(({ name }) => name !== undefined && name === sets[0].name);
  const why = sets.some(({ info }) => info.encrypted)
    ? ', as a store could have planted it beside an encrypted one'
    : '';
  const message = oneName
    ? `${sets.length} different sets have this name, and none can be taken for the newest${why}; give the id of one with \`set\``
    : `these shards belong to ${sets.length} different sets; choose one with \`set\``;
  return new ShardError('MIXED_SETS', message, { sets: sets.map((set) => set.listing()) });
}

/** One set, with the files that an operation on it reads. */
export class FoundSet {
  readonly operation: Operation;
  /** All that had been found when the set was chosen. */
  readonly inventory: Inventory;
  /** The members, and unlabelled files that may be shards of the set. Reports on sources follow this order. */
  readonly files: readonly FoundFile[];
  /** The files whose labels name the set. */
  readonly members: readonly FoundFile[];
  readonly info: ShardInfo;
  readonly name: string | undefined;
  readonly code: Code;
  readonly skipped: Skipped[];
  /** The fields of a report that say how the set stands among those of its name. */
  readonly versions: Versions;
  /** Whether some stores or files had not answered yet when the set was chosen. */
  readonly provisional: boolean;

  constructor(
    inventory: Inventory,
    set: StoredSet,
    files: readonly FoundFile[],
    skipped: Skipped[],
    byId = false,
  ) {
    const { operation } = inventory.survey;
    const newer = inventory.isSuperseded(set) ? inventory.newestOf(set.name)[0] : undefined;
    this.operation = operation;
    this.inventory = inventory;
    this.files = files;
    this.members = set.members;
    this.info = set.info;
    this.name = set.name;
    this.code = cachedCodeOfSpec(set.info.spec, operation.jobOptions.engine).code;
    this.skipped = skipped;
    this.versions = {
      superseded: newer ? [] : inventory.olderOf(set.name).map((older) => older.listing()),
      mayHoldNewer: byId ? [] : inventory.mayHoldNewerThan(set),
      ...(byId && { chosenById: true }),
      ...(newer && { supersededBy: newer.id }),
    };
    this.provisional = !inventory.complete;
  }

  /** Whether the shards are shares of a secret, or carry the key of their own encryption. */
  get hasSecretShards(): boolean {
    return this.code.secrecy !== undefined || carriesOwnKey(this.info);
  }

  /** Closes the set's files, and drops what was cached of them. */
  async release(): Promise<void> {
    await Promise.allSettled(this.files.map((file) => file.release()));
  }

  /** The same set, with the files that have answered since. Throws if those show that it has been superseded. */
  refreshed(): FoundSet {
    const { survey } = this.inventory;
    if (this.versions.chosenById || this.name === undefined) return chooseSet(survey, this.info.set);
    const now = chooseSet(survey, this.name);
    const newest = now.inventory.newestOf(this.name);
    const known = new Set(this.files.map(({ info }) => info?.set));
    if (now.info.set === this.info.set && newest.every(({ id }) => known.has(id))) return now;
    const message =
      'a store that was slow to answer holds another set of this name, which may be newer; try again';
    throw new ShardError('MIXED_SETS', message, { sets: newest.map((set) => set.listing()) });
  }

  /** The same set, once every store has answered or failed. */
  async withAllAnswers(): Promise<FoundSet> {
    if (!this.provisional) return this;
    await this.inventory.survey.finished;
    return this.refreshed();
  }

  /** For the end of a message which says that the set cannot be decoded. It is empty if there are no older sets. */
  get olderSetsAdvice(): string {
    const { superseded } = this.versions;
    if (superseded.length === 0) return '';
    const older = superseded.map((set) => `${describeVersion(set)} (${set.shards} of ${set.n} shards)`);
    return `; this is the newest set of its name, ${describeVersion(this.info)}, and \`set\` can choose an older one by id: ${older.join(', ')}`;
  }

  /** Adds to an error what the functions on shard files cannot know: names, versions, and files that were skipped. */
  explain(error: unknown): unknown {
    if (!(error instanceof ShardError)) return error;
    if (error.code === 'MIXED_SETS') return mixedSetsError(setsIn(this.files));
    const strays = this.files.filter(({ info }) => !info).map(strayOf);
    const { superseded } = this.versions;
    const details = {
      ...error.details,
      skipped: this.skipped,
      strays,
      ...(superseded.length > 0 && { superseded }),
    };
    return new ShardError(
      error.code,
      error.message + (DATA_LOST.includes(error.code) ? this.olderSetsAdvice : ''),
      details,
    );
  }
}

/** The sets that `wanted` stands for. Throws if there is none. */
export function requireMatching(
  inventory: Inventory,
  wanted: string | undefined,
): ReturnType<Inventory['matching']> {
  inventory.survey.requireSomeStore();
  const match = inventory.matching(wanted);
  if (match.sets.length > 0) return match;
  const failure = inventory.failureToRead(wanted);
  if (failure || inventory.sets.length === 0) throw failure ?? inventory.noShardsError();
  const hint = /^[0-9a-f]{1,3}$/.test(wanted as string) ? '; an id needs at least four digits' : '';
  throw new ShardError('NO_SUCH_SET', `\`set\` ${wanted} is none of the sets that are there${hint}`, {
    sets: inventory.sets.map((set) => set.listing()),
    skipped: inventory.omissions.map(skippedOf),
  });
}

/** The set that `wanted` stands for, among those that the survey has found so far. */
function chooseSet(survey: Survey, wanted: string | undefined): FoundSet {
  const inventory = new Inventory(survey);
  const { files, omissions } = inventory;
  const { sets, byId } = requireMatching(inventory, wanted);
  const skipped = omissions.map(skippedOf);
  // A file that a later shardmend wrote belongs to another set. If it has this name, that set may be the newest.
  for (const { path, problem, file } of files.filter(isUnsupported)) {
    const { code, message, details } = problem as ShardError;
    if (wanted === undefined || (!byId && setNameOf(file.name) === wanted)) {
      throw new ShardError(code, message, { ...details, sets: inventory.sets.map((set) => set.listing()) });
    }
    skipped.push({ name: path, reason: 'it is in a format that this shardmend cannot read' });
  }
  if (sets.filter((set) => set.isDecodable).length > 1) throw mixedSetsError(sets);
  // The odd files may be shards with wrong headers. Opening the set finds that out, or else refuses with MIXED_SETS.
  const largest = sets.reduce((best, set) => (set.members.length > best.members.length ? set : best));
  if (wanted !== undefined && !byId) inventory.refuseNewerCopies(largest);
  const ids = new Set(sets.map(({ id }) => id));
  const kept = files.filter((found) => (found.info ? ids.has(found.info.set) : !isUnsupported(found)));
  return new FoundSet(inventory, largest, kept, skipped, byId);
}

export interface SurveyOptions {
  /** Do not wait for slow stores once the others can decode the set, and rule out a newer one. */
  skipSlowStores?: boolean;
  /** Whether the operation will read the set's data. Small remote files are then fetched whole. */
  readsData?: boolean;
}

/**
 * Surveys the stores for one set. Reading every label is slow where there are many sets, so the files that are
 * named after `wanted` come first. Shards may have been renamed, so the search widens if those files lack any.
 */
export async function surveyFor(
  operation: Operation,
  wanted: string | undefined,
  { skipSlowStores, readsData }: SurveyOptions = {},
): Promise<Survey> {
  if (wanted !== undefined && (typeof wanted !== 'string' || wanted === '')) {
    throw new TypeError(expected('set', 'the name or id of a set', wanted));
  }
  const survey = new Survey(operation);
  const canStart = (): boolean => {
    const inventory = new Inventory(survey);
    const { sets, byId } = inventory.matching(wanted);
    return sets.some((set) =>
      byId ? set.isDecodable && !inventory.mayBePlanted(set) : inventory.needNotWaitFor(set),
    );
  };
  const isEnough = skipSlowStores ? canStart : undefined;
  if (wanted !== undefined) {
    const seemsAnId = (): boolean =>
      ID_PREFIX.test(wanted) &&
      survey.answers > 0 &&
      survey.files.length === 0 &&
      !survey.omissions.some(({ fileName }) => fileName);
    await survey.look(
      { name: wanted },
      { readsData, isEnough: isEnough && (() => seemsAnId() || canStart()) },
    );
    const inventory = new Inventory(survey);
    const named = inventory.newestOf(wanted);
    // One store may have planted a set whose name is the id of another, which only a wider search finds.
    const trusted =
      LONG_ID_PREFIX.test(wanted) && operation.clients.length > 1
        ? named.filter((set) => set.byStore.length > 1)
        : named;
    if (trusted.some((set) => set.isComplete)) return survey;
    if (trusted.some((set) => set.isDecodable) || inventory.unreadFilesOf(wanted).length > 0) {
      if (operation.clients.some(({ local }) => local)) await survey.look('unnamed', { isEnough });
      return survey;
    }
  }
  await survey.look('all', { isEnough });
  return survey;
}

/** Surveys the stores, and chooses the set that `wanted` stands for. */
export async function findSet(
  operation: Operation,
  wanted: string | undefined,
  options?: SurveyOptions,
): Promise<FoundSet> {
  return chooseSet(await surveyFor(operation, wanted, options), wanted);
}
