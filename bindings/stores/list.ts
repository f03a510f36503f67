// Lists the sets in some stores, from the labels and sizes of their files.
import { isDecodable } from '../codes/recovery.js';
import { timeOfSet } from '../format/set-id.js';
import { range, without } from '../lists.js';
import { EverySet, surveyAll } from './finding/every-set.js';
import type { FoundSet } from './finding/found-set.js';
import { indicesIn, type StoredSet } from './finding/stored-set.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { type Accepts, placeCopies } from './placement/placement.js';
import {
  heldBy,
  holdingsOf,
  isGivenFileByFile,
  storesMeantFor,
  storesToDecryptField,
  totalTraffic,
} from './placement/spread.js';
import { maxShardsPerStore } from './repair/distrust.js';
import type { ListedSet, ListReport } from './reports.js';

/** Whether shares of a secret may be copied depends on more than a listing shows, so that is left to `verify`. */
function needsSpreading(found: FoundSet): boolean {
  if (found.code.secrecy || isGivenFileByFile(found)) return false;
  const stores = storesMeantFor(found);
  const most = maxShardsPerStore(found, false);
  const accepts: Accepts = (at, held) => stores[at].writable && !stores[at].absent && held.length < most;
  return placeCopies(found.code, holdingsOf(stores, heldBy(found.members)), accepts).length > 0;
}

function listedSet(every: EverySet, set: StoredSet): ListedSet {
  const { inventory } = every;
  const present = indicesIn(set.members.filter(({ file, info }) => file.size === info?.fileSize));
  const missing = without(range(0, set.info.n), present);
  const superseded = inventory.isSuperseded(set);
  const hasRival = inventory.newestOf(set.name).length > 1 || inventory.newerCopyOf(set) !== undefined;
  let state: ListedSet['state'] = 'complete';
  if (superseded) state = 'superseded';
  else if (missing.length > 0) state = isDecodable(set.code, present) ? 'degraded' : 'unrecoverable';
  return {
    ...set.listing(),
    ...storesToDecryptField(set.code, set.info, heldBy(set.members)),
    state,
    missing,
    ...(!superseded && hasRival && { ambiguous: true }),
    ...(state === 'complete' && needsSpreading(every.found(set)) && { needsSpreading: true }),
    mayHoldNewer: superseded ? [] : inventory.mayHoldNewerThan(set),
  };
}

function byNameAndTime(a: StoredSet, b: StoredSet): number {
  if (a.name !== b.name) return (a.name ?? '') < (b.name ?? '') ? -1 : 1;
  return (timeOfSet(a.id) ?? 0) - (timeOfSet(b.id) ?? 0);
}

/**
 * Lists the sets in some stores with their states, and says what could not be read. It reads only the labels at the
 * ends of the files, so it finds missing and truncated shards but not corrupt ones. Empty stores give no sets.
 *
 * @param stores The stores to search. `{ store, files }` stands for only those files of a store.
 * @throws `StoreError` if no store can be listed.
 * @example
 * ```js
 * import { directoryStore } from 'shardmend/node';
 * import { encodeToStores, listAllSets } from 'shardmend/stores';
 *
 * const stores = [directoryStore('shards')];
 * await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n: 3, k: 2 }, { name: 'zeros' });
 * for (const { name, created, state } of (await listAllSets(stores)).sets) console.log(name, created, state);
 * ```
 */
export function listAllSets(stores: Places, options: StoresOptions = {}): Promise<ListReport> {
  return Operation.run(stores, options, [], async (operation) => {
    const every = new EverySet(await surveyAll(operation));
    return {
      sets: [...every.inventory.sets].sort(byNameAndTime).map((set) => listedSet(every, set)),
      ...every.leftovers(),
      traffic: totalTraffic(operation.clients),
    };
  });
}

/**
 * The `sets` of `listAllSets`, in the order in which their files were found. It does not say what could not be read.
 *
 * @param stores The stores to search. `{ store, files }` stands for only those files of a store.
 * @throws `StoreError` if no store can be listed.
 */
export function listSets(stores: Places, options: StoresOptions = {}): Promise<ListedSet[]> {
  return Operation.run(stores, options, [], async (operation) => {
    const every = new EverySet(await surveyAll(operation));
    return every.inventory.sets.map((set) => listedSet(every, set));
  });
}
