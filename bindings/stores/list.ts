// Lists the sets in some stores, from the labels and sizes of their files.
import { isDecodable } from '../codes/recovery.js';
import { timeOfSet } from '../format/set-id.js';
import { range, without } from '../lists.js';
import { EverySet, surveyAll } from './finding/every-set.js';
import type { Inventory } from './finding/inventory.js';
import { indicesIn, type StoredSet } from './finding/stored-set.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { totalTraffic } from './placement/spread.js';
import type { ListedSet, ListReport } from './reports.js';

function listedSet(inventory: Inventory, set: StoredSet): ListedSet {
  const present = indicesIn(set.members.filter(({ file, info }) => file.size === info?.fileSize));
  const missing = without(range(0, set.info.n), present);
  const superseded = inventory.isSuperseded(set);
  let state: ListedSet['state'] = 'complete';
  if (superseded) state = 'superseded';
  else if (missing.length > 0) state = isDecodable(set.code, present) ? 'degraded' : 'unrecoverable';
  return {
    ...set.listing(),
    state,
    missing,
    ...(!superseded && inventory.newestOf(set.name).length > 1 && { ambiguous: true }),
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
    const inventory = await surveyAll(operation);
    return {
      sets: [...inventory.sets].sort(byNameAndTime).map((set) => listedSet(inventory, set)),
      ...new EverySet(inventory).leftovers(),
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
    const inventory = await surveyAll(operation);
    return inventory.sets.map((set) => listedSet(inventory, set));
  });
}
