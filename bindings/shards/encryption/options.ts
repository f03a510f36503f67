// The options that ask for encryption, and their checks.
import { ShardError } from '../../errors.js';
import type { Encryption } from '../../format/envelope.js';
import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import { asBytes, checkFlag } from '../../validate.js';

export const KEY_BYTES = 32;

/** The option for reading a set that was written with a key. */
export interface KeyOptions {
  /**
   * The 32 bytes that the set was written with. A set that was written without a key is refused if one is given, so
   * that nobody can swap such a set in. The array is only read: wiping it is up to the caller.
   */
  key?: Uint8Array;
}

/** The options for writing an encrypted set. */
export interface EncryptOptions {
  /**
   * Encrypt the data under a random key that the shards themselves carry. Shards that are enough to decode can
   * decrypt, and fewer than k reveal only the data's length. Default: false, or true if `key` is given.
   */
  encrypt?: boolean;
  /**
   * 32 secret random bytes, which are then needed to decrypt as well. Without them, all the shards together can
   * neither read nor forge the data. The array is only read: wiping it is up to the caller.
   */
  key?: Uint8Array;
}

/** Checks an option that is a key. The messages never describe the value, as a mistaken one may still be a secret. */
function checkKey(name: string, value: unknown): Uint8Array | undefined {
  if (value === undefined) return undefined;
  const key = asBytes(name, value);
  if (!key) throw new TypeError(`${name} must be a Uint8Array of ${KEY_BYTES} random bytes`);
  if (key.length !== KEY_BYTES)
    throw new RangeError(`${name} must be ${KEY_BYTES} bytes long, got ${key.length}`);
  // An array that was never filled, or was already wiped, would protect nothing.
  if (key.every((byte) => byte === 0)) throw new RangeError(`${name} must be random, got only zeros`);
  return key;
}

/** A checked copy of a key, so that the caller may wipe theirs at any time. Whoever takes the copy must wipe it. */
export function copyOfKey(name: string, value: unknown): Uint8Array | undefined {
  const key = checkKey(name, value);
  return key && new Uint8Array(key);
}

/** A copy of the `key` option that is wiped when the job ends. */
export function takeKey(job: Job, value: unknown): Uint8Array | undefined {
  const key = copyOfKey('key', value);
  if (key) job.wipeLater(key);
  return key;
}

/** The encryption that a writer's options ask for, if any. */
export function checkEncryption({ encrypt, key }: EncryptOptions): Encryption | undefined {
  const wanted = checkFlag('encrypt', encrypt);
  if (!checkKey('key', key)) return wanted ? 'shards' : undefined;
  if (encrypt === false) throw new TypeError('a key implies encryption, so encrypt must not be false');
  return 'key';
}

/** Throws unless a key is given exactly if the set was written with one. */
export function requireFittingKey({ envelope, set }: Layout, key: Uint8Array | undefined): void {
  const needsKey = envelope?.encryption === 'key';
  if (needsKey && !key) {
    throw new ShardError('KEY_REQUIRED', 'this set was encrypted with a key; give it as `key`', { set });
  }
  if (key && !needsKey) {
    const what = envelope ? 'was encrypted without one' : 'is not encrypted';
    const message = `a key was given, but this set ${what}, so it may have been swapped in; if that is expected, leave out \`key\``;
    throw new ShardError('AUTHENTICATION_FAILED', message, { set });
  }
}
