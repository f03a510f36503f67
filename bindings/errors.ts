/** Why an operation failed: the `code` of a `ShardError`. These strings never change between releases. */
export type ShardErrorCode =
  /** Fewer than k shards are usable. `details` has `present` and, if any were given, `needed` and `missing`. */
  | 'TOO_FEW_SHARDS'
  /** There are k shards or more, but these particular ones do not determine the data. */
  | 'UNDECODABLE'
  /** Bare shards contain more errors than `correct` can correct. */
  | 'UNCORRECTABLE'
  /** A repair plan is not JSON, was edited, or is for another code. */
  | 'INVALID_PLAN'
  /** The operation would reveal something about a `ramp` secret, and `allowDisclosure` is not set. */
  | 'WOULD_DISCLOSE_SECRET'
  /** The engine that was asked for cannot run here. */
  | 'ENGINE_UNAVAILABLE'
  /** The runtime has no `crypto.getRandomValues` for secrets and the ids of sets, or no WebCrypto for encryption. */
  | 'CRYPTO_UNAVAILABLE'
  /** None of the sources is a shard file. Bare shards are not: decode those with a codec. */
  | 'NOT_A_SHARD'
  /** The sources belong to more than one set, or no set of a name can be taken for the newest. */
  | 'MIXED_SETS'
  /** A file is intact, but of a later format version or of a code that this version lacks. */
  | 'UNSUPPORTED_FORMAT'
  /** The shard files given have all lost their ends, or a helper's shard is damaged where it must read. */
  | 'DAMAGED_SHARD'
  /** Pieces passed their checksums, yet did not decode to the data that was encoded, or contradict each other. */
  | 'DIGEST_MISMATCH'
  /** A shard was asked to assist in a plan for another set, or one that it has no part in. */
  | 'NOT_A_HELPER'
  /** A payload is damaged, cut off, given twice, or made for another plan. */
  | 'INVALID_PAYLOAD'
  /** The payload of one of the plan's helpers was not given. */
  | 'MISSING_PAYLOAD'
  /** The set was encrypted with a key, and none was given. */
  | 'KEY_REQUIRED'
  /** The key is wrong, the set was written without one, or encrypted data was altered on purpose. */
  | 'AUTHENTICATION_FAILED'
  /** None of the sets in the stores has the name or id asked for. */
  | 'NO_SUCH_SET'
  /** One lost store would lose the data, or one store could decrypt it or would hold too many shares of a secret. */
  | 'UNSAFE_PLACEMENT'
  /** Shards of that name already exist, and `overwrite` is not set. */
  | 'OUTPUT_EXISTS'
  /** Writing an output would replace one of the inputs. */
  | 'OUTPUT_IS_INPUT'
  /** An empty stream would have replaced a set that holds data. Its producer has probably failed. */
  | 'EMPTY_INPUT'
  /** The program whose output was being read could not be run, or did not exit with status 0. */
  | 'COMMAND_FAILED'
  /** There is nowhere to write, or something that is not a replaceable file has a shard's name. */
  | 'UNUSABLE_OUTPUT';

/** Marks the errors of every copy of the library: a program may load both the ES modules and CommonJS. */
const BRAND = /* @__PURE__ */ Symbol.for('shardmend.ShardError');

/**
 * A failure that can happen to a correct program, such as too many lost shards. Misuse throws a `TypeError` or
 * `RangeError` instead. Branch on `code`, since messages may be reworded.
 *
 * @example
 * ```js
 * import { reedSolomon, ShardError } from 'shardmend';
 *
 * try {
 *   reedSolomon({ n: 3, k: 2 }).decode([new Uint8Array(4), null, null], 8);
 * } catch (error) {
 *   if (!(error instanceof ShardError && error.code === 'TOO_FEW_SHARDS')) throw error;
 *   console.log('fetch one of these shards:', error.details.missing);
 * }
 * ```
 */
export class ShardError extends Error {
  override readonly name = 'ShardError';
  /** What went wrong, as a string that never changes. */
  readonly code: ShardErrorCode;
  /** Facts that a program can act on, such as `needed` and `missing`. Which are present depends on `code`. */
  readonly details: Readonly<Record<string, unknown>>;

  /** Creates an error. `options.cause` is the underlying error, if there is one. */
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
  /** Makes `instanceof ShardError` recognize the errors of every loaded copy of the library. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === ShardError ? BRAND in Object(value) : super[Symbol.hasInstance](value);
  }
  // biome-ignore-end lint/complexity/noThisInStatic: as above.
}
