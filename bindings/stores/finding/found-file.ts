import { ShardError } from '../../errors.js';
import type { ShardInfo } from '../../format/info.js';
import type { ByteSource, ReadOptions } from '../../io/types.js';
import { inspectShard } from '../../shards/inspect.js';
import { expected, isBytes } from '../../validate.js';
import { isNoAnswer, type StoreClient } from '../client.js';
import type { StoreFile } from '../store.js';
import { StoreError } from '../store-error.js';

/** Reads of labels up to this size are kept, as opening the set asks for them again. */
const MAX_KEPT_BYTES = 1024;

/** A listed file, and what its labels say. */
export class FoundFile {
  readonly client: StoreClient;
  readonly file: StoreFile;
  /** What reports call it. */
  readonly path: string;
  readonly source: ByteSource;
  /** `undefined` if neither end says what it is. */
  info: ShardInfo | undefined;
  /** Why there is no `info`. */
  problem: ShardError | undefined;
  /** Why it could not be reached. Nothing is known against such a file, and it is never touched. */
  failure: StoreError | undefined;
  private readonly kept = new Map<string, Uint8Array>();
  private keeping = false;

  constructor(client: StoreClient, file: StoreFile) {
    this.client = client;
    this.file = file;
    this.path = client.locate(file.name);
    this.source = {
      name: this.path,
      size: file.size,
      remote: !client.local,
      read: (offset, length, options) => this.read(offset, length, options),
      // A read that may be timed out gets memory of its own.
      ...(file.readInto && client.local && !client.timed && { readInto: this.readInto.bind(this) }),
    };
  }

  async inspect(): Promise<this> {
    this.keeping = !this.client.local;
    try {
      this.info = await inspectShard(this.source);
    } catch (problem) {
      if (!(problem instanceof ShardError)) throw problem;
      this.problem = problem;
    }
    this.keeping = false;
    return this;
  }

  /** Takes note of an error from any call on this file, and gives it back. */
  recordFailure(error: unknown): unknown {
    if (error instanceof StoreError && error.unreachable) {
      this.failure ??= error;
      if (this.info || isNoAnswer(error) || this.file.name.endsWith('.shard'))
        this.client.recordFailure(error);
    }
    return error;
  }

  private async read(offset: number, length: number, { signal }: ReadOptions = {}): Promise<Uint8Array> {
    const key = `${offset}+${length}`;
    const known = this.kept.get(key);
    if (known) return known;
    const control = new AbortController();
    const giveUp = (): void => control.abort(signal?.reason);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', giveUp);
    try {
      const bytes = await this.client.request(async (options) => {
        const result = await this.file.read(offset, length, options);
        if (isBytes(result) && result.length === length) return result;
        const got = isBytes(result) && `a read of ${length} bytes of ${this.file.name} gave ${result.length}`;
        throw new TypeError(got || expected('the result of read', 'a Uint8Array', result));
      }, control);
      this.client.counted.bytesReceived += length;
      if (this.keeping && length <= MAX_KEPT_BYTES) this.kept.set(key, new Uint8Array(bytes));
      return bytes;
    } catch (error) {
      throw this.recordFailure(error);
    } finally {
      signal?.removeEventListener('abort', giveUp);
    }
  }

  private async readInto(
    offset: number,
    targets: readonly Uint8Array[],
    options?: ReadOptions,
  ): Promise<void> {
    try {
      await this.file.readInto?.(offset, targets, options);
    } catch (error) {
      options?.signal?.throwIfAborted();
      throw this.recordFailure(this.client.asStoreError(error));
    }
  }
}
