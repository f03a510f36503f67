// Recovery of one stripe, as a pure function from what was read to a verdict. Nothing in this directory reads a
// file or keeps time, and it writes only to memory that it takes from a `Scratch`. The stripe reader supplies what
// a verdict asks for, and asks again.
import { DigestChain, hashOf, storedDigest } from '../../../format/digest.js';
import { range } from '../../../lists.js';
import { type Candidate, CandidateSearch, decodeWholeBlocks } from './candidates.js';
import {
  allGoodUnitsAgree,
  encodeBlocks,
  hasRedundantShard,
  isRuledOut,
  silentlyCorruptShards,
} from './cross-check.js';
import { type StripePieces, UNREAD } from './pieces.js';
import type { Scratch } from './scratch.js';
import { solveBadPieces } from './solve.js';
import type { Steps } from './steps.js';
import { digestInDataBlock } from './stored-digest.js';
import { mayAcceptWithoutDigest } from './trust.js';
import type { Attempts, Context, Lost, Recovered, Verdict } from './verdict.js';

/** Whether a search has a chance: the stripe is damaged, and k shards have given bytes, good or bad. */
export function isWorthSearching(pieces: StripePieces): boolean {
  const units = range(0, pieces.extent.units);
  const read = pieces.blocks.filter((_, index) =>
    units.some((unit) => pieces.statusOf(index, unit) !== UNREAD),
  );
  return pieces.damaged && read.length >= pieces.layout.compiled.code.k;
}

/**
 * For a stripe that did not simply decode, or whose blocks did not all agree. The steps are:
 *
 * 1. Take the message that is already confirmed, or else solve for the bad pieces and check the digest.
 * 2. Search for a message that the digest confirms (see `CandidateSearch`).
 *
 * Either way, the blocks are then compared with the message, which names the silently corrupt shards.
 */
export function* recoverStripe(pieces: StripePieces, context: Context, scratch: Scratch): Steps<Verdict> {
  let { attempts } = context;
  if (!attempts.decoded && !isWorthSearching(pieces)) {
    const seekData = context.allowLosses && pieces.damaged && context.resync === 'not-tried';
    return seekData
      ? { kind: 'needs-resync', pieces, dataOnly: true }
      : lost(pieces, context, attempts, false);
  }

  const solved = attempts.confirmed || pieces.decodable ? undefined : solveBadPieces(pieces, scratch);
  if (solved) {
    const message = decodeWholeBlocks(solved, scratch);
    const confirmed = digestConfirms(message, pieces, context) ? message : undefined;
    attempts = { ...attempts, decoded: true, confirmed };
  }
  if (!attempts.confirmed) return yield* search(pieces, { ...context, attempts }, scratch);

  const verdict = acceptConfirmed(solved ?? pieces, attempts.confirmed, context, scratch);
  // The secret is known, but its shares do not all agree. The search may find the one that is wrong.
  return verdict ?? (yield* search(pieces, { ...context, attempts, suspect: true }, scratch));
}

function digestConfirms(message: Uint8Array, { layout, extent }: StripePieces, context: Context): boolean {
  const hash = hashOf(layout, message, extent);
  return context.previousDigests.some((digest) =>
    new DigestChain(layout, digest).confirm(message, extent, hash),
  );
}

/** The verdict for a message that was confirmed with no search, unless it is a secret whose shares disagree. */
function acceptConfirmed(
  pieces: StripePieces,
  message: Uint8Array,
  { needsBlocks, suspect }: Context,
  scratch: Scratch,
): Recovered | undefined {
  const accepted = { kind: 'recovered', message, proof: 'digest', searched: false, suspect } as const;
  if (!pieces.layout.compiled.code.secrecy) {
    return { ...accepted, ...compareWith(pieces, encodeBlocks(pieces, message, scratch), suspect) };
  }
  if (!needsBlocks) return { ...accepted, pieces, blocks: 'unchecked', silentlyCorrupt: [] };
  const solved = solveBadPieces(pieces, scratch) ?? pieces;
  if (!allGoodUnitsAgree(solved)) return undefined;
  return { ...accepted, pieces: solved, blocks: 'rebuildable', silentlyCorrupt: [] };
}

/** Replaces a stripe's blocks by the right ones, and names the shards that differ from those under a right checksum. */
function compareWith(pieces: StripePieces, rightBlocks: readonly Uint8Array[], suspect: boolean) {
  const silentlyCorrupt = silentlyCorruptShards(pieces, rightBlocks);
  return {
    pieces: pieces.withComputedBlocks(rightBlocks),
    blocks: 'rebuildable',
    silentlyCorrupt,
    suspect: suspect || silentlyCorrupt.length > 0,
  } as const;
}

