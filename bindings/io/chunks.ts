// Adapts web streams, Node streams and iterables to one interface for reading chunks in order.
import { expected } from '../validate.js';
import { isBlob } from './blobs.js';
import { type NodeStream, nodeHelpers } from './node-helpers.js';

type ChunkResult = { done?: boolean; value?: unknown };

export interface Chunks {
  next(): PromiseLike<ChunkResult> | ChunkResult;
  /** Tells the stream that no more will be read. Settles promptly, even if the stream does not respond. */
  cancel(reason: unknown): unknown;
}

type OnFailure = (reason: unknown) => void;

interface NodeReadable extends NodeStream {
  iterator?(options: { destroyOnReturn: boolean }): unknown;
  listenerCount?(event: string): number;
  readonly readableEnded?: boolean;
  readonly _readableState?: { endEmitted?: boolean };
  /** Present if the stream is an HTTP request. */
  readonly method?: unknown;
}

const ignore = (): void => {};

/** The error for a stream that was consumed earlier, which would otherwise be mistaken for empty data. */
function alreadyConsumed(name: string): TypeError {
  return new TypeError(`${name} must be unread, got a stream that has been read to its end or cancelled`);
}

/**
 * Whether the stream is the runtime's own and not a polyfill's. `instanceof` would also reject native streams
 * from another realm.
 */
function isNative(stream: ReadableStream): boolean {
  try {
    return typeof Reflect.get(ReadableStream.prototype, 'locked', stream) === 'boolean';
  } catch {
    return false;
  }
}

/**
 * Whether the stream has been read from or cancelled. The only way to tell is that `new Response` refuses such
 * a stream. A polyfill's stream is not tested, because the test would lock it.
 */
function isDisturbed(stream: ReadableStream): boolean {
  if (typeof Response !== 'function' || !isNative(stream)) return false;
  try {
    new Response(stream);
    return false;
  } catch {
    return true;
  }
}

function fromReadableStream(name: string, stream: ReadableStream, onFailure: OnFailure): Chunks {
  // A partly read stream is accepted only if it still has data, since otherwise it may have been consumed.
  let mustHaveMore = isDisturbed(stream);
  const reader = stream.getReader();
  reader.closed?.catch(onFailure);
  return {
    async next() {
      const step = await reader.read();
      if (step.done && mustHaveMore) throw alreadyConsumed(name);
      mustHaveMore = false;
      return step;
    },
    cancel: (reason) => void reader.cancel(reason).catch(ignore),
  };
}

function fromIterable(name: string, value: unknown): Chunks {
  const iterable = Object(value);
  const iterate = iterable[Symbol.asyncIterator] ?? iterable[Symbol.iterator];
  if (typeof value !== 'object' || typeof iterate !== 'function' || ArrayBuffer.isView(value)) {
    throw new TypeError(
      expected(name, 'a Uint8Array, a Blob, a stream or an iterable of Uint8Arrays', value),
    );
  }
  const iterator = iterate.call(value);
  return {
    next: () => iterator.next(),
    cancel: () => void Promise.resolve(iterator.return?.()).catch(ignore),
  };
}

/**
 * Whether a Node stream was consumed earlier. Older implementations have no `readableEnded`, and some of them
 * never emit another event once destroyed.
 */
function isConsumed(stream: NodeReadable): boolean {
  return stream.readableEnded ?? Boolean(stream._readableState?.endEmitted || stream.destroyed);
}

/**
 * Reads a Node stream through `pipeline`, which supports old and third-party streams, and knows how to stop
 * each kind without closing a socket that is still needed.
 */
function fromNodeReadable(name: string, stream: NodeReadable, onFailure: OnFailure): Chunks {
  if (isConsumed(stream)) throw alreadyConsumed(name);
  const helpers = nodeHelpers();
  // A stream does not flow while anything listens for `readable`, so `pipeline` would wait for ever.
  if (!helpers || stream.listenerCount?.('readable')) return fromNodeEvents(name, stream, onFailure);
  // In object mode, chunks are neither concatenated nor converted.
  const outlet = new helpers.PassThrough({ objectMode: true, highWaterMark: 1 });
  const ended = new Promise((resolve) => helpers.pipeline(stream, outlet, resolve));
  const closed = new Promise((resolve) => outlet.on('close', resolve));
  outlet.on('error', onFailure);
  const { next } = fromIterable(name, outlet);
  return {
    async next() {
      const step = await next();
      // Wait for the pipeline's result, because a file can still fail to close after its last chunk.
      const failure = step.done && (await ended);
      if (failure) throw failure;
      return step;
    },
    cancel(reason) {
      outlet.destroy(reason);
      return closed;
    },
  };
}

/** Reads a Node stream where `pipeline` cannot be used, as in browsers and in Node before 20.16. */
function fromNodeEvents(name: string, stream: NodeReadable, onFailure: OnFailure): Chunks {
  // The plain iterator would destroy a socket at the end of its data, before an answer is written.
  const { next } = fromIterable(name, stream.iterator?.({ destroyOnReturn: false }) ?? stream);
  stream.on('error', onFailure);
  return {
    next,
    cancel() {
      // Destroying a server's request would also destroy the socket that its response needs.
      if (typeof stream.method === 'string') Reflect.set(stream, 'socket', null);
      // No reason is passed: a client's response would emit it on its request, where nothing listens.
      stream.destroy?.();
    },
  };
}

/**
 * Adapts any kind of stream, or throws a `TypeError`. `onFailure` is called if the stream fails, even while no
 * read is pending.
 */
export function chunksOf(name: string, value: unknown, onFailure: OnFailure): Chunks {
  const given = Object(value);
  if (typeof given.getReader === 'function') return fromReadableStream(name, given, onFailure);
  if (typeof given.pipe === 'function' && typeof given.on === 'function') {
    return fromNodeReadable(name, given, onFailure);
  }
  if (Symbol.asyncIterator in given || Symbol.iterator in given) return fromIterable(name, value);
  const inner = isBlob(given) ? given.stream?.() : given.readable;
  return typeof inner?.getReader === 'function'
    ? fromReadableStream(name, inner, onFailure)
    : fromIterable(name, value);
}
