// Correction for callers that know which pieces may be wrong, and can check the result.
import { range, sum, waysToChoose } from '../../lists.js';
import type { CompiledCode } from '../compiled-code.js';
import { failingPositions, syndromeOf } from '../syndrome.js';
import { type Piece, SKETCH_BYTES, searchDepth, searchingFinder } from './search.js';

/** Steps of search at one position. The fewer the suspects, the more errors that reaches. */
const MAX_EFFORT = 2 ** 14;
/** The share of all steps that one position may take. */
const EFFORT_SHARE = 1 / 32;
/** Steps for all positions together: so time grows no faster than the shards. */
const LEAST_STEPS = 2 ** 13;
const STEPS_PER_BYTE = 1 / 2;
/** Berlekamp–Massey does about this many products in the time of a step. */
const PRODUCTS_PER_STEP = 64;
/** After this many failures in a row, ever more positions are skipped: they lie in a stretch beyond mending. */
const FAILURES_BEFORE_SKIPPING = 4;
/** So many sound positions end such a stretch. */
const STRETCH_GAP = 8;
/** Once failures outnumber the positions mended by this many, the rest are not worth trying. */
const PATIENCE = 32;

/** The most errors among so many suspects that a random syndrome would seldom pass for. */
function plausibleErrors(suspects: number, checks: number): number {
  let most = 0;
  while (most < suspects && waysToChoose(suspects, most + 1) <= 256 ** (checks - most - 2)) most++;
  return most;
}

/**
 * Mends bytes of the `suspects` in place, and touches no other. It may guess wrong, so checksums must have the
 * last word. For each failing position in turn it yields the pieces changed, or `undefined` if some are left wrong.
 * Throws a `ShardError` if the shards present are too few to decode.
 */
export function* correctSuspects(
  compiled: CompiledCode,
  shards: readonly Uint8Array[],
  present: readonly number[],
  pieceSize: number,
  suspects: readonly Piece[],
): Generator<Piece[] | undefined> {
  const { code } = compiled;
  const syndrome = syndromeOf(compiled, present, shards, pieceSize);
  const unique = Math.floor((code.tolerance - (code.n - present.length)) / 2);
  const reach = Math.max(
    unique,
    plausibleErrors(suspects.length, Math.min(SKETCH_BYTES, syndrome.length / pieceSize)),
  );
  let steps = LEAST_STEPS + STEPS_PER_BYTE * present.length * code.piecesPerShard * pieceSize;
  const effort = Math.min(MAX_EFFORT, EFFORT_SHARE * steps);
  const find =
    code.errorFinder?.(present) ??
    searchingFinder(compiled, { present, pieceSize, syndrome, suspects, reach, effort });
  const keyOf = ({ index, piece }: Piece): number => index * code.piecesPerShard + piece;
  const isSuspect = new Set(suspects.map(keyOf));
  const depth = searchDepth(suspects.length, reach, effort);
  /** Where errors can be computed, all that can be mended is: only failures count. */
  const stepsFor = (errors: number | undefined): number => {
    if (!code.errorFinder)
      return (
        suspects.length + sum(range(1, errors ?? depth).map((size) => waysToChoose(suspects.length, size)))
      );
    return errors === undefined ? (present.length * (present.length - code.k)) / PRODUCTS_PER_STEP : 0;
  };
  let [patience, failuresInARow, toSkip, previous] = [PATIENCE, 0, 0, 0];
  try {
    for (const position of failingPositions(syndrome, pieceSize)) {
      if (position > previous + STRETCH_GAP) [failuresInARow, toSkip] = [0, 0];
      previous = position;
      if (toSkip-- > 0) continue;
      if (patience === 0 || steps < 0) return yield undefined;
      const errors = find(shards, position);
      const changed = errors?.map(({ index, offset }) => ({ index, piece: Math.floor(offset / pieceSize) }));
      const mendable = errors && changed?.every((piece) => isSuspect.has(keyOf(piece)));
      if (mendable) for (const { index, offset, error } of errors) shards[index][offset] ^= error;
      yield mendable ? changed : undefined;
      patience += mendable ? 1 : -1;
      steps -= stepsFor(mendable ? errors.length : undefined);
      failuresInARow = mendable ? 0 : failuresInARow + 1;
      toSkip = Math.floor(2 ** (failuresInARow - FAILURES_BEFORE_SKIPPING));
    }
  } finally {
    if (code.secrecy) syndrome.fill(0);
  }
}
