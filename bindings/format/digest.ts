// The chain of digests that confirms decoded data. See docs/format.md.
import { slice, viewOf } from '../bytes.js';
import { CHECKSUM_BYTES, type Layout, type StripeExtent } from './layout.js';

/** Scratch space for one digest, because a `DataView` of each message is slow to make. Zeroed after use. */
const word = /* @__PURE__ */ new Uint8Array(CHECKSUM_BYTES);
const wordView = /* @__PURE__ */ viewOf(word);

/** The hash of a stripe's message: the costly part of its digest, which depends on no other stripe. */
export function hashOf({ compiled }: Layout, message: Uint8Array, extent: StripeExtent): bigint {
  const secret = compiled.code.secrecy !== undefined;
  return compiled.engine.hash(slice(message, 0, message.length - CHECKSUM_BYTES), extent.key, secret);
}

/** Each stripe's message ends in a digest of all the data so far. Stripes must come in order. */
export class DigestChain {
  /** The digest of the last stripe that was sealed or confirmed. */
  previous: bigint;
  private readonly layout: Layout;

  constructor(layout: Layout, previous = layout.key) {
    this.layout = layout;
    this.previous = previous;
  }

  /** Writes the digest at the end of `message`. */
  seal(message: Uint8Array, extent: StripeExtent, hash = hashOf(this.layout, message, extent)): void {
    this.previous = this.digest(hash, extent);
    wordView.setBigUint64(0, this.previous, true);
    message.set(word, message.length - CHECKSUM_BYTES);
    wordView.setBigUint64(0, 0n);
  }

  /** Whether `message` ends in the digest that follows from `previous`. If it does, the chain advances. */
  confirm(message: Uint8Array, extent: StripeExtent, hash = hashOf(this.layout, message, extent)): boolean {
    const digest = this.digest(hash, extent);
    if (digest !== storedDigest(message)) return false;
    this.previous = digest;
    return true;
  }

  private digest(hash: bigint, extent: StripeExtent): bigint {
    return this.layout.hashPair(hash, extent.dataEnd, this.previous);
  }
}

/** The digest that a message ends in. */
export function storedDigest(message: Uint8Array): bigint {
  for (let at = 0; at < CHECKSUM_BYTES; at++) word[at] = message[message.length - CHECKSUM_BYTES + at];
  const digest = wordView.getBigUint64(0, true);
  wordView.setBigUint64(0, 0n);
  return digest;
}
