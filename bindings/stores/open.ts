import type { ByteSource } from '../io/types.js';
import type { KeyOptions } from '../shards/encryption/options.js';
import { openShardsFrom } from '../shards/open-shards.js';
import { withLateStores } from './decode.js';
import { type FoundSet, findSet, type SetOptions } from './finding/found-set.js';
import { provenanceOf } from './finding/provenance.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { withSpread } from './placement/spread.js';
import type { StoresReport } from './reports.js';

/** The options of `openFromStores`. */
export interface OpenOptions extends Omit<StoresOptions, 'onProgress'>, SetOptions, KeyOptions {}

/** The data of a set, to read at any position. */
export interface StoredData extends ByteSource {
  /** Exactly `length` bytes of the data from `offset`, confirmed by the digest. */
  read(offset: number, length: number): Promise<Uint8Array>;
  /** What has been seen and moved so far. */
  report(): StoresReport;
  /** Closes the set's files, and aborts the reads under way. The stores stay open. */
  close(): void;
}

/**
 * Finds a set once, for many reads at any position. The set is chosen as in `decodeFromStores`, so check
 * `report().mayHoldNewer`. A set that is written later is not noticed.
 *
 * @param stores The stores to search. `{ store, files }` stands for only those files of a store.
 * @throws The errors of `decodeFromStores`. Those about lost data may also come from `read`.
 * @example
 * ```js
 * import { directoryStore } from 'shardmend/node';
 * import { encodeToStores, openFromStores } from 'shardmend/stores';
 *
 * const stores = ['a', 'b', 'c'].map((path) => directoryStore(path));
 * await encodeToStores(Uint8Array.of(1, 2, 3, 4), stores, { code: 'rs', n: 3, k: 2 }, { name: 'digits' });
 * const data = await openFromStores(stores);
 * console.log(await data.read(1, 2)); // Uint8Array [2, 3]
 * data.close();
 * ```
 */
export async function openFromStores(stores: Places, options: OpenOptions = {}): Promise<StoredData> {
  const operation = new Operation(stores, options, ['set', 'key']);
  const { engine, signal } = operation.jobOptions;
  try {
    const open = async (set: FoundSet) => {
      const sources = set.files.map(({ source }) => source);
      return {
        set,
        data: await openShardsFrom(provenanceOf(set), sources, { engine, signal, key: operation.key }),
      };
    };
    let current = await withLateStores(await findSet(operation, options.set, { skipSlowStores: true }), open);
    return {
      name: current.set.name,
      size: current.data.size,
      read: (offset, length) =>
        withLateStores(current.set, async (set) => {
          operation.check();
          // A store that has failed is asked only if the others are too few, and by now it may be back.
          for (const client of operation.clients) client.resetBreaker();
          for (const file of set.files) file.allowRetry();
          if (set !== current.set && current.set.provisional) current = await open(set);
          return current.data.read(offset, length);
        }),
      report: () => withSpread(current.set, current.data.report()),
      close: () => operation.end(),
    };
  } catch (error) {
    operation.end();
    throw error;
  }
}
