import { type BigIntStats, constants, fstatSync } from 'node:fs';
import type { ThreadFile } from '../../shards/threads/thread.js';
import { PooledFile } from './descriptors.js';
import { FileReader } from './source.js';
import { EXACT, identity } from './status.js';
import { readAll, readBlocking, writeAll, writeBlocking } from './transfer.js';

/** How any thread can find a file that the main one has open. */
export interface FileAddress {
  path: string;
  identity: string;
  size: number;
}

export function addressOf(path: string, stats: BigIntStats): FileAddress {
  return { path, identity: identity(stats), size: Number(stats.size) };
}

/** A thread's own hold on a file. It never creates one, so none can appear after a signal has tidied up. */
export class ReopenedFile extends FileReader implements ThreadFile {
  readonly size: number;
  readonly #identity: string;
  readonly #file: PooledFile;
  #checked = false;

  constructor(address: FileAddress, access: number) {
    super();
    this.size = address.size;
    this.#identity = address.identity;
    this.#file = new PooledFile(address.path, access | constants.O_NONBLOCK);
  }

  readInto(offset: number, targets: readonly Uint8Array[]): Promise<void> {
    return this.#file.use((descriptor) => readAll(this.#check(descriptor), targets, offset, readBlocking));
  }

  writeAt(offset: number, chunks: readonly Uint8Array[]): Promise<void> {
    return this.#file.use((descriptor) => writeAll(this.#check(descriptor), chunks, offset, writeBlocking));
  }

  close(): void {
    this.#file.close();
  }

  /** Once is enough: the pool sees that it stays the same file. */
  #check(descriptor: number): number {
    this.#checked ||= identity(fstatSync(descriptor, EXACT)) === this.#identity;
    if (!this.#checked) throw new Error('another file has taken its place');
    return descriptor;
  }
}
