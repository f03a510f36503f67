// Finds the digest that a damaged stripe ends in, for checking the stripe after it.
import { storedDigest } from '../../../format/digest.js';
import { plainShards } from '../../stripes/stripe.js';
import { CandidateSearch, decodeWholeBlocks, type ResyncState } from './candidates.js';
import type { StripePieces } from './pieces.js';
import type { Scratch } from './scratch.js';
import { solveBadPieces } from './solve.js';
import type { Steps } from './steps.js';
import type { Lost, NeedsResync } from './verdict.js';

type StoredDigest = Pick<Lost, 'pieces' | 'digest' | 'digestIsBinding'>;

/** The digest at the end of the last data block, if the code stores data as it is. It is binding if its unit is good. */
export function digestInDataBlock(pieces: StripePieces): StoredDigest {
  const index = plainShards(pieces.layout.compiled.code) - 1;
  if (index < 0) return { pieces, digest: undefined, digestIsBinding: false };
  const digestIsBinding = pieces.isGood(index, pieces.extent.units - 1);
  return { pieces, digest: storedDigest(pieces.blocks[index]), digestIsBinding };
}

/** The digest that the good units of a stripe support, once it has been solved or corrected as far as need be. */
export function* likeliestDigest(
  pieces: StripePieces,
  resync: ResyncState,
  scratch: Scratch,
): Steps<(StoredDigest & { kind: 'digest' }) | NeedsResync> {
  const found = (message: Uint8Array, from: StripePieces) =>
    ({ kind: 'digest', pieces: from, digest: storedDigest(message), digestIsBinding: true }) as const;
  const solved = pieces.decodable ? undefined : solveBadPieces(pieces, scratch);
  if (solved) return found(decodeWholeBlocks(solved, scratch), solved);
  const search = new CandidateSearch(pieces, resync, scratch);
  for (const candidate of search.candidates()) {
    if (candidate?.fromWholeBlocks) return found(candidate.message, search.pieces);
    yield;
  }
  if (search.needsResync) return { kind: 'needs-resync', pieces: search.pieces };
  return { kind: 'digest', ...digestInDataBlock(search.pieces) };
}

/** Adds to `digests` every digest that a stripe may end in if some of its units are silently corrupt. */
export function* collectDigests(
  digests: Set<bigint>,
  pieces: StripePieces,
  resync: ResyncState,
  scratch: Scratch,
): Steps<{ kind: 'collected' } | NeedsResync> {
  const search = new CandidateSearch(pieces, resync, scratch);
  for (const candidate of search.candidates()) {
    if (candidate) digests.add(storedDigest(candidate.message));
    yield;
  }
  return search.needsResync ? { kind: 'needs-resync', pieces: search.pieces } : { kind: 'collected' };
}
