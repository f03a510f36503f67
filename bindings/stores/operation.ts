import { selectEngine } from '../engine/select.js';
import { checkFunction, checkStreamOptions, MAX_TIMEOUT } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { groupBy } from '../lists.js';
import { copyOfKey, type KeyOptions } from '../shards/encryption/options.js';
import { checkArray, checkInteger, expected } from '../validate.js';
import { StoreClient } from './client.js';
import { diskFacts } from './disk.js';
import type { Store, StoreFile, StoreSelection } from './store.js';

export const MAX_THREADS = 64;
const DEFAULT_TIMEOUT = 30_000;
/** The most calls that are under way at one store. */
const CONCURRENCY = 16;

/** The options that every operation on stores takes. */
export interface StoresOptions extends StreamOptions {
  /** Milliseconds for which a store may give no sign of life. Default: 30,000, and no limit for local stores. */
  timeout?: number;
}

/** The option of the operations that can use worker threads. */
export interface ThreadOptions {
  /** Threads to share the work among, from 1 to 64, if input and output are local files. Default: by their size. */
  threads?: number;
}

export function checkThreads({ threads }: ThreadOptions): number | undefined {
  return threads === undefined ? undefined : checkInteger('threads', threads, 1, MAX_THREADS);
}

/** The stores that an operation reads. `{ store, files }` stands for only those files of a store. */
export type Places = readonly (Store | StoreSelection)[];

/** One of the stores given, perhaps with the only files to read there. */
export interface GivenStore {
  readonly client: StoreClient;
  readonly files: readonly string[] | undefined;
}

export function checkStore(name: string, value: unknown): Store {
  const store = value as Store | undefined;
  if (typeof store?.name !== 'string' || typeof store.list !== 'function') {
    throw new TypeError(expected(name, 'a store: an object with name and list', value));
  }
  if (store.write !== undefined) checkFunction(`${name}.remove`, store.remove);
  return store;
}

/** One call of a public function: its options, its stores, and the open files that it must close at its end. */
export class Operation {
  readonly places: readonly GivenStore[];
  /** The stores given, each once. */
  readonly clients: readonly StoreClient[];
  /** The options for the functions on shard files. They have no timeout, as each `StoreClient` enforces its own. */
  readonly jobOptions: Pick<StreamOptions, 'engine' | 'signal' | 'onProgress'>;
  /** The caller's `timeout`, if one was given. */
  readonly timeout: number | undefined;
  /** A copy of the caller's `key`, which is wiped at the end. */
  readonly key: Uint8Array | undefined;
  private readonly byIdentity = new Map<unknown, StoreClient>();
  private readonly keys: Uint8Array[] = [];
  private readonly files = new Set<StoreFile>();
  /** How many calls of `uninterrupted` are under way. */
  private shielded = 0;
  private ending: Error | undefined;

  constructor(stores: Places, options: StoresOptions, furtherKeys: readonly string[]) {
    checkStreamOptions(options, furtherKeys);
    const { engine, signal, onProgress, timeout } = options;
    selectEngine(engine);
    this.jobOptions = { engine, signal, onProgress };
    const unlimited = timeout === undefined || timeout === Infinity;
    this.timeout = unlimited ? timeout : checkInteger('timeout', timeout, 1, MAX_TIMEOUT);
    this.places = Array.from(checkArray('stores', stores) as Places, (place, at) => {
      const { store, files } = place && !(place as Store).list ? (place as StoreSelection) : { store: place };
      const client = this.clientFor(checkStore(`stores[${at}]`, store ?? place));
      return { client, files: files && (checkArray(`stores[${at}].files`, files) as string[]) };
    });
    if (this.places.length === 0) throw new RangeError('stores must name at least one store, got none');
    this.clients = [...new Set(this.places.map(({ client }) => client))];
    this.key = this.copyKey('key', (options as KeyOptions).key);
    signal?.addEventListener('abort', this.interrupt);
  }

  static async run<T>(
    stores: Places,
    options: StoresOptions,
    furtherKeys: readonly string[],
    work: (operation: Operation) => Promise<T>,
  ): Promise<T> {
    const operation = new Operation(stores, options, furtherKeys);
    try {
      operation.check();
      return await work(operation);
    } finally {
      operation.end();
    }
  }

  /** The one client for a store. Two paths to one directory share a client. */
  clientFor(store: Store): StoreClient {
    const identity = diskFacts(store).identity ?? store;
    const timeout = this.timeout ?? (store.local ? Infinity : DEFAULT_TIMEOUT);
    const client = this.byIdentity.get(identity) ?? new StoreClient(store, timeout);
    this.byIdentity.set(identity, client);
    return client;
  }

  /** Checks an option that is a key, and returns a copy that is wiped when the operation ends. */
  copyKey(name: string, value: unknown): Uint8Array | undefined {
    const key = copyOfKey(name, value);
    if (key) this.keys.push(key);
    return key;
  }

  /** Throws if the operation has been aborted or has ended. */
  check(): void {
    if (this.ending) throw this.ending;
    if (this.shielded === 0) this.jobOptions.signal?.throwIfAborted();
  }

  /** Runs `action` on every item, a few at a time. */
  async each<T>(items: readonly T[], action: (item: T, position: number) => unknown): Promise<void> {
    let next = 0;
    const drain = async (): Promise<void> => {
      while (next < items.length) {
        this.check();
        const position = next++;
        await action(items[position], position);
      }
    };
    await Promise.all(Array.from({ length: Math.min(CONCURRENCY, items.length) }, drain));
  }

  /**
   * Runs `action` on every item, at all stores side by side. The actions at local stores all start in this turn
   * of the event loop, so that their files are renamed together.
   */
  async atEachStore<T extends { client: StoreClient }>(
    items: readonly T[],
    action: (item: T) => unknown,
  ): Promise<void> {
    const groups = [...groupBy(items, ({ client }) => client)];
    await Promise.all(
      groups.map(([{ local }, group]) => (local ? Promise.all(group.map(action)) : this.each(group, action))),
    );
  }

  /** Defers an abort until `work` is done, for work that must not stop halfway. The timeout still applies. */
  async uninterrupted<T>(work: () => Promise<T>): Promise<T> {
    this.shielded++;
    try {
      return await work();
    } finally {
      this.shielded--;
    }
  }

  closeLater(file: StoreFile): void {
    if (file.close) this.files.add(file);
  }

  /** Cancels the calls under way, and closes the files. */
  end(): void {
    this.ending ??= new Error('the set has been closed');
    this.jobOptions.signal?.removeEventListener('abort', this.interrupt);
    for (const client of this.byIdentity.values()) client.cancel(this.ending);
    for (const file of this.files) (async () => file.close?.())().catch(() => {});
    this.files.clear();
    for (const key of this.keys) key.fill(0);
  }

  private readonly interrupt = (): void => {
    if (this.shielded > 0) return;
    for (const client of this.byIdentity.values()) client.cancel(this.jobOptions.signal?.reason);
  };
}
