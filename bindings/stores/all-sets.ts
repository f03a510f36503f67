// The same operation on every set in some stores.

import { ShardError } from '../errors.js';
import { checkFunction } from '../io/job.js';
import { sum } from '../lists.js';
import { checkFlag } from '../validate.js';
import { addTraffic, NO_TRAFFIC } from './client.js';
import {
  checkDecodeOptions,
  chosenSet,
  DECODE_KEYS,
  type DecodeOptions,
  decodeSet,
  type SinkOpener,
  shardFilesAmong,
} from './decode.js';
import { EverySet, surveyAll, uncheckedIn } from './finding/every-set.js';
import type { FoundSet, SurveyOptions } from './finding/found-set.js';
import type { StoredSet } from './finding/stored-set.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { totalTraffic } from './placement/spread.js';
import { checkRepairOptions, REPAIR_KEYS, repairSet, type StoresRepairOptions } from './repair.js';
import type { AllSetsReport, StoresRepairReport, StoresReport, StoresVerifyReport } from './reports.js';
import type { StoreFile } from './store.js';
import { StoreError } from './store-error.js';
import { verifySet } from './verify.js';

export const ALL_SETS_KEYS = ['onSet', 'keepReports'];

/** Sets run side by side up to this number, and while their files together have no more than this many bytes. */
const MAX_SETS_AT_ONCE = 16;
const MAX_BYTES_AT_ONCE = 16 * 2 ** 20;

/** The options that every operation on all sets takes. */
export interface AllSetsOptions<Report> extends StoresOptions {
  /** Called with the outcome of each set, in the order of `sets`. If it returns a promise, that is awaited. */
  onSet?: (outcome: AllSetsReport<Report>['sets'][number]) => unknown;
  /** With false, reports go only to `onSet` and are left out of the result, to save memory. Default: true. */
  keepReports?: boolean;
}

/** What `forEachSet` does with each set. */
interface SetTask<Report> extends SurveyOptions {
  run(set: FoundSet): Promise<Report>;
  /** Whether `run` will read all of a set's files, so that small ones are best read whole. */
  readsAllOf?(set: FoundSet): boolean;
  /** Throws if the task must leave this set alone. */
  checkSet?(set: StoredSet, every: EverySet): void;
  /** Whether any error ends only that set's turn. Otherwise just a `ShardError` or a `StoreError` does. */
  survivesAnyError?: boolean;
}

/**
 * What decoding and reshaping share. Both hand a set's data on under its name, so the name must surely mean that
 * set. Both also call the caller's own functions for each set, which may throw anything.
 */
export const DECODING_TASK: Omit<SetTask<unknown>, 'run'> = {
  readsData: true,
  checkSet: (set, every) => every.requireNewest(set),
  survivesAnyError: true,
};

type Outcome<Report> = AllSetsReport<Report>['sets'][number];

async function runOn<Report>(
  every: EverySet,
  set: StoredSet,
  task: SetTask<Report>,
): Promise<Outcome<Report>> {
  const found = every.found(set);
  const isSmall = bytesOf(set) <= MAX_BYTES_AT_ONCE;
  // A cached copy of a share of a secret or a key would not be wiped.
  if (isSmall && !found.hasSecretShards && (task.readsAllOf?.(found) ?? task.readsData)) {
    for (const file of found.members) if (file.isSmall) file.fetchWholeOnNextRead();
  }
  try {
    task.checkSet?.(set, every);
    return { ...set.listing(), report: await task.run(found) };
  } catch (error) {
    found.operation.check();
    if (!(error instanceof ShardError || error instanceof StoreError || task.survivesAnyError)) throw error;
    return { ...set.listing(), error: error as Error };
  } finally {
    await found.release();
  }
}

function bytesOf({ members }: StoredSet): number {
  return sum(members.map(({ file }) => file.size));
}

/** Runs a task on every set that is not superseded, and carries on past those that fail. */
export async function forEachSet<Report>(
  operation: Operation,
  task: SetTask<Report>,
  { onSet, keepReports = true }: AllSetsOptions<Report>,
): Promise<AllSetsReport<Report>> {
  if (onSet !== undefined) checkFunction('onSet', onSet);
  checkFlag('keepReports', keepReports);
  const inventory = await surveyAll(operation, task);
  if (inventory.sets.length === 0 && !uncheckedIn(inventory).some(({ files }) => files.length > 0)) {
    throw inventory.noShardsError();
  }
  const every = new EverySet(inventory);

  let traffic = NO_TRAFFIC;
  /** A set's report counts the traffic since the last call. Sets that run side by side get each other's. */
  const collectTraffic = (): void => {
    traffic = addTraffic(traffic, totalTraffic(operation.clients));
    for (const client of operation.clients) client.resetTraffic();
  };
  const sets: Outcome<Report>[] = [];
  const running: { bytes: number; outcome: Promise<Outcome<Report>> }[] = [];
  const finishOldest = async (): Promise<void> => {
    const outcome = await running[0].outcome;
    running.shift();
    const { report: _, ...withoutReport } = outcome;
    sets.push(keepReports ? outcome : withoutReport);
    await onSet?.(outcome);
  };
  const hasRoomFor = (bytes: number): boolean =>
    running.length < MAX_SETS_AT_ONCE &&
    bytes + sum(running.map((other) => other.bytes)) <= MAX_BYTES_AT_ONCE;

  collectTraffic();
  try {
    for (const set of inventory.current) {
      const bytes = every.sharesFiles(set) ? Infinity : bytesOf(set);
      while (running.length > 0 && !hasRoomFor(bytes)) await finishOldest();
      operation.check();
      const outcome = runOn(every, set, task).finally(collectTraffic);
      // A rejection is handled when this set is the oldest, which may be later.
      outcome.catch(() => {});
      running.push({ bytes, outcome });
    }
    while (running.length > 0) await finishOldest();
  } finally {
    // Sets that are being written must finish or tidy up before the operation ends.
    await Promise.allSettled(running.map(({ outcome }) => outcome));
  }
  const superseded = inventory.sets.filter((set) => inventory.isSuperseded(set)).map((set) => set.listing());
  return { sets, superseded, ...every.leftovers(), traffic };
}

