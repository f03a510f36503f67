// Deletes sets from stores.
import { ShardError } from '../errors.js';
import { mayBeArchive } from '../format/file-names.js';
import { groupBy } from '../lists.js';
import { checkFlag, expected } from '../validate.js';
import { type StoreClient, storeFailure } from './client.js';
import { EverySet, surveyAll } from './finding/every-set.js';
import { FoundFile } from './finding/found-file.js';
import { mixedSetsError, requireMatching, surveyFor } from './finding/found-set.js';
import { Inventory, isUnsupported, setNameOf, skippedOf, strayOf } from './finding/inventory.js';
import type { StoredSet } from './finding/stored-set.js';
import { isFileOfSet, shortId } from './names.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { totalTraffic } from './placement/spread.js';
import type { RemoveReport } from './reports.js';
import { StoreError } from './store-error.js';
import { verifySet } from './verify.js';

/** A name that is gone, such as "2026", must not be likely to begin the id of some other set. */
const MIN_ID_DIGITS = 8;

/** The options of `removeSet` and `removeSuperseded`. */
export interface RemoveOptions extends StoresOptions {
  /** Make all the checks and report what would be removed, but remove nothing. */
  dryRun?: boolean;
}

/** The files that are named as shards of `name`, but have no labels that can be read. */
function remnantsOf({ survey }: Inventory, name: string): FoundFile[] {
  return survey.files.filter(({ info, file }) => !info && setNameOf(file.name) === name);
}

/** One run of `removeSet` or `removeSuperseded`. It owns the report. */
class Removal {
  private readonly report: Omit<RemoveReport, 'traffic'>;
  private readonly inventory: Inventory;
  private readonly dryRun: boolean;
  /** The files of each set under all their names: a second link to a shard would keep it in its store. */
  private readonly filesBySet: ReadonlyMap<string | undefined, FoundFile[]>;

  constructor(inventory: Inventory, dryRun: boolean) {
    this.inventory = inventory;
    this.dryRun = dryRun;
    this.filesBySet = groupBy(inventory.survey.files, ({ info }) => info?.set);
    this.report = {
      sets: [],
      removed: [],
      kept: [],
      unreached: inventory.unlistedStores.map(skippedOf),
      refused: [],
    };
  }

  finish(): RemoveReport {
    const removed = [...new Set(this.report.removed)].sort();
    return { ...this.report, removed, traffic: totalTraffic(this.inventory.survey.operation.clients) };
  }

  noteUnreadFiles(name: string | undefined): void {
    for (const omission of this.inventory.unreadFilesOf(name))
      this.report.unreached.push(skippedOf(omission));
  }

  /** Names the files of `name` that stay, because the set that they belong to goes by another name and may need them. */
  noteCopiesUnder(name: string): void {
    for (const { copied, files } of this.inventory.copiesUnder(name)) {
      const reason = `it belongs to the set ${shortId(copied.id)}, which goes by the name ${copied.name}`;
      for (const { path } of files) this.report.kept.push({ name: path, reason });
    }
  }

  refuse(name: string, error: Error): void {
    this.report.refused.push({ name, error });
  }

  /** If the set was chosen by its `name`, copies that the user has given another name are kept. */
  async removeSet(set: StoredSet, name: string | undefined): Promise<void> {
    this.report.sets.push(set.listing());
    await this.removeFiles(this.filesBySet.get(set.id) ?? [], (found) => {
      if (mayBeArchive(found.file, set.info.fileSize))
        return 'it may be an archive that holds more than the shard';
      return name === undefined || isFileOfSet(found.file.name, name) ? undefined : 'it has another name';
    });
    await this.removeMarkers(set);
  }

  /** Removes the files which say that the run that wrote `set` did not finish. */
  async removeMarkers(set: StoredSet): Promise<void> {
    const { survey } = this.inventory;
    await survey.operation.atEachStore(survey.markersOf(set.id), ({ client, name }) =>
      this.delete(client, name),
    );
  }

  /**
   * Removes the remnants of `name` that are empty or have the size of a shard of `sets`. If no label is left to give
   * that size, it is any size that several remnants share, as the shards of one set do.
   */
  removeRemnants(name: string, sets: readonly StoredSet[]): Promise<void> {
    const remnants = remnantsOf(this.inventory, name);
    const bySize = [...groupBy(remnants, ({ file }) => file.size)];
    const shardSizes =
      sets.length > 0
        ? sets.map(({ info }) => info.fileSize)
        : bySize.flatMap(([size, files]) => (files.length > 1 ? size : []));
    return this.removeFiles(remnants, (found) => {
      const fits = found.file.size === 0 || shardSizes.includes(found.file.size);
      return fits && !isUnsupported(found) ? undefined : strayOf(found).reason;
    });
  }

  private removeFiles(
    files: readonly FoundFile[],
    reasonToKeep: (found: FoundFile) => string | undefined,
  ): Promise<void> {
    const { operation } = this.inventory.survey;
    return operation.atEachStore(files, async (found) => {
      operation.check();
      // Windows keeps the name of a removed file for as long as the file is open.
      await found.release();
      const reason = reasonToKeep(found);
      if (reason === undefined) await this.delete(found.client, found.file.name, found);
      else this.report.kept.push({ name: found.path, reason });
    });
  }

