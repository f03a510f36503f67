import { sameBytes } from '../../bytes.js';
import type { ByteSource } from '../../io/types.js';
import { range } from '../../lists.js';
import { storeFailure } from '../client.js';

const SAMPLES = 64;
const SAMPLE_SIZE = 32;

/**
 * Tells whether a file without labels is the remnant of a shard, or an unrelated file. It samples the shard while
 * that is rebuilt, and then compares the samples with the file. One match is enough.
 */
export class RemnantTest {
  private readonly file: ByteSource;
  /** Whether the file's size alone marks it as a remnant: it is empty, or exactly as large as the shard. */
  readonly obvious: boolean;
  private readonly samples: { offset: number; bytes: Uint8Array }[];
  private position = 0;

  constructor(file: ByteSource, shardSize: number) {
    this.file = file;
    this.obvious = file.size === 0 || file.size === shardSize;
    const common = Math.min(file.size, shardSize);
    const length = Math.min(SAMPLE_SIZE, common);
    this.samples = range(0, this.obvious ? 0 : SAMPLES).map((sample) => ({
      offset: Math.floor((sample * (common - length)) / (SAMPLES - 1)),
      bytes: new Uint8Array(length),
    }));
  }

  /** Takes the next bytes of the shard. */
  see(chunks: readonly Uint8Array[]): void {
    for (const chunk of chunks) {
      for (const { offset, bytes } of this.samples) {
        const start = offset - this.position;
        if (start >= chunk.length || start + bytes.length <= 0) continue;
        bytes.set(chunk.subarray(Math.max(0, start), start + bytes.length), Math.max(0, -start));
      }
      this.position += chunk.length;
    }
  }

  /** Whether the file is a remnant. Call it after the whole shard has been seen. */
  async passes(): Promise<boolean> {
    try {
      for (const { offset, bytes } of this.samples) {
        if (sameBytes(await this.file.read(offset, bytes.length), bytes)) return true;
      }
    } catch (error) {
      storeFailure(error);
    } finally {
      for (const { bytes } of this.samples) bytes.fill(0);
    }
    return this.obvious;
  }
}
