// The kinds of source and sink that callers may give, and the options that every job takes.
import type { CodecOptions } from '../codec/compiled-code.js';

export interface ReadOptions {
  /** Aborts when the read is given up: other shards were quicker, it timed out, or the operation ended. */
  readonly signal?: AbortSignal;
}

/**
 * Anything that can be read at any position: a file, a remote object. A failed read counts as damage there,
 * unless the source is `remote` or the error is the network's. An error's own `unreachable` flag decides.
 */
export interface ByteSource {
  readonly size: number;
  /** For reports and messages. */
  readonly name?: string;
  /** Whether each read is a request, so that reads should be few and large. Default: judged by their time. */
  readonly remote?: boolean;
  /** Exactly `length` bytes from `offset`. */
  read(offset: number, length: number, options?: ReadOptions): Uint8Array | Promise<Uint8Array>;
  /** Optional, and faster: fills `targets` in order from `offset`. */
  readInto?(offset: number, targets: readonly Uint8Array[], options?: ReadOptions): void | Promise<void>;
}

export type ShardSource = Uint8Array | ArrayBuffer | Blob | ByteSource;

/** Bytes that are read once, in order. A Node stream is an `AsyncIterable`. */
export type ByteStream =
  | ShardSource
  | ReadableStream<Uint8Array>
  | { readonly readable: ReadableStream<Uint8Array> }
  | AsyncIterable<Uint8Array | ArrayBuffer>
  | Iterable<Uint8Array | ArrayBuffer>;

/** A destination of one's own. Each call waits for the promise of the one before, if it gave one. */
export interface ByteSink {
  /** Writes all of the chunk, which is the sink's to keep. */
  write(chunk: Uint8Array): unknown;
  /** Optional, and faster: writes `chunks` in order. They are only lent, until the call settles. */
  writeFrom?(chunks: readonly Uint8Array[]): unknown;
  /** Everything has been written and checked. */
  close?(): unknown;
  /** The operation failed: discard what was written. This call alone may come while a write is pending. */
  abort?(reason: unknown): unknown;
}

/** A Node `Writable`, or a stream that `stream.pipeline` takes for one. */
export interface NodeWritable {
  write(chunk: Uint8Array, callback: (error?: Error | null) => void): boolean;
  end(callback: (error?: Error | null) => void): unknown;
  destroy(error?: Error): unknown;
  on(event: 'error' | 'close', listener: (error: Error) => void): unknown;
  off(event: 'error' | 'close', listener: (error: Error) => void): unknown;
}

export type Sink =
  ByteSink | WritableStream<Uint8Array> | { readonly writable: WritableStream<Uint8Array> } | NodeWritable;

export interface Progress {
  /** Bytes of the original data dealt with so far. */
  done: number;
  /** The length of the data, where it is known. */
  total: number | undefined;
}

export interface StreamOptions extends CodecOptions {
  signal?: AbortSignal;
  /** Milliseconds that one read of a source, or the wait for one chunk of a stream, may take. Default: no limit. */
  timeout?: number;
  onProgress?: (progress: Progress) => void;
}
