import { type BigIntStats, fchmodSync, fchownSync, fstatSync, openSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { PooledFile } from './descriptors.js';
import { attempt, ifPossible } from './file-error.js';
import { EXACT } from './status.js';
import { temporaryPath } from './temporary.js';
import { flush, writeAll } from './transfer.js';

const OWNER = 0o600;

export interface Access {
  /** The mode at creation, less the umask. */
  mode: number;
  /** Take exactly that mode, and this file's owner, as far as the system allows. */
  like?: BigIntStats;
}

/** An output under a temporary name, beside the place where it will stand. The first write creates it. */
export class StagedFile {
  readonly path: string;
  readonly temporary: string;
  readonly #access: Access;
  readonly #file: PooledFile;
  #created = false;
  #size = 0;

  constructor(path: string, access: Access) {
    this.path = path;
    this.temporary = temporaryPath(dirname(path));
    this.#access = access;
    this.#file = new PooledFile(this.temporary, 'r+');
  }

  /** A call that failed may be repeated. */
  async append(chunks: readonly Uint8Array[]): Promise<void> {
    await this.#use((descriptor) => writeAll(descriptor, chunks, this.#size));
    for (const chunk of chunks) this.#size += chunk.length;
  }

  /** Creates the file, for other threads to write its first part. */
  create(): Promise<BigIntStats> {
    return this.#use(async (descriptor) => fstatSync(descriptor, EXACT));
  }

  /** Appends from here on, as others have written all before it. */
  skipTo(offset: number): void {
    this.#size = offset;
  }

  /** Makes the contents durable. */
  async finish(): Promise<void> {
    const { mode, like } = this.#access;
    await this.#use((descriptor) => {
      if (like) ifPossible(() => fchownSync(descriptor, Number(like.uid), Number(like.gid)));
      if (like) ifPossible(() => fchmodSync(descriptor, mode));
      else if ((mode & OWNER) !== OWNER) fchmodSync(descriptor, fstatSync(descriptor).mode & mode);
      return flush(descriptor);
    });
    attempt('write', this.path, () => this.#file.close());
  }

  /** Removes the temporary name. Synchronous, for signal handlers. */
  discard(): void {
    ifPossible(() => this.#file.close());
    if (this.#created) ifPossible(() => unlinkSync(this.temporary));
  }

  #use<T>(work: (descriptor: number) => Promise<T>): Promise<T> {
    const create = () => {
      const { mode, like } = this.#access;
      // Its owner must be able to open it again, should the pool take the descriptor away.
      const descriptor = openSync(this.temporary, 'wx', like ? OWNER : mode | OWNER);
      this.#created = true;
      return descriptor;
    };
    return attempt('write', this.path, () => this.#file.use(work, this.#created ? undefined : create));
  }
}
