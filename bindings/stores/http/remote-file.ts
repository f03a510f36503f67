import { Filler, NO_BYTES } from '../../bytes.js';
import { checkInteger } from '../../validate.js';
import { withRetries } from '../retry.js';
import type { CallOptions, StoreFile } from '../store.js';
import type { HttpClient, Reply } from './client.js';

export const REPLACED = 'it was replaced while it was read';

/** What a file was when it was listed. */
export interface Listed {
  name: string;
  size: number;
  etag: string | undefined;
}

/** Asks once for a `Range`. Rejects unless the reply is a success. */
export type GetRange = (range: string, options: CallOptions) => Promise<Reply>;

/** A body that is being read, and where in the file it has got to. */
interface Cursor {
  reply: Reply;
  position: number;
  /** What has arrived from `position` on. */
  waiting: Uint8Array;
}

/** Listings and proxies differ in how they quote one tag. */
export function bareTag(etag: string | null | undefined): string | undefined {
  return etag?.replace(/^W\/|"/g, '') || undefined;
}

/** Both are `undefined` where CORS hides the header. */
export function contentRange({ headers }: Reply): { start?: number; size?: number } {
  const [, start, size] = /^bytes (\d+)-\d+\/(?:(\d+)|\*)$/i.exec(headers.get('content-range') ?? '') ?? [];
  return { start: start ? Number(start) : undefined, size: size ? Number(size) : undefined };
}

export function isEncoded({ headers }: Reply): boolean {
  return /gzip|br|deflate|zstd/i.test(headers.get('content-encoding') ?? '');
}

/** The length of the body, if the headers tell. */
export function bodyLength(reply: Reply): number | undefined {
  const length = reply.headers.get('content-length');
  return length === null || isEncoded(reply) ? undefined : Number(length);
}

/** A file that is read by HTTP range requests. */
export class RemoteFile implements StoreFile {
  readonly name: string;
  readonly size: number;
  readonly remote = true;
  private readonly etag: string | undefined;
  private readonly client: HttpClient;
  private readonly get: GetRange;
  /** A server may answer any range with the whole file. Reads then take turns, and share one reply. */
  private ignoresRanges = false;
  private turns: Promise<unknown> = Promise.resolve();
  private kept: Cursor | undefined;

  constructor(client: HttpClient, { name, size, etag }: Listed, get: GetRange) {
    this.name = name;
    this.size = size;
    this.etag = bareTag(etag);
    this.client = client;
    this.get = get;
  }

  async read(offset: number, length: number, options?: CallOptions): Promise<Uint8Array> {
    const bytes = new Uint8Array(checkInteger('length', length, 0, this.size));
    await this.readInto(offset, [bytes], options);
    return bytes;
  }

  async readInto(offset: number, targets: readonly Uint8Array[], options: CallOptions = {}): Promise<void> {
    const filler = new Filler(targets);
    checkInteger('offset', offset, 0, this.size - filler.room);
    const fill = async (): Promise<void> => {
      // A server may send less than was asked, and a broken reply is taken up where it ended.
      while (filler.room > 0) await withRetries(() => this.advance(offset, filler, options), options);
    };
    if (!this.ignoresRanges) return fill();
    const turn = this.turns.then(fill);
    this.turns = turn.catch(() => {});
    return turn;
  }

  close(): void {
    this.kept?.reply.cancel();
    this.kept = undefined;
  }

  /** Takes what one reply has for `filler`, which starts at `offset`. Rejects if that is nothing. */
  private async advance(offset: number, filler: Filler, options: CallOptions): Promise<void> {
    const start = offset + filler.filled;
    if (this.kept && this.kept.position > start) this.close();
    const kept = this.kept;
    this.kept = undefined;
    const cursor = kept ?? (await this.open(start, filler.room, options));
    try {
      while (filler.room > 0) {
        const chunk = cursor.waiting.length > 0 ? cursor.waiting : await cursor.reply.next(options);
        if (!chunk) throw this.client.error('FAILED', `the reply for ${this.name} ended early`, true);
        options.signal?.throwIfAborted();
        const skipped = Math.min(chunk.length, offset + filler.filled - cursor.position);
        const used = skipped + filler.take(chunk.subarray(skipped));
        cursor.position += used;
        cursor.waiting = chunk.subarray(used);
      }
      if (cursor.reply.status !== 206 && cursor.position < this.size) {
        this.close();
        this.kept = cursor;
        return;
      }
      // Only a reply that is read to its end leaves its connection for the next request.
      if (await cursor.reply.next(options)) cursor.reply.cancel();
    } catch (error) {
      cursor.reply.cancel();
      if (offset + filler.filled === start || options.signal?.aborted) throw error;
    }
  }

  private async open(start: number, length: number, options: CallOptions): Promise<Cursor> {
    const reply = await this.get(`bytes=${start}-${start + length - 1}`, options);
    const whole = reply.status !== 206;
    const range = whole ? { start: 0, size: bodyLength(reply) } : contentRange(reply);
    const position = range.start ?? start;
    const etag = bareTag(reply.headers.get('etag'));
    let problem: string | undefined;
    if ((range.size ?? this.size) !== this.size || (etag && this.etag && etag !== this.etag))
      problem = REPLACED;
    else if (position > start) problem = `the server sent the bytes from ${position}, not from ${start}`;
    else if (!whole && isEncoded(reply)) problem = 'the server sent a range of a compressed copy';
    if (problem) {
      reply.cancel();
      throw this.client.error('FAILED', `cannot read ${this.name}: ${problem}`);
    }
    this.ignoresRanges = whole;
    return { reply, position, waiting: NO_BYTES };
  }
}