function* search(asRead: StripePieces, context: Context, scratch: Scratch): Steps<Verdict> {
  let { attempts } = context;
  const candidates = new CandidateSearch(asRead, context.resync, scratch);
  for (const candidate of candidates.candidates(context.likelyCorrupt)) {
    if (candidate) {
      const { pieces } = candidates;
      if (digestConfirms(candidate.message, pieces, context)) {
        const verdict = acceptCandidate(pieces, candidate, 'digest', context, scratch);
        if (verdict) return verdict;
        attempts = { ...attempts, confirmed: attempts.confirmed ?? scratch.copyOf(candidate.message) };
      } else if (context.maySearchPreviousStripe) return { kind: 'needs-previous-stripe' };

      if (candidate.fromWholeBlocks) {
        const consistent = isConsistent(pieces, candidate);
        const digest = storedDigest(candidate.message);
        attempts = { ...attempts, unverified: { shards: pieces.whole, digest, consistent } };
        const acceptable = consistent && mayAcceptWithoutDigest(context, hasRedundantShard(pieces));
        const verdict = acceptable && acceptCandidate(pieces, candidate, 'checksums', context, scratch);
        if (verdict) return verdict;
      }
    }
    yield;
  }
  const { pieces, needsResync } = candidates;
  if (needsResync) return { kind: 'needs-resync', pieces };
  // Good units gave a message and yet did not settle the stripe, so further good units may.
  const retryWith = attempts.decoded || attempts.unverified ? attempts : undefined;
  const verdict = attempts.confirmed
    ? secretWithoutShares(pieces, attempts.confirmed, attempts, context)
    : lost(pieces, context, attempts, true);
  return { ...verdict, retryWith };
}

function isConsistent({ layout, extent }: StripePieces, { present, blocks }: Candidate): boolean {
  return layout.compiled.isConsistent(present, blocks, extent.pieceSize);
}

/** The verdict for a candidate, unless other evidence in the stripe speaks against it. */
function acceptCandidate(
  pieces: StripePieces,
  candidate: Candidate,
  proof: Recovered['proof'],
  { suspect }: Context,
  scratch: Scratch,
): Recovered | undefined {
  const { message, leftOut } = candidate;
  const accepted = { kind: 'recovered', message, proof, leftOut, searched: true, suspect } as const;
  if (pieces.layout.compiled.code.secrecy) {
    // The digest does not cover the random pieces, so the shares must also agree with each other.
    if (pieces.contradicted || !isConsistent(pieces, candidate)) return undefined;
    if (leftOut === undefined) return { ...accepted, pieces, blocks: 'rebuildable', silentlyCorrupt: [] };
    // The other shares agree, so the stripe is sound without this one, and does not become suspect by it.
    const agreeing = pieces.withoutShard(leftOut);
    return { ...accepted, pieces: agreeing, blocks: 'rebuildable', silentlyCorrupt: [leftOut] };
  }
  const blocks = encodeBlocks(pieces, message, scratch);
  if (proof === 'checksums' && (pieces.contradicted || isRuledOut(pieces, blocks))) return undefined;
  return { ...accepted, ...compareWith(pieces, blocks, suspect) };
}

/** The verdict for a secret that the digest confirms, but of which no set of shares is known to be right. */
function secretWithoutShares(
  pieces: StripePieces,
  message: Uint8Array,
  { unverified }: Attempts,
  { suspect }: Context,
): Recovered {
  const silentlyCorrupt = unverified && !unverified.consistent ? unverified.shards : [];
  return {
    kind: 'recovered',
    message,
    proof: 'digest',
    pieces,
    blocks: unverified ? 'disputed' : 'too-few',
    silentlyCorrupt,
    suspect: suspect || silentlyCorrupt.length > 0,
    searched: true,
  };
}

function lost(pieces: StripePieces, context: Context, attempts: Attempts, searched: boolean): Lost {
  const { decoded, unverified } = attempts;
  // If good units gave a message that was refused, some of them are silently corrupt, and it is unknown which.
  const suspect = context.suspect || unverified !== undefined || (decoded && !context.chainBroken);
  // Shards that agree on a wrong message here may do so in the next stripe too, so that stripe must not be accepted
  // on agreement alone. Requiring it to match the refused message's digest, which is probably intact, ensures that.
  const digest = unverified
    ? { pieces, digest: unverified.digest, digestIsBinding: unverified.consistent }
    : digestInDataBlock(pieces);
  return { kind: 'lost', ...digest, suspect, searched };
}
