import { Filler } from '../bytes.js';
import { expected, isBytes } from '../validate.js';
import { asSource, type Source } from './sources.js';

interface Chunks {
  next(): PromiseLike<{ done?: boolean; value?: unknown }> | { done?: boolean; value?: unknown };
  cancel(reason: unknown): unknown;
}

function chunksOf(name: string, value: unknown): Chunks {
  const stream = (typeof value === 'object' && value) || {};
  if (typeof (stream as ReadableStream).getReader === 'function') {
    const reader = (stream as ReadableStream).getReader();
    return { next: () => reader.read(), cancel: (reason) => reader.cancel(reason) };
  }
  const iterate =
    (stream as AsyncIterable<unknown>)[Symbol.asyncIterator] ??
    (stream as Iterable<unknown>)[Symbol.iterator];
  if (typeof iterate !== 'function' || ArrayBuffer.isView(stream)) {
    throw new TypeError(
      expected(name, 'a Uint8Array, a Blob, a stream or an iterable of Uint8Arrays', value),
    );
  }
  const iterator = iterate.call(stream);
  const node = stream as {
    readableEnded?: boolean;
    destroy?(): unknown;
    on?(event: 'error', listener: () => void): unknown;
  };
  // It would pass for empty data.
  if (node.readableEnded)
    throw new TypeError(`${name} must be unread, got a stream that has been read to its end`);
  // Until its first read nothing listens to a Node stream, and an error would end the process.
  node.on?.('error', () => {});
  return {
    next: () => iterator.next(),
    cancel() {
      // Its iterator would wait for the next chunk before it let go.
      node.destroy?.();
      return iterator.return?.();
    },
  };
}

/** Any `ByteStream`, read once and in order. */
export class Input {
  /** Bytes handed out so far. */
  position = 0;
  /** The whole length, once it is known. */
  length: number | undefined;
  private readonly name: string;
  private readonly source: Source | undefined;
  private readonly chunks: Chunks | undefined;
  /** Bytes that have arrived and were not yet handed out, the next of them last. */
  private readonly waiting: Uint8Array[] = [];

  constructor(name: string, value: unknown) {
    this.name = name;
    this.source = asSource(name, value);
    this.chunks = this.source ? undefined : chunksOf(name, value);
    this.length = this.source?.size;
  }

  /** Fills `targets` in order. Returns the bytes filled, which are fewer only at the end. */
  async fill(targets: readonly Uint8Array[]): Promise<number> {
    const filler = new Filler(targets);
    if (this.source) {
      const views = filler.lend(Math.min(filler.room, this.source.size - this.position));
      if (views.length > 0) await this.source.readInto(this.position, views);
    }
    while (this.chunks && filler.room > 0) {
      const chunk = this.waiting.pop();
      if (chunk) {
        const taken = filler.take(chunk);
        if (taken < chunk.length) this.waiting.push(chunk.subarray(taken));
      } else if (this.length === undefined) {
        const { done, value } = await this.chunks.next();
        if (done) this.length = this.position + filler.filled;
        else if (isBytes(value)) this.waiting.push(value);
        else throw new TypeError(expected(`each chunk of ${this.name}`, 'a Uint8Array', value));
      } else break;
    }
    this.position += filler.filled;
    return filler.filled;
  }

  /** Takes back the last bytes that a stream handed out. They must stay unchanged until read again. */
  unread(bytes: Uint8Array): void {
    this.waiting.push(bytes);
    this.position -= bytes.length;
  }

  /** Tells an unfinished stream that no more will be read. Its answer is of no use, and is not awaited. */
  cancel(reason: unknown): void {
    if (this.length !== undefined) return;
    (async () => this.chunks?.cancel(reason))().catch(() => {});
  }
}
