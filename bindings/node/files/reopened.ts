// How a thread gets at the files that the calling thread has open.
import { type BigIntStats, constants } from 'node:fs';
import type { ThreadFile } from '../../shards/threads/thread.js';
import { PooledFile } from './descriptors.js';
import { aroundHoles } from './holes.js';
import { type Fingerprint, fingerprint } from './identity.js';
import { FileReader } from './input-file.js';
import { readAll, readBlocking, writeAll, writeBlocking } from './transfer.js';

export interface FileAddress {
  path: string;
  fingerprint: Fingerprint;
  /** Whether long runs of zeros are left unwritten. */
  sparse: boolean;
}

export function addressOf(path: string, stats: BigIntStats, sparse = false): FileAddress {
  return { path, fingerprint: fingerprint(stats), sparse };
}

/** A thread's own hold on a file. It never creates one, so none can appear after a signal has tidied up. */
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

  /** A hole at the end leaves the file short, until `StagedFile.resumeAt`. */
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
