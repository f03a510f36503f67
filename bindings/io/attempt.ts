import type { ReadOptions } from './types.js';

export class TimeoutError extends Error {
  override readonly name = 'TimeoutError';
  readonly code = 'ETIMEDOUT';
}

/** The job on whose behalf reads are made. */
export interface AttemptOwner {
  /** The milliseconds that one read may take, or `undefined` for no limit. */
  readonly timeout: number | undefined;
  /** See `Job.onEnd`. Without this method, a source keeps nothing open between reads. */
  onEnd?(cleanUp: () => void): () => void;
}

/**
 * Some reads from one source, which may overlap, and can be aborted as a whole: by the caller, or because one
 * read exceeds the timeout.
 */
export class Attempt {
  aborted = false;
  readonly owner: AttemptOwner;
  private reason: unknown;
  private controller: AbortController | undefined;
  private timers: Set<ReturnType<typeof setTimeout>> | undefined;

  constructor(owner: AttemptOwner) {
    this.owner = owner;
  }

  /**
   * The options to pass to a source's read. The signal is created lazily, because that is slow and most sources
   * never use it.
   */
  options(): ReadOptions {
    const signal = (): AbortSignal => {
      this.controller ??= new AbortController();
      if (this.aborted) this.controller.abort(this.reason);
      return this.controller.signal;
    };
    return {
      get signal() {
        return signal();
      },
    };
  }

  /** Throws the reason if this attempt has been aborted. */
  check(): void {
    if (this.aborted) throw this.reason;
  }

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    for (const timer of this.timers ?? []) clearTimeout(timer);
    this.controller?.abort(reason);
  }

  /**
   * Applies the timeout to one read. If it expires, aborts this attempt and rejects with a `TimeoutError` that
   * names the source as `what`.
   */
  limit<T>(read: T | PromiseLike<T>, what: string): T | PromiseLike<T> {
    const { timeout } = this.owner;
    if (timeout === undefined || this.aborted) return read;
    return new Promise<T>((resolve, reject) => {
      const timer = setTimeout(() => {
        const error = new TimeoutError(`${what} gave no answer in ${timeout} ms`);
        reject(error);
        this.abort(error);
      }, timeout);
      this.timers ??= new Set();
      this.timers.add(timer);
      Promise.resolve(read)
        .finally(() => {
          clearTimeout(timer);
          this.timers?.delete(timer);
        })
        .then(resolve, reject);
    });
  }
}
