/** Why a store could not do as it was asked. These strings never change. */
export type StoreErrorCode =
  /** No connection could be made, or it broke. */
  | 'UNREACHABLE'
  | 'TIMED_OUT'
  /** The credentials or permissions do not allow it, or the store is read-only. */
  | 'DENIED'
  /** There is no such file, folder or bucket. */
  | 'NOT_FOUND'
  | 'EXISTS'
  | 'FULL'
  /** The store answers, but these bytes are lost, as in a bad sector. This code alone counts as damage. */
  | 'UNREADABLE'
  | 'FAILED';

export interface StoreErrorOptions extends ErrorOptions {
  /** Whether the same call may well work in a moment. */
  transient?: boolean;
}

/** A store's failure. The message is the store's name and the reason, and neither may hold a key. */
export class StoreError extends Error {
  override readonly name = 'StoreError';
  readonly code: StoreErrorCode;
  readonly store: string;
  readonly reason: string;
  readonly transient: boolean;
  /** Tells whoever reads shard files that this is no sign of damage. */
  readonly unreachable: boolean;

  constructor(code: StoreErrorCode, store: string, reason: string, options: StoreErrorOptions = {}) {
    super(`${store}: ${reason}`, options);
    this.code = code;
    this.store = store;
    this.reason = reason;
    this.transient = options.transient === true;
    this.unreachable = code !== 'UNREADABLE';
  }
}
