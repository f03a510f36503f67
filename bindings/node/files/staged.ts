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
import { totalLength } from '../../bytes.js';
import { PRIVATE } from '../../stores/disk.js';
import { PooledFile } from './descriptors.js';
import { errorCode, ifPossible, withFileError } from './file-error.js';
import { aroundHoles, type Extent } from './holes.js';
import { type Access, BIGINT_STATS } from './status.js';
import { temporaryPath } from './temporary.js';
import { flush, writeAll } from './transfer.js';

/** The error codes with which append-only file systems refuse a write that would leave a gap. */
const NO_GAPS = ['EINVAL', 'ENOSYS', 'ENOTSUP', 'EPERM', 'ESPIPE'];

export interface Staging extends Access {
  /** Leave long runs of zeros as holes. */
  sparse?: boolean;
}

/** Gives a new file `mode`, and the owner and group of the file `like`, as far as the system allows. */
function copyOwnership(descriptor: number, like: BigIntStats, mode: number): void {
  // The group is set separately: anyone may choose among their own groups, but only root may change the owner.
  ifPossible(() => fchownSync(descriptor, fstatSync(descriptor).uid, Number(like.gid)));
  // If the group could not be set, the file's actual group gets no more permissions than other users do.
  const sameGroup = fstatSync(descriptor, BIGINT_STATS).gid === like.gid;
  ifPossible(() => fchmodSync(descriptor, sameGroup ? mode : mode & (0o707 | ((mode & 0o007) << 3))));
  ifPossible(() => fchownSync(descriptor, Number(like.uid), Number(like.gid)));
}

/** An output file under a temporary name, in the directory of its final path. The first write creates it. */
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

  /** Appends `chunks`. A call that failed may be repeated, as the position advances only on success. */
  async append(chunks: readonly Uint8Array[]): Promise<void> {
    const whole = { position: this.#size, chunks };
    await this.#use(async (descriptor) => {
      const extents = this.#sparse ? aroundHoles(whole) : [whole];
      if (extents.length > 1 && (await this.#writeWithGaps(descriptor, extents))) return;
      await writeAll(descriptor, chunks, whole.position);
    });
    this.#size += totalLength(chunks);
  }

  /**
   * Creates the file, so that threads can open it and write its first part. One byte is written, because on FAT
   * an empty file has no inode number.
   */
  create(): Promise<BigIntStats> {
    return this.#use(async (descriptor) => {
      await writeAll(descriptor, [new Uint8Array(1)], 0);
      return fstatSync(descriptor, BIGINT_STATS);
    });
  }

  /**
   * Makes `append` continue at `offset`. Threads have written everything before it, and whatever they wrote
   * beyond it is discarded.
   */
  async resumeAt(offset: number): Promise<void> {
    // Only a sparse file needs truncating. In any other, appending overwrites every byte beyond `offset`.
    if (this.#sparse) await this.#use(async (descriptor) => ftruncateSync(descriptor, offset));
    this.#size = offset;
  }

  /** Sets the final permissions, flushes the contents to disk and closes the file. */
  async finish(): Promise<void> {
    const { mode, like } = this.#access;
    await this.#use((descriptor) => {
      if (like) copyOwnership(descriptor, like, mode);
      else if ((mode & PRIVATE) !== PRIVATE) fchmodSync(descriptor, fstatSync(descriptor).mode & mode);
      return flush(descriptor);
    });
    withFileError('write', this.path, () => this.#file.close());
  }

  /** Closes the file and removes its temporary name. It is synchronous so that signal handlers can call it. */
  discard(): void {
    ifPossible(() => this.#file.close());
    if (this.#created) ifPossible(() => unlinkSync(this.temporary));
  }

  /** Writes the extents, leaving holes between them. Returns false if the file system does not allow that. */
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
      // The owner needs read and write permission, to reopen the file if the pool closes its descriptor.
      const descriptor = openSync(this.temporary, 'wx', like ? PRIVATE : mode | PRIVATE);
      this.#created = true;
      return descriptor;
    };
    return withFileError('write', this.path, () => this.#file.use(work, this.#created ? undefined : create));
  }
}
