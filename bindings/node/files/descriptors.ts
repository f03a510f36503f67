import { closeSync, fstatSync, openSync } from 'node:fs';
import { errorCode } from './file-error.js';
import { EXACT, identity } from './status.js';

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
  readonly #flags: string | number;
  #identity: string | undefined;
  #descriptor: number | undefined;
  #users = 0;
  #closed = false;
  /** Network file systems report failed writes on closing. */
  #closeFailure: unknown;

  constructor(path: string, flags: string | number) {
    this.#path = path;
    this.#flags = flags;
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
      const found = identity(fstatSync(descriptor, EXACT));
      this.#identity ??= found;
      if (found !== this.#identity) throw new Error('another file has taken its place');
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
    this.#descriptor = descriptor;
    openCount++;
  }

  #release(): void {
    if (this.#descriptor === undefined || this.#users > 0) return;
    try {
      closeSync(this.#descriptor);
    } catch (error) {
      this.#closeFailure = error;
    }
    this.#descriptor = undefined;
    idle.splice(idle.lastIndexOf(this), 1);
    openCount--;
  }
}
