// Lets a worker thread open, by path, the files that the calling thread is using.
import { type BigIntStats, constants } from 'node:fs';
import type { ThreadFile } from '../../shards/threads/thread.js';
import { PooledFile } from './descriptors.js';
import { aroundHoles } from './holes.js';
import { type Fingerprint, fingerprint } from './identity.js';
import { FileReader } from './input-file.js';
import { readAll, readBlocking, writeAll, writeBlocking } from './transfer.js';

/** What a thread needs to open a file, and to check that it is the right one. It can be sent to a worker. */
export interface FileAddress {
  path: string;
  fingerprint: Fingerprint;
  /** Whether long runs of zeros are left unwritten. */
  sparse: boolean;
}

export function addressOf(path: string, stats: BigIntStats, sparse = false): FileAddress {
  return { path, fingerprint: fingerprint(stats), sparse };
}

/**
 * A file that one thread has opened for itself. It never creates the file, so a temporary file cannot reappear
 * after a signal handler has removed it.
 */
export class ReopenedFile extends FileReader implements ThreadFile {
  readonly size: number;
  readonly #sparse: boolean;
  readonly #file: PooledFile;

  constructor(address: FileAddress, access: number) {
    super();
    this.size = Number(address.fingerprint.size);
    this.#sparse = address.sparse;
    this.#file = new PooledFile(address.path, access | constants.O_NONBLOCK, address.fingerprint);
  }

  readInto(offset: number, targets: readonly Uint8Array[]): Promise<void> {
    return this.#file.use((descriptor) => readAll(descriptor, targets, offset, readBlocking));
  }

  /**
   * Writes at `offset`. If the chunks end in a hole, the file stays short until `StagedFile.resumeAt` sets its
   * size.
   */
  writeAt(offset: number, chunks: readonly Uint8Array[]): Promise<void> {
    const whole = { position: offset, chunks };
    return this.#file.use(async (descriptor) => {
      for (const extent of this.#sparse ? aroundHoles(whole) : [whole]) {
        await writeAll(descriptor, extent.chunks, extent.position, writeBlocking);
      }
    });
  }

  close(): void {
    this.#file.close();
  }
}
