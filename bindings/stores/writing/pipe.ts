import { Filler } from '../../bytes.js';
import { ShardError } from '../../errors.js';
import type { ByteSink, ByteSource } from '../../io/types.js';
import { sinkOf } from './publication.js';

function wrongLength(): ShardError {
  return new ShardError('DAMAGED_SHARD', "the shards' labels disagree about the length of the data");
}

/**
 * Connects a decoder's sink to an encoder's input. Unlike a stream, the input states its length, from which the
 * encoder chooses the sizes of pieces and uploads. The pipe buffers nothing: a write waits until it has been read.
 */
export class Pipe {
  /** It must be read once, in order. */
  readonly source: ByteSource;
  readonly sink: ByteSink;
  /** The write that is waiting for the reader. */
  private pending: { chunks: Uint8Array[]; resolve(): void; reject(reason: unknown): void } | undefined;
  private failure: { reason: unknown } | undefined;
  private position = 0;
  private wakeReader = (): void => {};

  constructor(size: number) {
    this.sink = sinkOf((chunks) => this.write(chunks));
    this.source = {
      size,
      readInto: (offset, targets) => this.readInto(offset, targets),
      read: (offset, length) => {
        const bytes = new Uint8Array(length);
        return this.readInto(offset, [bytes]).then(() => bytes);
      },
    };
  }

  /** Resolves once there are bytes to read. Rejects if the pipe is closed first. */
  async readable(): Promise<void> {
    while (!this.pending) {
      if (this.failure) throw this.failure.reason;
      await new Promise<void>((resolve) => {
        this.wakeReader = resolve;
      });
    }
  }

  /** Makes every waiting and later call fail. By default the reason is that one side expected more bytes. */
  close(reason: unknown = wrongLength()): void {
    this.failure ??= { reason };
    this.pending?.reject(this.failure.reason);
    this.pending = undefined;
    this.wakeReader();
  }

  private write(chunks: readonly Uint8Array[]): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure.reason;
      this.pending = { chunks: [...chunks], resolve, reject };
      this.wakeReader();
    });
  }

  private async readInto(offset: number, targets: readonly Uint8Array[]): Promise<void> {
    if (offset !== this.position)
      throw new RangeError(`a pipe at ${this.position} cannot be read at ${offset}`);
    const filler = new Filler(targets);
    this.position += filler.room;
    while (filler.room > 0) {
      await this.readable();
      const chunks = this.pending?.chunks ?? [];
      while (chunks.length > 0 && filler.room > 0) {
        chunks[0] = chunks[0].subarray(filler.take(chunks[0]));
        if (chunks[0].length === 0) chunks.shift();
      }
      if (chunks.length > 0) continue;
      this.pending?.resolve();
      this.pending = undefined;
    }
  }
}
