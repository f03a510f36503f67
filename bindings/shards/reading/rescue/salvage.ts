import { entryOf, matrixOf, rowOf, zeroMatrix } from '../../../algebra/matrix.js';
import { NO_BYTES, partAt, sameBytes } from '../../../bytes.js';
import type { CompiledCode } from '../../../codec/compiled-code.js';
import { syndromeOf } from '../../../codec/syndrome.js';
import { ifDecodable } from '../../../codes/recovery.js';
import { ProgramBuilder } from '../../../engine/builder.js';
import { writeChecksums } from '../../../format/checksums.js';
import { CHECKSUM_BYTES, type Layout, type Place } from '../../../format/layout.js';
import { ascending, range } from '../../../lists.js';
import type { StripeState } from '../stripe-state.js';

/** Bounds on the system that is solved: its unknowns, and those times the pieces of a stripe. */
const MAX_BAD_PIECES = 512;
const MAX_ENTRIES = 2 ** 24;
/** A checksum may be damaged too. That of a wrong unit has so many bytes right once in 60 million times. */
const TELLING_BYTES = 4;

/**
 * For a stripe with too few whole blocks: solves for its `bad` pieces one by one, from the
 * good pieces of every shard. Returns the shards whose blocks are then whole, or none.
 *
 * With the bad pieces zeroed, the syndrome is H·x, where x are their true values. Running the syndrome on
 * unit vectors gives the columns of H, whatever the code; if those are independent, they give x.
 */
function salvage(
  compiled: CompiledCode,
  blocks: readonly Uint8Array[],
  { units, pieceSize }: Place,
  bad: readonly (readonly number[])[],
): number[] {
  const { code, engine } = compiled;
  let room = Math.min(MAX_BAD_PIECES, MAX_ENTRIES / (code.n * units));
  const present = ascending(
    range(0, code.n)
      .filter((index) => bad[index].length < units)
      .sort((a, b) => bad[a].length - bad[b].length)
      .filter((index) => {
        room -= bad[index].length;
        return room >= 0;
      }),
  );
  const unknowns = present.flatMap((index) => bad[index].map((piece) => ({ index, piece })));
  const count = unknowns.length;
  if (count === 0 || present.length < code.k) return [];

  const probes = blocks.map(() => NO_BYTES);
  for (const index of present) probes[index] = new Uint8Array(units * count);
  for (const [at, { index, piece }] of unknowns.entries()) probes[index][piece * count + at] = 1;
  const checks = ifDecodable(() => syndromeOf(compiled, present, probes, count));
  if (!checks) return [];

  // Reducing [Hᵀ | I] picks independent rows of H, and leaves the transpose of their inverse on the right.
  const rows = checks.length / count;
  const work = zeroMatrix(count, rows + count);
  for (let at = 0; at < count; at++) {
    const line = rowOf(work, at);
    for (let row = 0; row < rows; row++) line[row] = checks[row * count + at];
    line[rows + at] = 1;
  }
  const pivots = engine.reduce(work, count, rows);
  const chosen = range(0, rows).filter((row) => pivots[row] >= 0);
  if (chosen.length < count) return [];
  const inverse = matrixOf(count, count, (unknown, at) => entryOf(work, pivots[chosen[at]], rows + unknown));

  const pieces = unknowns.map(({ index, piece }) =>
    blocks[index].subarray(piece * pieceSize, (piece + 1) * pieceSize).fill(0),
  );
  const syndrome = syndromeOf(compiled, present, blocks, pieceSize);
  const builder = new ProgramBuilder();
  const regions = builder.input(rows);
  const solved = builder.apply(
    inverse,
    chosen.map((row) => regions[row]),
  );
  const program = builder.build(
    solved.map((region) => [region]),
    code.secrecy !== undefined,
  );
  engine.run(program, [syndrome], pieces, pieceSize);
  syndrome.fill(0);
  return present;
}

/**
 * Whether a `block` that was worked out has a unit that neither the bad one `read` nor its checksum bears out.
 * Only checksums that are known to be their units' own count, unless all are `believed`.
 */
export function refutes(
  layout: Layout,
  state: StripeState,
  index: number,
  read: Uint8Array,
  block: Uint8Array,
  believed = false,
): boolean {
  const { place, checksums } = state.stripe;
  const computed = new Uint8Array(CHECKSUM_BYTES);
  return range(0, place.units).some((unit) => {
    if (!(believed ? state.isBad(index, unit) : state.hasOwnChecksum(index, unit))) return false;
    const stored = partAt(checksums[index], unit, CHECKSUM_BYTES);
    const bytes = partAt(block, unit, place.unitSize);
    if (!stored.some(Boolean) || sameBytes(partAt(read, unit, place.unitSize), bytes)) return false;
    writeChecksums(layout, place, index, bytes, computed, unit);
    return stored.filter((byte, at) => byte === computed[at]).length < TELLING_BYTES;
  });
}

/**
 * Makes whole the blocks that `salvage` can. Says whether there were any. Solving uses up the checks that
 * would expose a lie, so the checksums of the bad pieces stand in for them.
 */
export function solveBadPieces(layout: Layout, state: StripeState): boolean {
  if (!state.hasBrokenBlock()) return false;
  const { place, blocks } = state.stripe;
  const lacking = state.lacking();
  const isBroken = ({ length }: readonly number[]): boolean => length > 0 && length < place.units;
  const asRead = blocks.map((block, index) => (isBroken(lacking[index]) ? block.slice() : NO_BYTES));
  const solved = salvage(layout.compiled, blocks, place, lacking);
  for (const index of solved) {
    state.contradicted ||= refutes(layout, state, index, asRead[index], blocks[index]);
    for (let unit = 0; unit < place.units; unit++) state.markGood(index, unit);
  }
  for (const block of asRead) block.fill(0);
  return solved.length > 0;
}
