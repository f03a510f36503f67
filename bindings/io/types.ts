// The kinds of source and sink that callers may give, and the options that every job takes.
import type { CodecOptions } from '../codec/compiled-code.js';

/** What the library passes to each read of a {@link ByteSource}. */
export interface ReadOptions {
  /**
   * Aborts when the result is no longer wanted: other shards answered first, the read timed out, or the
   * operation failed. A source may ignore it, as the library does not wait for an aborted read.
   */
  readonly signal?: AbortSignal;
}

/**
 * Bytes that can be read at any position, such as a file or a remote object. Reads may overlap in time and
 * come in any order. The library never closes a source.
 *
 * When a read of a shard fails, that range counts as damaged. The source counts as unreachable instead if it is
 * `remote`, or if the error or its `cause` is a `TimeoutError` or has a network code such as `ECONNRESET` or `ESTALE`.
 * To decide this yourself, give the error a boolean property `unreachable`.
 *
 * When a source holds the data to be split, a failed read fails the call. The library does not check that such
 * a source stays unchanged between reads.
 *
 * @example
 * ```js
 * import { join, split } from 'shardmend';
 *
 * const shards = await split(new TextEncoder().encode('Hello'), { code: 'rs', n: 3, k: 2 });
 * const sources = shards.map((bytes) => ({
 *   size: bytes.length,
 *   read: async (offset, length) => bytes.subarray(offset, offset + length),
 * }));
 * console.log(new TextDecoder().decode(await join(sources))); // Hello
 * ```
 */
export interface ByteSource {
  /** The length in bytes. Nothing beyond it is read. */
  readonly size: number;
  /** What reports and error messages call this source. */
  readonly name?: string;
  /**
   * Whether each read is a network request, so that reads should be few and large. By default, a source is remote
   * if its labels take more than about 30 ms to read. With `false`, every read is exact. A remote source is read so:
   *
   * - The first batch of stripes has about 1 MiB of each shard, or less if there are more than 24 shards. Batches
   *   double up to 36 MiB while they take under 2 s and under a quarter of the `timeout`. Slower batches halve again.
   * - One batch is read while another is decoded. Nothing is read beyond the stripes of a byte range.
   * - Decoding counts a request as 384 KiB, and a repair as 24 KiB. Whole blocks are read unless parts save more.
   * - A long range is split into up to four requests at once, and scattered ranges go eight at a time. `timeout`
   *   applies to each request. At most 16 sources are read at once, not counting those that are late.
   * - Verifying asks for data and parity shards together.
   */
  readonly remote?: boolean;
  /**
   * Returns `length` bytes, starting at `offset`. If it returns fewer, the library asks for the rest. Returning
   * no bytes, or too many, counts as a failed read. The library copies the result and does not change it.
   */
  read(offset: number, length: number, options?: ReadOptions): Uint8Array | Promise<Uint8Array>;
  /**
   * If present, this is called in place of `read`, which saves an allocation and a copy. It must overwrite all
   * of `targets`, in order, with the bytes that start at `offset`, or else throw: the library cannot tell that
   * a target was left unfilled. The targets must not be transferred, or used after the call has settled.
   */
  readInto?(offset: number, targets: readonly Uint8Array[], options?: ReadOptions): void | Promise<void>;
}

/** A shard file, or other data, in a form that can be read at any position. A `File` is a `Blob`. */
export type ShardSource = Uint8Array | ArrayBuffer | Blob | ByteSource;

/**
 * Bytes that are read once, in order. A Node `Readable` is an `AsyncIterable`. If the operation fails, a stream
 * is cancelled or destroyed. A Node server's request is only stopped, and keeps its socket for your answer.
 *
 * A Node stream may have a `readable` listener. In browsers and in Node before 20.16, it must be async iterable.
 * Inputs that would be silently truncated are refused where they can be recognized:
 *
 * - `TypeError`: a stream that was cancelled or read to its end, chunks that are strings, or a transferred buffer.
 *   The rest of a web stream that was read in part is accepted, unless that rest is empty.
 * - `RangeError`: in Node, a `Blob` of 2³² − 1 bytes or more, whose `size` `fs.openAsBlob` cuts. Use `fileSource`.
 * - `RangeError`: a `Blob` that has bytes although its `size` is 0, such as Bun's of a `/proc` file. Use its
 *   `stream()`. A `Blob` whose `size` is not finite, such as Bun's of a pipe, is read as a stream.
 * - `ENOENT`: `Bun.file` of a missing file.
 *
 * A generator, a Minipass stream or a polyfill's web stream that was read before gives empty data and no error.
 */
