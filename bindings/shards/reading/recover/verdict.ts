// What recovery is told about a stripe besides its pieces, and what it answers.
import type { ResyncState } from './candidates.js';
import type { StripePieces } from './pieces.js';

/** A message that all the whole blocks of a stripe decode to, but that no digest has confirmed. */
export interface UnverifiedDecode {
  readonly shards: readonly number[];
  /** The digest that the message ends in. */
  readonly digest: bigint;
  /** Whether those shards belong to one codeword. */
  readonly consistent: boolean;
}

/** What attempts to decode this stripe have shown so far. It is carried over when the stripe is read again. */
export interface Attempts {
  /** Whether good units alone gave a message, with no search, whether or not the digest then confirmed it. */
  readonly decoded: boolean;
  /** A message that the digest has confirmed. What remains is to find out which blocks are right. */
  readonly confirmed?: Uint8Array;
  readonly unverified?: UnverifiedDecode;
}

export interface Context {
  /** What the digest of the previous stripe may be. A message is confirmed if its digest follows from any of them. */
  readonly previousDigests: readonly bigint[];
  /** Whether the previous stripe was only read for its digest, so that searching it may give other digests. */
  readonly maySearchPreviousStripe: boolean;
  /** Whether the previous digest was lost with its stripe, so that even the right message may not match. */
  readonly chainBroken: boolean;
  /** Whether the operation goes on after a lost stripe: verifying, and partial decoding or repair. */
  readonly allowLosses: boolean;
  /** Whether the operation needs the stripe's blocks to be right, and not just its message: verifying and repair. */
  readonly needsBlocks: boolean;
  /** Whether this stripe is already known, or believed, to have a silently corrupt unit. */
  readonly suspect: boolean;
  /** Whether the operation has lost an earlier stripe to silent corruption. */
  readonly sawSilentCorruption: boolean;
  /** The shard that was silently corrupt in an earlier stripe. A faulty machine tends to corrupt many. */
  readonly likelyCorrupt?: number;
  readonly resync: ResyncState;
  readonly attempts: Attempts;
}

interface Conclusion {
  /** The stripe with all that recovery has made good. */
  readonly pieces: StripePieces;
  /** `Context.suspect`, or true if recovery has found new signs of silent corruption. */
  readonly suspect: boolean;
  /** Whether it took a search. If not, the stripe as it was read gave the message, at most by solving. */
  readonly searched: boolean;
  /** Set if late sources, or other copies of the shards, may give a better verdict. Pass it to the next attempt. */
  readonly retryWith?: Attempts;
}

export interface Recovered extends Conclusion {
  readonly kind: 'recovered';
  readonly message: Uint8Array;
  /**
   * What shows the message to be right. Checksums are a weaker proof, which `mayAcceptWithoutDigest` permits only
   * after a lost stripe. The stripe reader treats both alike.
   */
  readonly proof: 'digest' | 'checksums';
  /**
   * Whether shards can be rebuilt from the whole blocks of `pieces`. Anything but `rebuildable` happens only to a
   * secret, whose message does not determine its shares: they contradict each other (`disputed`), too few are
   * whole (`too-few`), or the operation did not ask (`unchecked`).
   */
  readonly blocks: 'rebuildable' | 'disputed' | 'too-few' | 'unchecked';
  /** The shards that are wrong under a right checksum. If shares are `disputed`, all that may be. */
  readonly silentlyCorrupt: readonly number[];
  /** The shard that had to be left out to get the message. */
  readonly leftOut?: number;
}

export interface Lost extends Conclusion {
  readonly kind: 'lost';
  /** The best guess at the stripe's own digest, if there is one. It may still confirm the next stripe. */
  readonly digest: bigint | undefined;
  /** Whether the next stripe must match that digest. If not, the chain of digests is broken here. */
  readonly digestIsBinding: boolean;
}

/** Recovery cannot go on until the files have been searched for blocks at other offsets. */
export interface NeedsResync {
  readonly kind: 'needs-resync';
  /** The stripe to start from. */
  readonly pieces: StripePieces;
  /** Whether the stripe is lost whatever is found, so that only its data pieces are worth looking for. */
  readonly dataOnly?: boolean;
}

/** A message does not match the previous digest, which may itself be wrong: the previous stripe must be searched. */
export interface NeedsPreviousStripe {
  readonly kind: 'needs-previous-stripe';
}

export type Verdict = Recovered | Lost | NeedsResync | NeedsPreviousStripe;
