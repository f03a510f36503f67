// The pool of descriptors that all files of a thread share.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { errorCode, ifPossible } from './file-error.js';
import { type Fingerprint, isStill, maybeSame } from './identity.js';
import { BIGINT_STATS } from './status.js';

/** Enough for every Reed–Solomon set to stay open. It is lowered when the system refuses a descriptor. */
let capacity = 256;
let openCount = 0;
const idle: PooledFile[] = [];
const waiting: (() => void)[] = [];

/**
 * A file that holds a descriptor only while there is room, so that thousands can be in use at once.
 * Opening is synchronous: a signal handler then never meets a file that is half created.
 */
export class PooledFile {
  readonly #path: string;
  readonly #flags: number;
  /** The file that the path must lead to, once that is known. */
  #expected: Fingerprint | undefined;
  #descriptor: number | undefined;
  #users = 0;
  #closed = false;
  /** Network file systems report failed writes on closing. */
  #closeFailure: unknown;

  constructor(path: string, flags: number, expected?: Fingerprint) {
    this.#path = path;
    this.#flags = flags;
    this.#expected = expected;
  }

  /** Closes the idle descriptors of a file. They are opened again if they are needed. */
  static letGoOf(target: Fingerprint): void {
    const holders = idle.filter((file) => file.#expected && maybeSame(file.#expected, target));
    for (const file of holders) file.#release();
  }

  get #writing(): boolean {
    return (this.#flags & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
  }

  /** Lends a descriptor. `open` replaces the usual way to get one, for the call that creates the file. */
  async use<T>(work: (descriptor: number) => T | Promise<T>, open?: () => number): Promise<T> {
    try {
      while (!this.#acquire(open)) await new Promise<void>((resume) => waiting.push(resume));
      try {
        return await work(this.#descriptor as number);
      } finally {
        if (--this.#users === 0) idle.push(this);
        if (this.#closed) this.#release();
      }
    } finally {
      waiting.shift()?.();
    }
  }

  /** Gives the descriptor up for good, once calls under way have ended. */
  close(): void {
    this.#closed = true;
    this.#release();
    if (this.#closeFailure) throw this.#closeFailure;
  }

  #acquire(open = () => openSync(this.#path, this.#flags)): boolean {
    if (this.#closeFailure) throw this.#closeFailure;
    if (this.#closed) throw new Error('it has been closed');
    if (this.#descriptor !== undefined && this.#users === 0) idle.splice(idle.indexOf(this), 1);
    while (this.#descriptor === undefined) {
      // Shards are visited in rotation, so the one used last is the one needed latest.
      while (openCount >= capacity && idle.length > 0) idle[idle.length - 1].#release();
      if (openCount >= capacity) return false;
      try {
        this.#adopt(open());
      } catch (error) {
        const exhausted = errorCode(error) === 'EMFILE' || errorCode(error) === 'ENFILE';
        if (!exhausted || openCount === 0) throw error;
        capacity = Math.ceil(openCount / 2);
      }
    }
    this.#users++;
    return true;
  }

  #adopt(descriptor: number): void {
    try {
      const found = fstatSync(descriptor, BIGINT_STATS);
      this.#expected ??= found;
      if (!isStill(this.#expected, found, this.#writing)) throw new Error('another file has taken its place');
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
    this.#descriptor = descriptor;
    openCount++;
  }

  #release(): void {
    const descriptor = this.#descriptor;
    if (descriptor === undefined || this.#users > 0) return;
    // Writing changes a file's fingerprint, on some file systems even its inode.
    if (this.#writing && !this.#closed) {
      this.#expected = ifPossible(() => fstatSync(descriptor, BIGINT_STATS)) ?? this.#expected;
    }
    try {
      closeSync(descriptor);
    } catch (error) {
      this.#closeFailure = error;
    }
    this.#descriptor = undefined;
    idle.splice(idle.lastIndexOf(this), 1);
    openCount--;
  }
}
