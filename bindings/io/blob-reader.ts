// Reads ranges of a Blob into the caller's memory.
//
// `slice().arrayBuffer()` works everywhere, but allocates the whole range on every call. Opening a stream for
// each range is hardly faster, as Chromium sets up new shared memory for every stream. So consecutive reads
// share one stream, whose BYOB ("bring your own buffer") reader refills one small buffer.
import { Filler, totalLength } from '../bytes.js';
import type { Attempt, AttemptOwner } from './attempt.js';
import { readBlob } from './blobs.js';

/** Shorter reads, such as those of a shard's header, do not justify opening a stream. */
const MIN_STREAMED_BYTES = 32 * 1024;
/** A stream's buffer is as long as its first read, up to this size. */
const MAX_BUFFER_BYTES = 1024 * 1024;
/** Each stream holds a file descriptor and reads ahead in the browser. Further Blobs are read in slices. */
const MAX_OPEN_STREAMS = 32;

/**
 * The streams that are open in this thread. Besides counting them, this keeps them reachable: Chromium
 * garbage-collects an unreachable stream even while a BYOB read is pending, and that read never settles.
 */
const openStreams = new Set<BlobStream>();

/**
 * Whether this is Node, Bun or Deno. They read Blobs in slices only: some versions of each hang in a
 * Blob's stream, and some of Bun's ignore the bounds of a slice there.
 */
function isServerRuntime(): boolean {
  return globalThis.process?.versions?.node !== undefined;
}

/** A Blob's stream, from some offset to the end. It is closed when the job that opened it ends, at the latest. */
class BlobStream {
  /** The offset in the Blob of the next byte. */
  position: number;
  private readonly reader: ReadableStreamBYOBReader;
  /** Each read detaches this buffer, and returns its memory as a new `ArrayBuffer`. */
  private buffer: ArrayBuffer;
  private stopListening: (() => void) | undefined;

  /** Returns `undefined` where the Blob should be read in slices instead. */
  static open(blob: Blob, offset: number, readLength: number, owner: AttemptOwner): BlobStream | undefined {
    if (!owner.onEnd || openStreams.size >= MAX_OPEN_STREAMS || isServerRuntime()) return undefined;
    let reader: ReadableStreamBYOBReader;
    try {
      reader = blob.slice(offset).stream().getReader({ mode: 'byob' });
    } catch {
      // This browser's Blobs have no stream, or one that is not a byte stream.
      return undefined;
    }
    const stream = new BlobStream(reader, offset, Math.min(readLength, MAX_BUFFER_BYTES));
    openStreams.add(stream);
    stream.stopListening = owner.onEnd(() => stream.close());
    return stream;
  }

  private constructor(reader: ReadableStreamBYOBReader, position: number, bufferBytes: number) {
    this.reader = reader;
    this.buffer = new ArrayBuffer(bufferBytes);
    this.position = position;
  }

  /** Fills `targets` with the next bytes. Returns false if the stream fails or ends first, or on an abort. */
  async fill(targets: readonly Uint8Array[], attempt: Attempt): Promise<boolean> {
    const filler = new Filler(targets);
    try {
      while (filler.room > 0) {
        const view = new Uint8Array(this.buffer, 0, Math.min(filler.room, this.buffer.byteLength));
        const { done, value } = await this.reader.read(view);
        if (value) this.buffer = value.buffer;
        if (done || attempt.aborted) return false;
        this.position += filler.take(value);
      }
      return true;
    } catch {
      return false;
    }
  }

  close(): void {
    openStreams.delete(this);
    this.stopListening?.();
    this.reader.cancel().catch(() => {});
    // The bytes may be part of a secret. A pending or failed read has detached the buffer, out of our reach.
    if (this.buffer.byteLength > 0) new Uint8Array(this.buffer).fill(0);
  }
}

/** Reads any range of one Blob, and is fastest when each read begins where the previous one ended. */
export class BlobReader {
  private readonly blob: Blob;
  /** The stream left by an earlier read. A read takes it out of here, so two reads never share it. */
  private idleStream: BlobStream | undefined;
  private previousEnd: number | undefined;

  constructor(blob: Blob) {
    this.blob = blob;
  }

  /** Fills `targets` in order from `offset`, or rejects. Nothing is written once the attempt is aborted. */
  async readInto(offset: number, targets: readonly Uint8Array[], attempt: Attempt): Promise<void> {
    const stream = this.takeStream(offset, totalLength(targets), attempt.owner);
    if (stream) {
      if (await stream.fill(targets, attempt)) return this.keepStream(stream);
      stream.close();
      attempt.check();
    }
    // A failed stream is no verdict on this range, as it may have failed on bytes that it read ahead. If the
    // range is at fault, the slice fails too, and with a clearer error than Chromium's streams give.
    await this.readSlice(offset, targets, attempt);
  }

  /**
   * Rejects if the browser finds that the file behind the Blob has changed. Browsers check only when a read
   * starts, so a read that is under way can return a mix of old and new bytes.
   */
  async confirmUnchanged(): Promise<void> {
    if (!isServerRuntime()) (await readBlob(this.blob.slice(0, 1))).fill(0);
  }

  private takeStream(offset: number, length: number, owner: AttemptOwner): BlobStream | undefined {
    const { idleStream, previousEnd } = this;
    this.previousEnd = offset + length;
    if (idleStream?.position === offset) {
      this.idleStream = undefined;
      return idleStream;
    }
    // A stream reads ahead, which would be wasted on scattered reads.
    const isSequential = offset === previousEnd && length >= MIN_STREAMED_BYTES;
    return isSequential ? BlobStream.open(this.blob, offset, length, owner) : undefined;
  }

  private keepStream(stream: BlobStream): void {
    this.idleStream?.close();
    this.idleStream = stream;
  }

  private async readSlice(offset: number, targets: readonly Uint8Array[], attempt: Attempt): Promise<void> {
    const filler = new Filler(targets);
    const end = offset + filler.room;
    const bytes = await readBlob(this.blob.slice(offset, end));
    try {
      if (bytes.length !== filler.room) throw new RangeError(`the Blob has changed: it ends before ${end}`);
      if (!attempt.aborted) filler.take(bytes);
    } finally {
      // This copy is ours, and may be part of a secret.
      bytes.fill(0);
    }
  }
}
