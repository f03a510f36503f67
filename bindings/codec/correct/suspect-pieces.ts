// Correction for callers that know which pieces may be wrong, and can check the result.
import { waysToChoose } from '../../lists.js';
import type { CompiledCode } from '../compiled-code.js';
import { failingPositions, syndromeOf } from '../syndrome.js';
import { type Piece, SKETCH_BYTES, searchingFinder } from './search.js';

/** Steps of search at one position. The fewer the suspects, the more errors that reaches. */
const EFFORT = 2 ** 14;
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
 * last word. For each failing position in turn it yields the pieces changed, or `undefined` if it is left wrong.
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
  const find =
    code.errorFinder?.(present) ??
    searchingFinder(compiled, { present, pieceSize, syndrome, suspects, reach, effort: EFFORT });
  const keyOf = ({ index, piece }: Piece): number => index * code.piecesPerShard + piece;
  const isSuspect = new Set(suspects.map(keyOf));
  let patience = PATIENCE;
  try {
    for (const position of failingPositions(syndrome, pieceSize)) {
      const errors = find(shards, position);
      const changed = errors?.map(({ index, offset }) => ({ index, piece: Math.floor(offset / pieceSize) }));
      const mendable = errors && changed?.every((piece) => isSuspect.has(keyOf(piece)));
      if (mendable) for (const { index, offset, error } of errors) shards[index][offset] ^= error;
      yield mendable ? changed : undefined;
      patience += mendable ? 1 : -1;
      if (patience === 0) return;
    }
  } finally {
    if (code.secrecy) syndrome.fill(0);
  }
}