  private async delete(client: StoreClient, fileName: string, surveyed?: FoundFile): Promise<void> {
    const path = client.locate(fileName);
    try {
      if (!client.writable) throw new StoreError('DENIED', client.name, 'the store can only be read');
      if (surveyed && !this.dryRun && (await isReplaced(surveyed))) {
        throw new StoreError('FAILED', client.name, 'another file has taken its place');
      }
      if (!this.dryRun) await client.remove(fileName);
      this.report.removed.push(path);
    } catch (error) {
      this.report.unreached.push({ name: path, reason: storeFailure(error).reason });
    }
  }
}

/** The survey may be hours old, and an `encode` may have put a new shard under the same name since. */
async function isReplaced({ client, file, info }: FoundFile): Promise<boolean> {
  const listed = (await client.list({ names: [file.name] })).find(({ name }) => name === file.name);
  if (!listed || listed.problem) return false;
  const now = await new FoundFile(client, listed).inspect();
  await now.release();
  if (now.failure) throw now.failure;
  return now.info?.set !== info?.set;
}

/**
 * Deletes a set from every store that can be reached. It is gone for certain only if the report's `unreached` and
 * `kept` are empty: a store that is away keeps its shards.
 *
 * @param stores The stores to delete from. `{ store, files }` stands for only those files of a store.
 * @param set A name deletes every set of that name, oldest first, so that an interrupted run leaves no older set in
 * the place of the newest. An id, or its first eight or more digits, deletes that one set.
 * @throws `ShardError` with `NO_SUCH_SET` or `NOT_A_SHARD` if there is no such set, or `MIXED_SETS` if several ids
 * begin so. `StoreError` if no store, or no file of the set, can be read.
 * @example
 * ```js
 * import { directoryStore } from 'shardmend/node';
 * import { encodeToStores, removeSet } from 'shardmend/stores';
 *
 * const stores = [directoryStore('shards')];
 * await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n: 3, k: 2 }, { name: 'zeros' });
 * const { removed, unreached } = await removeSet(stores, 'zeros');
 * console.log(removed.length, unreached.length); // 3 0
 * ```
 */
export function removeSet(stores: Places, set: string, options: RemoveOptions = {}): Promise<RemoveReport> {
  return Operation.run(stores, options, ['dryRun'], async (operation) => {
    const dryRun = checkFlag('dryRun', options.dryRun);
    if (set === undefined) throw new TypeError(expected('set', 'the name or id of a set', set));
    const inventory = new Inventory(await surveyFor(operation, set));
    const hasOnlyRemnants =
      inventory.matching(set).sets.length === 0 && !remnantsOf(inventory, set).every(isUnsupported);
    const { sets, byId } = hasOnlyRemnants ? { sets: [], byId: false } : requireMatching(inventory, set);
    const removal = new Removal(inventory, dryRun);
    if (!byId) {
      const versions = [...inventory.olderOf(set), ...inventory.newestOf(set)];
      removal.noteUnreadFiles(set);
      removal.noteCopiesUnder(set);
      for (const version of versions) await removal.removeSet(version, set);
      await removal.removeRemnants(set, versions);
      return removal.finish();
    }
    if (set.length < MIN_ID_DIGITS) {
      const message = `no set has the name ${set}; to remove a set by its id, give at least ${MIN_ID_DIGITS} digits`;
      throw new ShardError('NO_SUCH_SET', message, { sets: sets.map((match) => match.listing()) });
    }
    if (sets.length > 1) throw mixedSetsError(sets);
    removal.noteUnreadFiles(sets[0].name);
    await removal.removeSet(sets[0], undefined);
    return { ...removal.finish(), chosenById: true };
  });
}

/**
 * Deletes every superseded set. For each name, it first checks the newest set as `verifyStores` does. If that set is
 * not recoverable, or none can be taken for the newest, the name keeps all its sets and is reported in `refused`.
 *
 * @param stores The stores to delete from. `{ store, files }` stands for only those files of a store.
 * @throws `StoreError` if no store can be listed.
 */
export function removeSuperseded(stores: Places, options: RemoveOptions = {}): Promise<RemoveReport> {
  return Operation.run(stores, options, ['dryRun'], async (operation) => {
    const dryRun = checkFlag('dryRun', options.dryRun);
    const inventory = await surveyAll(operation);
    const every = new EverySet(inventory);
    const removal = new Removal(inventory, dryRun);
    for (const name of inventory.omissionsByName.keys()) removal.noteUnreadFiles(name);
    for (const [name, [newest, rival]] of groupBy(inventory.current, (set) => set.name)) {
      const older = inventory.olderOf(name);
      if (name === undefined || (older.length === 0 && !rival)) continue;
      const found = every.found(newest);
      try {
        every.requireNewest(newest);
        const { recoverable, problem } = await verifySet(found);
        if (!recoverable) throw new ShardError('UNDECODABLE', problem as string, { set: newest.id });
        // The newest set is about to be the only one, so `encode` must no longer replace it without `overwrite`.
        await removal.removeMarkers(newest);
        for (const set of older) await removal.removeSet(set, name);
      } catch (error) {
        removal.refuse(name, error instanceof ShardError ? error : storeFailure(error));
      }
      await found.release();
    }
    return removal.finish();
  });
}
