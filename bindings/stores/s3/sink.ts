// Cuts what is written into the parts of an upload, and holds one part in memory.
import { NO_BYTES } from '../../bytes.js';
import type { StagedSink } from '../store.js';
import type { MultipartUpload } from './upload.js';

const MIB = 1024 * 1024;
/** S3's least for any part but the last. */
export const MIN_PART_BYTES = 5 * MIB;
/** S3 takes 5 GiB, but not every runtime has arrays so long. */
export const MAX_PART_BYTES = 2047 * MIB;
/** So many parts are of one size, which some services demand of all. The other 1,000 are a reserve. */
const EQUAL_PARTS = 9000;
const PARTS_PER_DOUBLING = 100;
const MIN_BUFFER_BYTES = 4096;

/** The least size at which the equal parts hold the file, with a quarter to spare. */
export function firstPartSize(least: number, sizeHint = 0): number {
  return Math.max(least, Math.ceil((1.25 * sizeHint) / EQUAL_PARTS / MIB) * MIB);
}

/** Parts grow before they run out, for a file whose length is not known. */
export function partSizeAfter(parts: number, first: number): number {
  const doublings = Math.max(0, Math.floor((parts - EQUAL_PARTS) / PARTS_PER_DOUBLING) + 1);
  return Math.min(first * 2 ** doublings, MAX_PART_BYTES);
}

export class UploadSink implements StagedSink {
  private readonly upload: MultipartUpload;
  private readonly firstSize: number;
  private buffer = NO_BYTES;
  private filled = 0;

  constructor(upload: MultipartUpload, firstSize: number) {
    this.upload = upload;
    this.firstSize = firstSize;
  }

  write(chunk: Uint8Array): Promise<void> {
    return this.writeFrom([chunk]);
  }

  async writeFrom(chunks: readonly Uint8Array[]): Promise<void> {
    for (const chunk of chunks) {
      for (let at = 0; at < chunk.length; ) {
        const partSize = partSizeAfter(this.upload.parts, this.firstSize);
        const taken = chunk.subarray(at, at + partSize - this.filled);
        this.reserve(this.filled + taken.length, partSize);
        this.buffer.set(taken, this.filled);
        this.filled += taken.length;
        at += taken.length;
        if (this.filled === partSize) await this.sendPart();
      }
    }
  }

  /** Even a small file goes as a part, so that a store that is full or refuses it says so before any is seen. */
  async prepare(): Promise<void> {
    if (this.filled > 0) await this.sendPart();
    this.release();
  }

  async close(): Promise<void> {
    if (this.upload.parts === 0) await this.upload.put({ body: this.buffer.subarray(0, this.filled) });
    else await this.prepare().then(() => this.upload.complete());
    this.release();
  }

  async abort(reason: unknown): Promise<void> {
    await this.upload.abort(reason);
    this.release();
  }

  private async sendPart(): Promise<void> {
    await this.upload.addPart({ body: this.buffer.subarray(0, this.filled) });
    this.filled = 0;
  }

  /** Thousands of small shards must not take a whole part each. */
  private reserve(length: number, partSize: number): void {
    if (length <= this.buffer.length) return;
    const larger = new Uint8Array(Math.min(partSize, Math.max(MIN_BUFFER_BYTES, 8 * length)));
    larger.set(this.buffer.subarray(0, this.filled));
    this.release();
    this.buffer = larger;
  }

  /** It may hold a share of a secret. */
  private release(): void {
    this.buffer.fill(0);
    this.buffer = NO_BYTES;
  }
}
