/** Why a store could not do as it was asked. These strings never change. */
export type StoreErrorCode =
  /** No connection could be made, or it broke. */
  | 'UNREACHABLE'
  /** The store gave no sign of life for the whole `timeout`. */
  | 'TIMED_OUT'
  /** The credentials or permissions do not allow it, or the store is read-only. */
  | 'DENIED'
  /** There is no such file, directory or bucket. */
  | 'NOT_FOUND'
  /** A name that had to be free is taken. */
  | 'EXISTS'
  /** There is no space left, or a quota is used up. */
  | 'FULL'
  /** The store answers, but these bytes are lost, as in a bad sector. This code alone counts as damage. */
  | 'UNREADABLE'
  /** Any other failure. */
  | 'FAILED';

/** Options of the `StoreError` constructor. */
export interface StoreErrorOptions extends ErrorOptions {
  /** Whether the same call may well work in a moment. */
  transient?: boolean;
}

/** A store's failure. The message is the store's name and the reason, and neither may hold a credential. */
export class StoreError extends Error {
  /** Always `'StoreError'`. */
  override readonly name = 'StoreError';
  /** The kind of failure, for programs. */
  readonly code: StoreErrorCode;
  /** The name of the store that failed. */
  readonly store: string;
  /** What went wrong, for people. */
  readonly reason: string;
  /** Whether the same call may well work in a moment, so that `withRetries` repeats it. */
  readonly transient: boolean;
  /** True unless the code is `UNREADABLE`. It tells the readers of shard files that this is no sign of damage. */
  readonly unreachable: boolean;

  /** Creates the error that a store throws. `store` is its name, and `reason` says for people what went wrong. */
  constructor(code: StoreErrorCode, store: string, reason: string, options: StoreErrorOptions = {}) {
    super(`${store}: ${reason}`, options);
    this.code = code;
    this.store = store;
    this.reason = reason;
    this.transient = options.transient === true;
    this.unreachable = code !== 'UNREADABLE';
  }
}