export type ByteStream =
  | ShardSource
  | ReadableStream<Uint8Array>
  | { readonly readable: ReadableStream<Uint8Array> }
  | AsyncIterable<Uint8Array | ArrayBuffer>
  | Iterable<Uint8Array | ArrayBuffer>;

/**
 * A destination that you implement yourself. If a method returns a promise, the next call waits for it, so a
 * slow sink slows the reading. If a method throws or rejects, the operation fails with that error. Any other
 * result is ignored.
 *
 * @example
 * ```js
 * import { createHash } from 'node:crypto';
 * import { joinStream, split } from 'shardmend';
 *
 * const shards = await split(new Uint8Array(1000), { code: 'rs', n: 3, k: 2 });
 * const hash = createHash('sha256');
 * await joinStream(shards, {
 *   write: (chunk) => hash.update(chunk),
 *   close: () => console.log(hash.digest('hex')),
 * });
 * ```
 */
export interface ByteSink {
  /** Must write the whole chunk, or else throw: a partial write is not detected. The sink may keep the chunk. */
  write(chunk: Uint8Array): unknown;
  /**
   * If present, this is called in place of `write`, which saves an allocation and a copy. It must write all of
   * `chunks`, in order. They are views of the library's own memory, which is reused once the call has settled,
   * so the sink must not keep, change or transfer them.
   */
  writeFrom?(chunks: readonly Uint8Array[]): unknown;
  /** Called once, after everything has been written and every check has passed. */
  close?(): unknown;
  /**
   * Called if the operation fails before `close` has succeeded. The sink should discard what was written. This
   * is the only call that may come while another is pending. An error that it throws is ignored.
   */
  abort?(reason: unknown): unknown;
}

/**
 * A Node `Writable`, or any stream that `stream.pipeline` accepts as one. The library ends it on success and
 * destroys it on failure. Standard output and standard error are left open. The call settles once a file has been
 * flushed and closed. Responses behind `compression` work, as do tar entries and objects that answer only by callbacks.
 *
 * Unlike `pipeline`, the call fails if the stream has already ended, or is destroyed during its `final`. For a
 * duplex stream, the latter holds only if it has not been read to its end.
 */
export interface NodeWritable {
  /** Takes a chunk, which the stream may keep. Returns `false` to make the library wait for `drain`. */
  write(chunk: Uint8Array, callback: (error?: Error | null) => void): boolean;
  /** Called after everything has been written and every check has passed. */
  end(callback: (error?: Error | null) => void): unknown;
  /** Called with the reason if the operation fails. */
  destroy(error?: Error): unknown;
  /** Adds a listener. An `error`, or a `close` before the end, fails the operation. */
  on(event: 'error' | 'close', listener: (error: Error) => void): unknown;
  /** Removes a listener. */
  off(event: 'error' | 'close', listener: (error: Error) => void): unknown;
}

/**
 * Where the streaming functions write. A sink is closed once every check has passed, and is aborted on any
 * failure. If a stream fails, the call rejects with its error at once, even while it waits for another stream.
 * The fastest kind is a {@link ByteSink} with `writeFrom`; the others get a new copy of every chunk.
 */
export type Sink =
  ByteSink | WritableStream<Uint8Array> | { readonly writable: WritableStream<Uint8Array> } | NodeWritable;

/** How far an operation has come. It counts bytes of the original data, not of shards. */
export interface Progress {
  /** The bytes processed so far. */
  done: number;
  /** The bytes to process in all, or `undefined` while a stream's length is unknown. */
  total: number | undefined;
}

/** The options that every function on shard files takes. */
export interface StreamOptions extends CodecOptions {
  /** Cancels the operation: its sinks are aborted, and the call rejects with the signal's reason. */
  signal?: AbortSignal;
  /**
   * The milliseconds that one read of a source, or the wait for one chunk of a stream, may take. A shard that
   * takes longer counts as unreachable. An input that takes longer fails the call with an error whose code is
   * `ETIMEDOUT`. Writes are not limited. Default: no limit.
   */
  timeout?: number;
  /** Called as the work advances, usually after every few megabytes. If it throws, the operation fails. */
  onProgress?: (progress: Progress) => void;
}
