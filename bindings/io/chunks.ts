// Every kind of stream that is read once, behind one way of reading.
import { expected } from '../validate.js';
import { isBlob } from './blobs.js';
import { type NodeStream, nodeHelpers } from './node-helpers.js';

type ChunkResult = { done?: boolean; value?: unknown };

export interface Chunks {
  next(): PromiseLike<ChunkResult> | ChunkResult;
  /** Settles promptly, whether or not the stream answers. */
  cancel(reason: unknown): unknown;
}

type OnFailure = (reason: unknown) => void;

interface NodeReadable extends NodeStream {
  iterator?(options: { destroyOnReturn: boolean }): unknown;
  listenerCount?(event: string): number;
  readonly readableEnded?: boolean;
  readonly _readableState?: { endEmitted?: boolean };
  /** Of an HTTP request. */
  readonly method?: unknown;
}

const ignore = (): void => {};

/** Such a stream would pass for empty data. */
function usedUp(name: string): TypeError {
  return new TypeError(`${name} must be unread, got a stream that has been read to its end or cancelled`);
}

/** A polyfill's stream is not. `instanceof` would turn away those of another realm too. */
function isNative(stream: ReadableStream): boolean {
  try {
    return typeof Reflect.get(ReadableStream.prototype, 'locked', stream) === 'boolean';
  } catch {
    return false;
  }
}

/** Only the making of a body tells whether a stream has been read from or cancelled. It would lock a polyfill's. */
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
  // The rest of a stream that was read in part is good data, if there is a rest.
  let mustHaveMore = isDisturbed(stream);
  const reader = stream.getReader();
  reader.closed?.catch(onFailure);
  return {
    async next() {
      const step = await reader.read();
      if (step.done && mustHaveMore) throw usedUp(name);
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

/** Older makes of stream have no `readableEnded`, and some that are destroyed never answer again. */
function isUsedUp(stream: NodeReadable): boolean {
  return stream.readableEnded ?? Boolean(stream._readableState?.endEmitted || stream.destroyed);
}

/** `pipeline` knows every age and make of stream, and how to stop each without harm to what lies beneath it. */
function fromNodeReadable(name: string, stream: NodeReadable, onFailure: OnFailure): Chunks {
  if (isUsedUp(stream)) throw usedUp(name);
  const helpers = nodeHelpers();
  // A stream does not flow while anything listens for `readable`, so `pipeline` would wait for ever.
  if (!helpers || stream.listenerCount?.('readable')) return fromNodeEvents(name, stream, onFailure);
  // As objects, chunks are neither joined nor converted.
  const outlet = new helpers.PassThrough({ objectMode: true, highWaterMark: 1 });
  const ended = new Promise((resolve) => helpers.pipeline(stream, outlet, resolve));
  const closed = new Promise((resolve) => outlet.on('close', resolve));
  outlet.on('error', onFailure);
  const { next } = fromIterable(name, outlet);
  return {
    async next() {
      const step = await next();
      // A file may yet fail to close.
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

/** Where `pipeline` cannot serve, as in browsers and in Node before 20.16. */
function fromNodeEvents(name: string, stream: NodeReadable, onFailure: OnFailure): Chunks {
  // The plain iterator would destroy a socket at the end of its data, before an answer is written.
  const { next } = fromIterable(name, stream.iterator?.({ destroyOnReturn: false }) ?? stream);
  stream.on('error', onFailure);
  return {
    next,
    cancel() {
      // A server's request would take down the socket that its response needs.
      if (typeof stream.method === 'string') Reflect.set(stream, 'socket', null);
      // With a reason, a client's response would raise it on its request, where nothing listens.
      stream.destroy?.();
    },
  };
}

/** `onFailure` hears of a stream that fails while nothing is reading it. */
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
