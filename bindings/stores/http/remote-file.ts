// Reads a file by HTTP range requests, for the HTTP and S3 stores.
import { Filler, NO_BYTES } from '../../bytes.js';
import { checkInteger } from '../../validate.js';
import { withRetries } from '../retry.js';
import type { CallOptions, StoreFile } from '../store.js';
import type { HttpClient, Reply } from './client.js';

export const REPLACED = 'it was replaced while it was read';

/** What was known of a file when it was listed. */
export interface Listed {
  name: string;
  size: number;
  etag: string | undefined;
  /** See `StoreFile.stamp`. */
  stamp?: string;
  /** Whether the server has answered a range request with the whole file. */
  ignoresRanges?: boolean;
}

/** Makes one request with this `Range` header. Rejects unless the reply is a success. */
export type GetRange = (range: string, options: CallOptions) => Promise<Reply>;

/** A body that is being read, and where in the file it has got to. */
interface Cursor {
  reply: Reply;
  position: number;
  /** The bytes from `position` on that have arrived but are not used yet. */
  waiting: Uint8Array;
}

/** An ETag without its quotes or `W/`, in which listings and proxies differ. */
export function bareTag(etag: string | null | undefined): string | undefined {
  return etag?.replace(/^W\/|"/g, '') || undefined;
}

/** The range's start and the file's size from `Content-Range`. Both are `undefined` where CORS hides it. */
export function contentRange({ headers }: Reply): { start?: number; size?: number } {
  const [, start, size] = /^bytes (\d+)-\d+\/(?:(\d+)|\*)$/i.exec(headers.get('content-range') ?? '') ?? [];
  return { start: start ? Number(start) : undefined, size: size ? Number(size) : undefined };
}

function isEncoded({ headers }: Reply): boolean {
  return /gzip|br|deflate|zstd/i.test(headers.get('content-encoding') ?? '');
}

/** The length of the body, if the headers tell. */
export function bodyLength(reply: Reply): number | undefined {
  const length = reply.headers.get('content-length');
  return length === null || isEncoded(reply) ? undefined : Number(length);
}

/**
 * A file that is read by HTTP range requests. Reads may overlap in time: each has its own request and its own
 * retries. Where the server ignores ranges, reads take turns instead, and share one reply while they go forward.
 */
export class RemoteFile implements StoreFile {
  readonly name: string;
  readonly size: number;
  readonly stamp: string | undefined;
  readonly remote = true;
  private readonly etag: string | undefined;
  private readonly client: HttpClient;
  private readonly get: GetRange;
  private ignoresRanges: boolean;
  private turns: Promise<unknown> = Promise.resolve();
  /** A reply with the whole file, kept open for the next read. */
  private kept: Cursor | undefined;

  constructor(client: HttpClient, { name, size, etag, stamp, ignoresRanges = false }: Listed, get: GetRange) {
    this.name = name;
    this.size = size;
    this.etag = bareTag(etag);
    this.stamp = stamp;
    this.ignoresRanges = ignoresRanges;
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
      // A server may send less than was asked, and a broken reply is resumed where it ended.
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

  /** Copies as much as one reply gives into `filler`, which starts at `offset`. Rejects if it gives nothing. */
  private async advance(offset: number, filler: Filler, options: CallOptions): Promise<void> {
    const start = offset + filler.filled;
    if (this.kept && this.kept.position > start) this.close();
    const kept = this.kept;
    this.kept = undefined;
    const cursor = kept ?? (await this.open(start, filler.room, options));
    try {
      while (filler.room > 0) {
        const chunk = cursor.waiting.length > 0 ? cursor.waiting : await cursor.reply.next(options);
        if (!chunk)
          throw this.client.error('FAILED', `the reply for ${this.name} ended early`, { transient: true });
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
      // The connection can be reused only if the reply is read to its end.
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
    // Some servers that do serve ranges answer a range of the whole file with 200.
    if (length < this.size) this.ignoresRanges = whole;
    return { reply, position, waiting: NO_BYTES };
  }
}
