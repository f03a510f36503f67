// The pool of file descriptors that all files of a thread share.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { errorCode, ifPossible } from './file-error.js';
import { type Fingerprint, isSameOnReopening, maybeSame } from './identity.js';
import { BIGINT_STATS } from './status.js';

/**
 * The most descriptors held at once. It starts high enough for any `rs` set to stay open, and is lowered when
 * the system refuses to open another.
 */
let capacity = 256;
let openCount = 0;
/** The files that hold a descriptor which no call is using, with the most recently used last. */
const idle: PooledFile[] = [];
/** The calls that are waiting for a free descriptor. */
const waiting: (() => void)[] = [];

/**
 * A file that is closed when the pool is full and reopened on demand, so that thousands can be in use at once.
 * Opening is synchronous, so that a signal handler never runs between a file's creation and our record of it.
 */
export class PooledFile {
  readonly #path: string;
  readonly #flags: number;
  /** The fingerprint that the file must have when it is reopened, once that is known. */
  #expected: Fingerprint | undefined;
  #descriptor: number | undefined;
  #users = 0;
  #closed = false;
  /** The error from closing the descriptor, which is when network file systems report failed writes. */
  #closeFailure: unknown;

  constructor(path: string, flags: number, expected?: Fingerprint) {
    this.#path = path;
    this.#flags = flags;
    this.#expected = expected;
  }

  /** Closes the idle descriptors of the file `target`. They are reopened if they are needed again. */
  static closeIdle(target: Fingerprint): void {
    const holders = idle.filter((file) => file.#expected && maybeSame(file.#expected, target));
    for (const file of holders) file.#release();
  }

  get #writing(): boolean {
    return (this.#flags & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
  }

  /** Runs `work` with an open descriptor. The call that creates the file passes its own `open` function. */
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

  /** Closes the file permanently. Calls that are running keep the descriptor until they end. */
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
      // Evict the most recently used file: shards are visited in rotation, so it is the last to be needed
      // again.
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
      if (!isSameOnReopening(this.#expected, found, this.#writing))
        throw new Error('another file has taken its place');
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
