import { scatter, totalLength } from '../../bytes.js';
import { ShardError } from '../../errors.js';
import { hasShardExtension } from '../../format/file-names.js';
import type { ShardInfo } from '../../format/info.js';
import type { ByteSource, ReadOptions } from '../../io/types.js';
import { inspectShard } from '../../shards/inspect.js';
import { expected, isBytes } from '../../validate.js';
import { isNoAnswer, type StoreClient } from '../client.js';
import { RemoteFile } from '../http/remote-file.js';
import type { CallOptions, StoreFile } from '../store.js';
import { StoreError } from '../store-error.js';
import { type CacheBudget, type CachedRange, readCached, SMALL_FILE_BYTES } from './read-cache.js';

/** Reads of up to this size are taken for reads of labels. It holds the label of any code without its own matrix. */
const LABEL_BYTES = 1024;

export interface InspectOptions {
  /** Room to keep what is fetched from a remote store, as opening the set reads the labels again. */
  budget?: CacheBudget;
  /**
   * Whether bytes other than labels may be fetched, to save requests. Only an operation that will read the file's
   * data anyway sets this: those bytes may be a share of a secret, which a repair must not see.
   */
  readsData?: boolean;
  /** Whether this is one of very many files. A local file is then judged by its trailer alone, if that is intact. */
  inBulk?: boolean;
}

/** A listed file, and what its labels say. A survey holds one for every file, so it is kept small. */
export class FoundFile {
  readonly client: StoreClient;
  readonly file: StoreFile;
  /** Whether `inspect` has finished. */
  inspected = false;
  /** What the labels say, or `undefined` if neither end of the file has a valid one. */
  info: ShardInfo | undefined;
  /** Why there is no `info`. */
  problem: ShardError | undefined;
  /** Why the file could not be reached. That is no sign of damage, so such a file is never replaced or removed. */
  failure: StoreError | undefined;
  /** Whether the store has answered a read with `UNREADABLE`, as for a bad sector. */
  hasLostBytes = false;
  /** Whether the file's host runs an earlier release that cannot read its format, and so can only serve its bytes. */
  private hostIsTooOld = false;
  private cached: CachedRange[] | undefined;
  private wantedWhole = false;
  /** A failure that outlasted the store's retries. Further reads fail with it at once, as each would take as long. */
  private exhausted: StoreError | undefined;

  constructor(client: StoreClient, file: StoreFile) {
    this.client = client;
    this.file = file;
  }

  /** What reports call the file. */
  get path(): string {
    return this.client.locate(this.file.name);
  }

  /** The file as the functions on shard files read it, with every call timed and counted. */
  get source(): ByteSource {
    const { client, file } = this;
    return {
      name: this.path,
      size: file.size,
      remote: !client.local,
      read: (offset, length, options) => this.read(offset, length, options),
      ...(this.canReadInPlace && { readInto: this.readInto.bind(this) }),
    };
  }

  /** Whether the store can check this file where it lives. */
  get canScan(): boolean {
    return this.file.scan !== undefined && !this.hostIsTooOld;
  }

  /** Whether the store can compute this file's payload for a repair. */
  get canAssist(): boolean {
    return this.file.assist !== undefined && !this.hostIsTooOld;
  }

  /** Returns whether an error from the store's scan or assist shows that the file must be fetched instead. */
  noteIfHostIsTooOld(error: unknown): boolean {
    const cause = error instanceof StoreError ? error.cause : undefined;
    const tooOld = cause instanceof ShardError && cause.code === 'UNSUPPORTED_FORMAT';
    this.hostIsTooOld ||= tooOld;
    return tooOld;
  }

  /** Whether one read of the whole file is cheaper than several of its parts. */
  get isSmall(): boolean {
    return this.file.size <= SMALL_FILE_BYTES;
  }

  /** Reads the labels, and sets `info`, `problem` and `failure`. */
  async inspect({ budget, readsData, inBulk }: InspectOptions = {}): Promise<this> {
    const { local } = this.client;
    const small = readsData && this.isSmall && !local;
    if (small && budget?.reserve(this.file.size)) this.fetchWholeOnNextRead();
    else if (small || (inBulk && local)) this.info = await this.infoFromTrailer();
    const read: ByteSource['read'] = async (offset, length, options) => {
      const bytes = await this.read(offset, length, options);
      if (!small && length <= LABEL_BYTES && budget?.reserve(length)) {
        this.cached = [...(this.cached ?? []), { offset, length, bytes: new Uint8Array(bytes) }];
      }
      return bytes;
    };
    try {
      // Only `read` fills the cache, so a remote file's `readInto` is left out.
      const source = local ? this.source : { ...this.source, read, readInto: undefined };
      if (!this.failure) this.info ??= await inspectShard(source);
    } catch (problem) {
      if (!(problem instanceof ShardError)) throw problem;
      this.problem = problem;
    }
    this.inspected = true;
    return this;
  }

