import { Filler } from '../bytes.js';
import { checkData } from '../validate.js';
import type { Attempt } from './attempt.js';
import { type Chunks, chunksOf } from './chunks.js';
import { asSource, type Source } from './sources.js';

/** Reads any `ByteStream` once, in order, into the caller's memory. */
export class Input {
  /** The number of bytes delivered so far. */
  position = 0;
  /** The total length. For a stream it is `undefined` until the end has been reached. */
  length: number | undefined;
  private readonly name: string;
  private readonly attempt: Attempt;
  private readonly source: Source | undefined;
  private readonly chunks: Chunks | undefined;
  /** A stack of chunks that have arrived but were not yet delivered. The next chunk is the last item. */
  private readonly waiting: Uint8Array[] = [];

  /** `name` is what error messages call the input. `onFailure` is called if a stream fails between reads. */
  constructor(name: string, value: unknown, attempt: Attempt, onFailure: (reason: unknown) => void) {
    this.attempt = attempt;
    this.name = name;
    this.source = asSource(name, value);
    this.chunks = this.source ? undefined : chunksOf(name, value, onFailure);
    this.length = this.source?.size;
  }

  /** Fills `targets` in order. Returns the number of bytes filled, which is short only at the end of the input. */
  async fill(targets: readonly Uint8Array[]): Promise<number> {
    const { attempt, name } = this;
    const filler = new Filler(targets);
    if (this.source) await this.fillFromSource(this.source, filler);
    while (this.chunks && filler.room > 0) {
      const chunk = this.waiting.pop();
      if (chunk) {
        const taken = filler.take(chunk);
        if (taken < chunk.length) this.waiting.push(chunk.subarray(taken));
      } else if (this.length === undefined) {
        const { done, value } = await attempt.limit(this.chunks.next(), name);
        if (done) this.length = this.position + filler.filled;
        else this.waiting.push(checkData(`each chunk of ${name}`, value));
      } else break;
    }
    this.position += filler.filled;
    return filler.filled;
  }

  private async fillFromSource(source: Source, filler: Filler): Promise<void> {
    const { attempt, name, position } = this;
    await source.confirmSize?.();
    const views = filler.lend(Math.min(filler.room, source.size - position));
    if (views.length === 0) return;
    await attempt.limit(source.readInto(position, views, attempt), name);
    const isAtEnd = position + filler.filled === source.size;
    if (isAtEnd && source.confirmUnchanged) await attempt.limit(source.confirmUnchanged(), name);
  }

  /**
   * Pushes back the bytes last delivered from a stream. They are not copied, so they must stay unchanged until
   * they have been read again.
   */
  unread(bytes: Uint8Array): void {
    this.waiting.push(bytes);
    this.position -= bytes.length;
  }

  /** Tells an unfinished stream that no more will be read. Never rejects. */
  async cancel(reason: unknown): Promise<void> {
    this.attempt.abort(reason);
    if (this.length === undefined) await Promise.allSettled([(async () => this.chunks?.cancel(reason))()]);
  }
}
