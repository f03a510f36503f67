// A file that is being written, and has no final name yet.
import {
  type BigIntStats,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  ftruncateSync,
  openSync,
  unlinkSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { PooledFile } from './descriptors.js';
import { errorCode, ifPossible, withFileError } from './file-error.js';
import { aroundHoles, type Extent } from './holes.js';
import { type Access, BIGINT_STATS, PRIVATE } from './status.js';
import { temporaryPath } from './temporary.js';
import { flush, writeAll } from './transfer.js';

/** How file systems that can only append refuse a gap. */
const NO_GAPS = ['EINVAL', 'ENOSYS', 'ENOTSUP', 'EPERM', 'ESPIPE'];

export interface Staging extends Access {
  /** Leave long runs of zeros as holes. */
  sparse?: boolean;
}

function takeAfter(descriptor: number, like: BigIntStats, mode: number): void {
  // Apart, since anyone may choose among their own groups, but only root may give a file away.
  ifPossible(() => fchownSync(descriptor, fstatSync(descriptor).uid, Number(like.gid)));
  // What was meant for one group must not go to another, which gets no more than others do.
  const sameGroup = fstatSync(descriptor, BIGINT_STATS).gid === like.gid;
  ifPossible(() => fchmodSync(descriptor, sameGroup ? mode : mode & (0o707 | ((mode & 0o007) << 3))));
  ifPossible(() => fchownSync(descriptor, Number(like.uid), Number(like.gid)));
}

/** An output under a temporary name, beside the place where it will stand. The first write creates it. */
export class StagedFile {
  readonly path: string;
  readonly temporary: string;
  readonly #access: Access;
  readonly #file: PooledFile;
  #sparse: boolean;
  #created = false;
  #size = 0;

  constructor(path: string, { sparse = false, ...access }: Staging) {
    this.path = path;
    this.temporary = temporaryPath(dirname(path));
    this.#access = access;
    this.#sparse = sparse;
    this.#file = new PooledFile(this.temporary, constants.O_RDWR);
  }

  get sparse(): boolean {
    return this.#sparse;
  }

  /** A call that failed may be repeated. */
  async append(chunks: readonly Uint8Array[]): Promise<void> {
    const whole = { position: this.#size, chunks };
    await this.#use(async (descriptor) => {
      const extents = this.#sparse ? aroundHoles(whole) : [whole];
      if (extents.length > 1 && (await this.#writeWithGaps(descriptor, extents))) return;
      await writeAll(descriptor, chunks, whole.position);
    });
    for (const chunk of chunks) this.#size += chunk.length;
  }

  /** Creates the file, for threads to write its first part. It gets a byte, as FAT has no inode without. */
  create(): Promise<BigIntStats> {
    return this.#use(async (descriptor) => {
      await writeAll(descriptor, [new Uint8Array(1)], 0);
      return fstatSync(descriptor, BIGINT_STATS);
    });
  }

  /** Appends from here on. Threads have written all before it, and what they wrote beyond it goes. */
  async resumeAt(offset: number): Promise<void> {
    // Without holes, appending overwrites it all.
    if (this.#sparse) await this.#use(async (descriptor) => ftruncateSync(descriptor, offset));
    this.#size = offset;
  }

  /** Makes the contents durable. */
  async finish(): Promise<void> {
    const { mode, like } = this.#access;
    await this.#use((descriptor) => {
      if (like) takeAfter(descriptor, like, mode);
      else if ((mode & PRIVATE) !== PRIVATE) fchmodSync(descriptor, fstatSync(descriptor).mode & mode);
      return flush(descriptor);
    });
    withFileError('write', this.path, () => this.#file.close());
  }

  /** Removes the temporary name. Synchronous, for signal handlers. */
  discard(): void {
    ifPossible(() => this.#file.close());
    if (this.#created) ifPossible(() => unlinkSync(this.temporary));
  }

  /** Says whether the file system allowed it. */
  async #writeWithGaps(descriptor: number, extents: readonly Extent[]): Promise<boolean> {
    try {
      for (const { chunks, position } of extents) await writeAll(descriptor, chunks, position);
      const last = extents[extents.length - 1];
      if (last.chunks.every(({ length }) => length === 0)) ftruncateSync(descriptor, last.position);
    } catch (error) {
      if (!NO_GAPS.includes(errorCode(error) ?? '')) throw error;
      this.#sparse = false;
    }
    return this.#sparse;
  }

  #use<T>(work: (descriptor: number) => Promise<T>): Promise<T> {
    const create = () => {
      const { mode, like } = this.#access;
      // Its owner must be able to open it again, should the pool take the descriptor away.
      const descriptor = openSync(this.temporary, 'wx', like ? PRIVATE : mode | PRIVATE);
      this.#created = true;
      return descriptor;
    };
    return withFileError('write', this.path, () => this.#file.use(work, this.#created ? undefined : create));
  }
}