/**
 * Runs `verifyStores` on every set that is not superseded, several small ones at a time. It carries on past a set
 * that fails. Everything was checked only if no set has an `error`, and `unchecked` and `orphans` are empty.
 *
 * @param stores The stores to search. `{ store, files }` stands for only those files of a store.
 * @throws `ShardError` with `NOT_A_SHARD` if there are no shard files. `StoreError` if no store can be listed.
 */
export function verifyAllSets(
  stores: Places,
  options: AllSetsOptions<StoresVerifyReport> = {},
): Promise<AllSetsReport<StoresVerifyReport>> {
  return Operation.run(stores, options, ALL_SETS_KEYS, (operation) =>
    forEachSet(operation, { run: verifySet, readsData: true, readsAllOf: isScannedHere }, options),
  );
}

function isScannedHere({ members }: FoundSet): boolean {
  return members.every(({ file }) => !file.scan);
}

/**
 * Runs `repairStores` on every set that is not superseded, several small ones at a time. It carries on past a set
 * that fails. Sets in `unchecked` and `orphans` were not repaired.
 *
 * @param stores The stores to search and to write to.
 * @throws `ShardError` with `NOT_A_SHARD` if there are no shard files. `StoreError` if no store can be listed.
 */
export function repairAllSets(
  stores: Places,
  options: AllSetsOptions<StoresRepairReport> & Omit<StoresRepairOptions, 'set' | 'name'> = {},
): Promise<AllSetsReport<StoresRepairReport>> {
  return Operation.run(stores, options, [...ALL_SETS_KEYS, ...REPAIR_KEYS], (operation) => {
    const settings = checkRepairOptions(operation, options);
    const readsAllOf = (set: FoundSet): boolean => settings.scan && isScannedHere(set);
    const task: SetTask<StoresRepairReport> = {
      run: (set) => repairSet(set, settings),
      readsAllOf,
      checkSet: (set, { inventory }) => inventory.refuseNewerCopies(set),
    };
    return forEachSet(operation, task, options);
  });
}

/** The options of `decodeAllSets`. */
export interface DecodeAllOptions
  extends AllSetsOptions<StoresReport>,
    Omit<DecodeOptions, 'set' | 'offset' | 'length'> {}

/**
 * Runs `decodeFromStores` on the newest set of every name, several small ones at a time. It carries on past a set
 * that fails, or whose sink does. Everything was decoded only if no set has an `error`, and `unchecked` and `orphans`
 * are empty.
 *
 * @param stores The stores to search. `{ store, files }` stands for only those files of a store.
 * @param openSink Opens the sink for each set. Names come from the stores, and are not checked here. To write files,
 * use `directorySinks` from `shardmend/node`, which never writes outside its directory.
 * @throws `ShardError` with `NOT_A_SHARD` if there are no shard files. `StoreError` if no store can be listed.
 * @example
 * ```js
 * import { directorySinks, directoryStore } from 'shardmend/node';
 * import { decodeAllSets, encodeToStores } from 'shardmend/stores';
 *
 * const stores = [directoryStore('shards')];
 * await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n: 3, k: 2 }, { name: 'zeros' });
 * const { sets } = await decodeAllSets(stores, directorySinks('restored'));
 * for (const { name, error } of sets) console.log(name, error?.message ?? 'restored');
 * ```
 */
export function decodeAllSets(
  stores: Places,
  openSink: SinkOpener,
  options: DecodeAllOptions = {},
): Promise<AllSetsReport<StoresReport>> {
  return Operation.run(stores, options, [...ALL_SETS_KEYS, ...DECODE_KEYS], (operation) => {
    checkFunction('openSink', openSink);
    checkDecodeOptions(options);
    let shardFiles: StoreFile[] | undefined;
    const run = async (set: FoundSet): Promise<StoresReport> => {
      shardFiles ??= shardFilesAmong(set.inventory.files);
      return decodeSet(set, await openSink(chosenSet(set, shardFiles)), options);
    };
    return forEachSet(operation, { ...DECODING_TASK, run, skipSlowStores: true }, options);
  });
}