  /** Has the next read fetch the whole file, and keep it until `release`. The caller answers for the memory. */
  fetchWholeOnNextRead(): void {
    this.wantedWhole = true;
  }

  /** Drops cached bytes, and closes the file. A later read opens it again. */
  async release(): Promise<void> {
    this.cached = undefined;
    this.wantedWhole = false;
    await this.file.close?.();
  }

  /** Lets the next read through, though earlier ones have used up their retries. */
  allowRetry(): void {
    this.exhausted = undefined;
  }

  /** Records an error from any call on this file, and returns it. */
  recordFailure<T>(error: T): T {
    this.hasLostBytes ||= error instanceof StoreError && !error.unreachable;
    if (error instanceof StoreError && error.unreachable) {
      this.failure ??= error;
      if (error.transient) this.exhausted = error;
      // An unrelated file that cannot be read says nothing against its store.
      if (this.info || isNoAnswer(error) || hasShardExtension(this.file.name))
        this.client.recordFailure(error);
    }
    return error;
  }

  /**
   * Whether the store may be given the reader's own memory, which saves an array for each read. A call that times out
   * may still complete later, so that is safe only without a timeout, or if the file is known to stop when aborted.
   */
  private get canReadInPlace(): boolean {
    const { client, file } = this;
    if (!file.readInto || this.wantedWhole) return false;
    return (client.local && !client.timed) || file instanceof RemoteFile;
  }

  /** The trailer says all that the header does, so for an undamaged end one request is enough. */
  private async infoFromTrailer(): Promise<ShardInfo | undefined> {
    const { size } = this.file;
    const length = Math.min(size, LABEL_BYTES);
    try {
      const info = await inspectShard(await this.read(size - length, length));
      return info.fileSize === size ? info : undefined;
    } catch (error) {
      if (error instanceof ShardError || error instanceof StoreError) return undefined;
      throw error;
    }
  }

  private async read(offset: number, length: number, options?: ReadOptions): Promise<Uint8Array> {
    const { size } = this.file;
    if (this.wantedWhole && !this.cached?.some((range) => range.length === size)) {
      // Other reads share this request, so the signal of one of them must not abort it.
      const bytes = this.request(0, size).then((whole) => new Uint8Array(whole));
      this.cached = [{ offset: 0, length: size, bytes }];
    }
    try {
      const bytes = this.cached && (await readCached(this.cached, offset, length));
      if (bytes) return bytes;
    } catch (error) {
      this.cached = undefined;
      this.wantedWhole = false;
      // A bad sector fails a read of the whole file, while reads of its other parts still work.
      if (!(error instanceof StoreError && error.code === 'UNREADABLE')) throw error;
    }
    return this.request(offset, length, options);
  }

  private request(offset: number, length: number, options?: ReadOptions): Promise<Uint8Array> {
    return this.transfer(length, options, async (call) => {
      const result = await this.file.read(offset, length, call);
      if (isBytes(result) && result.length === length) return result;
      const got = isBytes(result) && `a read of ${length} bytes of ${this.file.name} gave ${result.length}`;
      throw new TypeError(got || expected('the result of read', 'a Uint8Array', result));
    });
  }

  private async readInto(
    offset: number,
    targets: readonly Uint8Array[],
    options?: ReadOptions,
  ): Promise<void> {
    const { client, file } = this;
    if (client.timed || !client.local) {
      const length = totalLength(targets);
      const cached = this.cached && (await readCached(this.cached, offset, length));
      if (cached) return scatter(cached, 0, targets);
      return this.transfer(length, options, (call) => file.readInto?.(offset, targets, call));
    }
    try {
      await file.readInto?.(offset, targets, options);
    } catch (error) {
      options?.signal?.throwIfAborted();
      throw this.recordFailure(client.asStoreError(error));
    }
  }

  /** Runs one read of `length` bytes through the client, which times and counts it. */
  private async transfer<T>(
    length: number,
    { signal }: ReadOptions = {},
    read: (call: CallOptions) => T | Promise<T>,
  ): Promise<T> {
    if (this.exhausted) throw this.exhausted;
    const control = new AbortController();
    const abort = (): void => control.abort(signal?.reason);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', abort);
    try {
      const result = await this.client.request(read, control, this.file);
      this.client.counted.bytesReceived += length;
      return result;
    } catch (error) {
      throw this.recordFailure(error);
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }
}
