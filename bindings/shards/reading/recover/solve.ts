// Erasure decoding piece by piece, for codes with several pieces to a block. Where too few blocks are whole, the
// good pieces of the partly good blocks may still determine the bad ones.
//
// With the bad pieces zeroed, the syndrome is H·x, where x are their true values. Running the syndrome on unit
// vectors gives the columns of H, whatever the code. If those columns are independent, they give x.
import { entryOf, matrixOf, rowOf, zeroMatrix } from '../../../algebra/matrix.js';
import { NO_BYTES, partAt } from '../../../bytes.js';
import type { Piece } from '../../../codec/correct/search.js';
import { syndromeOf } from '../../../codec/syndrome.js';
import { ifDecodable } from '../../../codes/recovery.js';
import { ProgramBuilder } from '../../../engine/builder.js';
import type { Program } from '../../../engine/program.js';
import { ascending, range } from '../../../lists.js';
import { checksumRulesOut } from './cross-check.js';
import { COMPUTED, type StripePieces, type UnitChange } from './pieces.js';
import type { Scratch } from './scratch.js';

/** Bounds on the linear system: its unknowns, and its unknowns times the pieces of a stripe. */
const MAX_UNKNOWNS = 512;
const MAX_ENTRIES = 2 ** 24;

interface Solver {
  /** The shards that take part. Their blocks are all whole afterwards. */
  readonly present: readonly number[];
  readonly unknowns: readonly Piece[];
  /** From the syndrome of the `present` shards to the `unknowns`. */
  readonly program: Program;
}

/** Each stripe's system is reduced once, although several steps of a recovery may ask for its solution. */
const solvers = /* @__PURE__ */ new WeakMap<StripePieces, Solver | undefined>();

/** The shards with some good piece, least damaged first, for as long as the system stays within its bounds. */
function shardsToSolveWith({ lacking, extent }: StripePieces): number[] {
  let room = Math.min(MAX_UNKNOWNS, MAX_ENTRIES / (lacking.length * extent.units));
  return ascending(
    range(0, lacking.length)
      .filter((index) => lacking[index].length < extent.units)
      .sort((a, b) => lacking[a].length - lacking[b].length)
      .filter((index) => {
        room -= lacking[index].length;
        return room >= 0;
      }),
  );
}

function makeSolver(pieces: StripePieces): Solver | undefined {
  const { compiled } = pieces.layout;
  const { code, engine } = compiled;
  const present = shardsToSolveWith(pieces);
  const unknowns = present.flatMap((index) => pieces.lacking[index].map((piece) => ({ index, piece })));
  const count = unknowns.length;
  if (count === 0 || present.length < code.k) return undefined;

  const unitVectors = pieces.blocks.map(() => NO_BYTES);
  for (const index of present) unitVectors[index] = new Uint8Array(pieces.extent.units * count);
  for (const [at, { index, piece }] of unknowns.entries()) unitVectors[index][piece * count + at] = 1;
  const checks = ifDecodable(() => syndromeOf(compiled, present, unitVectors, count));
  if (!checks) return undefined;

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
  if (chosen.length < count) return undefined;
  const inverse = matrixOf(count, count, (unknown, at) => entryOf(work, pivots[chosen[at]], rows + unknown));

  const builder = new ProgramBuilder();
  const syndrome = builder.input(rows);
  const solved = builder.apply(
    inverse,
    chosen.map((row) => syndrome[row]),
  );
  const outputs = solved.map((region) => [region]);
  return { present, unknowns, program: builder.build(outputs, code.secrecy !== undefined) };
}

function solverFor(pieces: StripePieces): Solver | undefined {
  if (!solvers.has(pieces)) solvers.set(pieces, pieces.hasPartlyGoodBlock ? makeSolver(pieces) : undefined);
  return solvers.get(pieces);
}

/** Whether `solveBadPieces` would succeed. That depends on which pieces are good, and not on their bytes. */
export function isSolvable(pieces: StripePieces): boolean {
  return solverFor(pieces) !== undefined;
}

/**
 * The stripe with its partly good blocks made whole, which is then decodable; or `undefined` if the good pieces
 * do not determine the bad ones. Solving uses up the parity checks that would expose a silently corrupt piece. So
 * the solution is compared with the stored checksums of the bad pieces, and a mismatch sets `contradicted`.
 */
export function solveBadPieces(pieces: StripePieces, scratch: Scratch): StripePieces | undefined {
  const solver = solverFor(pieces);
  if (!solver) return undefined;
  const { present, unknowns, program } = solver;
  const { compiled } = pieces.layout;
  const { pieceSize } = pieces.extent;
  const blocks = [...pieces.blocks];
  const incomplete = present.filter((index) => pieces.lacking[index].length > 0);
  for (const index of incomplete) blocks[index] = scratch.copyOf(blocks[index]);
  const solutions = unknowns.map(({ index, piece }) => partAt(blocks[index], piece, pieceSize).fill(0));
  const syndrome = syndromeOf(compiled, present, blocks, pieceSize);
  compiled.engine.run(program, [syndrome], solutions, pieceSize);
  syndrome.fill(0);

  const changes = unknowns.map(
    ({ index, piece }, at): UnitChange => ({ index, unit: piece, status: COMPUTED, bytes: solutions[at] }),
  );
  const contradicted = incomplete.some((index) => checksumRulesOut(pieces, index, blocks[index]));
  return pieces.withUnits(changes, scratch, pieces.contradicted || contradicted);
}
