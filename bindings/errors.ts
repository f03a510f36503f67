/** Why a correct program could not get its result. These strings never change. */
export type ShardErrorCode =
  | 'TOO_FEW_SHARDS'
  | 'UNDECODABLE'
  /** Bare shards disagree in more places than `correct` can mend. */
  | 'UNCORRECTABLE'
  | 'INVALID_PLAN'
  | 'WOULD_DISCLOSE_SECRET'
  | 'ENGINE_UNAVAILABLE'
  /** The runtime has no `crypto.getRandomValues` for secrets and the ids of sets, or no WebCrypto for encryption. */
  | 'CRYPTO_UNAVAILABLE'
  /** No source given is a shard file. */
  | 'NOT_A_SHARD'
  /** The sources belong to more than one encoding. */
  | 'MIXED_SETS'
  /** A file is intact, but of a later format version or of a code that this version lacks. */
  | 'UNSUPPORTED_FORMAT'
  /** The shard files given have all lost their ends, or a helper's shard is damaged where it must read. */
  | 'DAMAGED_SHARD'
  /** Pieces passed their checksums, yet did not decode to the data that was encoded. */
  | 'DIGEST_MISMATCH'
  /** A shard was asked to assist in a plan for another set, or one that it has no part in. */
  | 'NOT_A_HELPER'
  /** A payload is damaged, cut off, given twice, or made for another plan. */
  | 'INVALID_PAYLOAD'
  | 'MISSING_PAYLOAD'
  /** The set was encrypted with a key, and none was given. */
  | 'KEY_REQUIRED'
  /** The key is wrong, the set was written without one, or encrypted data was altered on purpose. */
  | 'AUTHENTICATION_FAILED'
  /** None of the sets in the stores has the name or id asked for. */
  | 'NO_SUCH_SET'
  /** One lost store would lose the data, or one store would hold too many shares of a secret. */
  | 'UNSAFE_PLACEMENT'
  /** Shards of that name are there, and `overwrite` is not set. */
  | 'OUTPUT_EXISTS'
  | 'OUTPUT_IS_INPUT'
  /** An empty stream would have replaced a set that holds data. Its producer has probably failed. */
  | 'EMPTY_INPUT'
  /** The program whose output was being read could not be run, or did not exit with status 0. */
  | 'COMMAND_FAILED'
  /** There is nowhere to write, or what has a shard's name is no file that could be replaced. */
  | 'UNUSABLE_OUTPUT';

/** Marks the errors of every copy of the library: a program may load both the ES modules and CommonJS. */
const BRAND = /* @__PURE__ */ Symbol.for('shardmend.ShardError');

/** A failure that can happen to a correct program. Misuse throws `TypeError` or `RangeError` instead. */
export class ShardError extends Error {
  override readonly name = 'ShardError';
  readonly code: ShardErrorCode;
  /** The numbers needed to act, such as `needed` and `missing`. */
  readonly details: Readonly<Record<string, unknown>>;

  constructor(
    code: ShardErrorCode,
    message: string,
    details: Record<string, unknown> = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.code = code;
    this.details = details;
    Object.defineProperty(this, BRAND, { value: true });
  }

  // biome-ignore-start lint/complexity/noThisInStatic: `this` may be a subclass, which keeps the usual test.
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === ShardError ? BRAND in Object(value) : super[Symbol.hasInstance](value);
  }
  // biome-ignore-end lint/complexity/noThisInStatic: as above.
}
