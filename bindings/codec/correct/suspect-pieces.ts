// Correction for callers that know which pieces may be wrong, and can check the result.
import { range, sum, waysToChoose } from '../../lists.js';
import type { CompiledCode } from '../compiled-code.js';
import { failingPositions, syndromeOf } from '../syndrome.js';
import { type Piece, SKETCH_BYTES, searchDepth, searchingFinder } from './search.js';

/** The most search steps for one byte position. With fewer suspects, that many steps find more errors. */
const MAX_EFFORT = 2 ** 14;
/** The share of all steps that one position may take. */
const EFFORT_SHARE = 1 / 32;
/** The budget for all positions together is this plus `STEPS_PER_BYTE`, so time is linear in the shards' size. */
const BASE_STEPS = 2 ** 13;
const STEPS_PER_BYTE = 1 / 2;
/** Berlekamp–Massey does about this many products in the time of a step. */
const PRODUCTS_PER_STEP = 64;
/** After this many failures in a row, positions are skipped exponentially: they lie in an uncorrectable burst. */
const FAILURES_BEFORE_SKIPPING = 4;
/** This many consistent positions in a row end a burst of errors. */
const BURST_GAP = 8;
/** Correction gives up once the failed positions outnumber the corrected ones by this many. */
const MAX_NET_FAILURES = 32;

/** The most errors among the suspects for which a random syndrome of `checks` bytes would seldom have a solution. */
function plausibleErrors(suspects: number, checks: number): number {
  let most = 0;
  while (most < suspects && waysToChoose(suspects, most + 1) <= 256 ** (checks - most - 2)) most++;
  return most;
}

/**
 * Corrects bytes of the `suspects` in place, and changes no other piece. It may guess wrong, so the caller must
 * confirm the result by checksums. For each inconsistent byte position in turn it yields the pieces that it changed,
 * or `undefined` if it left errors there. Throws a `ShardError` if the shards present are too few to decode.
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
  let steps = BASE_STEPS + STEPS_PER_BYTE * present.length * code.piecesPerShard * pieceSize;
  const effort = Math.min(MAX_EFFORT, EFFORT_SHARE * steps);
  const find =
    code.errorFinder?.(present) ??
    searchingFinder(compiled, { present, pieceSize, syndrome, suspects, reach, effort });
  const keyOf = ({ index, piece }: Piece): number => index * code.piecesPerShard + piece;
  const isSuspect = new Set(suspects.map(keyOf));
  const depth = searchDepth(suspects.length, reach, effort);
  /** The steps to charge for one position. With an algebraic error finder, only failures are charged. */
  const stepsFor = (errors: number | undefined): number => {
    if (!code.errorFinder)
      return (
        suspects.length + sum(range(1, errors ?? depth).map((size) => waysToChoose(suspects.length, size)))
      );
    return errors === undefined ? (present.length * (present.length - code.k)) / PRODUCTS_PER_STEP : 0;
  };
  let [failuresLeft, failuresInARow, toSkip, previous] = [MAX_NET_FAILURES, 0, 0, 0];
  try {
    for (const position of failingPositions(syndrome, pieceSize)) {
      if (position > previous + BURST_GAP) [failuresInARow, toSkip] = [0, 0];
      previous = position;
      if (toSkip-- > 0) continue;
      if (failuresLeft === 0 || steps < 0) return yield undefined;
      const errors = find(shards, position);
      const changed = errors?.map(({ index, offset }) => ({ index, piece: Math.floor(offset / pieceSize) }));
      const correctable = errors && changed?.every((piece) => isSuspect.has(keyOf(piece)));
      if (correctable) for (const { index, offset, error } of errors) shards[index][offset] ^= error;
      yield correctable ? changed : undefined;
      failuresLeft += correctable ? 1 : -1;
      steps -= stepsFor(correctable ? errors.length : undefined);
      failuresInARow = correctable ? 0 : failuresInARow + 1;
      toSkip = Math.floor(2 ** (failuresInARow - FAILURES_BEFORE_SKIPPING));
    }
  } finally {
    if (code.secrecy) syndrome.fill(0);
  }
}
