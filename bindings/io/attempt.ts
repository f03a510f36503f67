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

/** Reads of one source, one after another, that may be given up: by whoever waits, or as one takes too long. */
export class Attempt {
  aborted = false;
  readonly owner: AttemptOwner;
  private reason: unknown;
  private controller: AbortController | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(owner: AttemptOwner) {
    this.owner = owner;
  }

  /** What a source is given with a read. A signal is slow to make, and most sources never look. */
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

  check(): void {
    if (this.aborted) throw this.reason;
  }

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    clearTimeout(this.timer);
    this.controller?.abort(reason);
  }

  /** The result of one read, or a `TimeoutError` that names `what` gave none. */
  limit<T>(read: T | PromiseLike<T>, what: string): T | PromiseLike<T> {
    const { timeout } = this.owner;
    if (timeout === undefined || this.aborted) return read;
    return new Promise<T>((resolve, reject) => {
      this.timer = setTimeout(() => {
        const error = new TimeoutError(`${what} gave no answer in ${timeout} ms`);
        reject(error);
        this.abort(error);
      }, timeout);
      Promise.resolve(read)
        .finally(() => clearTimeout(this.timer))
        .then(resolve, reject);
    });
  }
}
