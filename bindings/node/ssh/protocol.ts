// The messages between an ssh store and `shardmend serve`. docs/ssh-protocol.md specifies them.
import { concat, totalLength } from '../../bytes.js';
import { ShardError, type ShardErrorCode } from '../../errors.js';
import type { ShardFilePlan } from '../../format/plan-file.js';
import type { Damage } from '../../shards/reports.js';
import { StoreError, type StoreErrorCode } from '../../stores/store-error.js';
import { messageOf } from '../../validate.js';

export const VERSION = 1;
/** The start of the server's first line. The protocol versions that it speaks follow. */
export const GREETING = 'shardmend-serve';
/** The limit on a frame's body, so that one transfer cannot keep the others waiting. */
export const MAX_BODY_BYTES = 512 * 1024;
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
const LENGTHS_BYTES = 8;

/** One version of a file: `stamp` changes with the file's size or time of modification. */
export interface FileId {
  name: string;
  stamp: string;
}

export interface ListedFile extends FileId {
  size: number;
  mode?: number;
  problem?: string;
}

/** Names a transfer of a payload or a file that takes several calls. The client chooses the number. */
interface OnStream {
  stream: number;
}

/** The arguments and the result of each call. */
export interface Calls {
  open: [{ version: number; path: string }, unknown];
  list: [{ prefix?: string }, ListedFile[]];
  read: [FileId & { offset: number; length: number }, unknown];
  scan: [FileId, Damage[]];
  release: [FileId, unknown];
  assist: [FileId & OnStream & { plan: ShardFilePlan; allowDisclosure: boolean }, unknown];
  pull: [OnStream, unknown];
  create: [OnStream & { name: string; replace?: boolean; sizeHint?: number; mode?: number }, unknown];
  append: [OnStream, unknown];
  prepare: [OnStream, unknown];
  publish: [OnStream, unknown];
  discard: [OnStream, unknown];
  remove: [{ name: string }, unknown];
  rename: [{ from: string; to: string }, unknown];
}

export type Call = keyof Calls;

interface FailureMessage {
  kind: 'store' | 'shard';
  code: string;
  message: string;
  details?: Record<string, unknown>;
}

/** A call, a cancellation, an answer, or, with none of these keys, a heartbeat. */
export interface Message {
  id?: number;
  call?: Call;
  with?: unknown;
  cancel?: number;
  result?: unknown;
  error?: FailureMessage;
}

export interface Frame {
  message: Message;
  body: Uint8Array[];
}

export function encodeFrame(message: Message, body: readonly Uint8Array[] = []): Buffer {
  const text = Buffer.from(JSON.stringify(message));
  if (text.length > MAX_MESSAGE_BYTES) throw new RangeError('the message is too long to send');
  const lengths = Buffer.alloc(LENGTHS_BYTES);
  lengths.writeUInt32LE(text.length, 0);
  lengths.writeUInt32LE(totalLength(body), 4);
  return Buffer.concat([lengths, text, ...body]);
}

/** Splits a byte stream into frames. `push` throws at bytes that are not a frame. */
export class FrameReader {
  private readonly chunks: Uint8Array[] = [];
  private available = 0;
  private next: { message: number; body: number } | undefined;

  *push(chunk: Uint8Array): Generator<Frame> {
    this.chunks.push(chunk);
    this.available += chunk.length;
    for (;;) {
      if (!this.next) {
        if (this.available < LENGTHS_BYTES) return;
        const lengths = Buffer.concat(this.take(LENGTHS_BYTES));
        this.next = { message: lengths.readUInt32LE(0), body: lengths.readUInt32LE(4) };
        if (this.next.message > MAX_MESSAGE_BYTES || this.next.body > MAX_BODY_BYTES) {
          throw new RangeError('a frame is too long');
        }
      }
      const { message, body } = this.next;
      if (this.available < message + body) return;
      this.next = undefined;
      const text = new TextDecoder().decode(concat(this.take(message)));
      yield { message: Object(JSON.parse(text)), body: this.take(body) };
    }
  }

  private take(length: number): Uint8Array[] {
    const taken: Uint8Array[] = [];
    for (let left = length; left > 0; ) {
      const chunk = this.chunks.shift() as Uint8Array;
      if (chunk.length > left) this.chunks.unshift(chunk.subarray(left));
      taken.push(chunk.subarray(0, left));
      left -= Math.min(left, chunk.length);
    }
    this.available -= length;
    return taken;
  }
}

export function toFailure(error: unknown): FailureMessage {
  if (error instanceof ShardError) {
    return { kind: 'shard', code: error.code, message: error.message, details: error.details };
  }
  if (error instanceof StoreError) return { kind: 'store', code: error.code, message: error.reason };
  return { kind: 'store', code: 'FAILED', message: messageOf(error) };
}

export function fromFailure({ kind, code, message, details }: FailureMessage, store: string): Error {
  if (kind === 'shard') return new ShardError(code as ShardErrorCode, `${store}: ${message}`, details);
  return new StoreError(code as StoreErrorCode, store, message);
}
