// The product-matrix construction behind `mbr` and `ramp`. The message fills a symmetric d×d matrix M
// whose lower right (d-k)×(d-k) block is zero, and shard i is row i of ΨM.

import { invert, type Solver } from '../../algebra/elimination.js';
import { entryOf, type Matrix, matrixFromRows, matrixOf, rowOf } from '../../algebra/matrix.js';
import { type ProgramBuilder, type Region, ZERO } from '../../engine/builder.js';
import { range, without } from '../../lists.js';
import type { Code } from '../code.js';
import { presentIn } from '../recovery.js';
import { regenerate } from './regenerate.js';

/** A position in the message matrix M, on or above the diagonal. */
export interface Entry {
  readonly row: number;
  readonly column: number;
}

export interface SymmetricDesign {
  readonly k: number;
  /** Ψ, n×d. Any d rows are independent, and so are any k rows of its first k columns. */
  readonly psi: Matrix;
  /** Whether Ψ begins with k unit vectors. If not, its first columns are those of a Vandermonde matrix. */
  readonly systematic: boolean;
  /** Where each piece of the message goes: all the `freeEntries`, in any order. */
  readonly entries: readonly Entry[];
  /** Ψ × a column of M, for a Ψ that allows something faster than the plain product. */
  readonly applyPsi?: (builder: ProgramBuilder, psi: Matrix, column: readonly Region[]) => Region[];
}

/** The B entries that determine M, row by row. */
export function freeEntries(k: number, d: number): Entry[] {
  return range(0, k).flatMap((row) => range(row, d).map((column) => ({ row, column })));
}

/** The message matrix M, with a region for each entry. */
class SymmetricRegions {
  readonly rows: Region[][];

  constructor(size: number) {
    this.rows = range(0, size).map(() => new Array<Region>(size).fill(ZERO));
  }

  set(row: number, column: number, region: Region): void {
    this.rows[row][column] = region;
    this.rows[column][row] = region;
  }
}

/** How many columns of M share most of their decoding matrix. Sharing keeps the programs of large codes small. */
const COLUMNS_PER_BLOCK = 16;

/**
 * Solves ΨM = shards from exactly B pieces. Going from the last column of M to the first, symmetry has
 * already given what lies below the diagonal, so column j < k needs a piece from only j + 1 shards.
 *
 * Rows and columns of M are taken in `order`, and `psi` has the rows of the k shards with its columns
 * in that order. All its leading minors must be non-zero.
 */
function solve(
  builder: ProgramBuilder,
  psi: Matrix,
  order: readonly number[],
  shards: readonly (readonly Region[])[],
  solver: Solver,
): SymmetricRegions {
  const { rows: k, columns: d } = psi;
  const work = matrixOf(k, d + k, (row, column) =>
    column < d ? entryOf(psi, row, column) : Number(column - d === row),
  );
  // With `count` pivots, the first `count` entries of a column of M are written in the pieces of that
  // many shards and in the entries after them. `leading` has all those rows; `own` those of the last block.
  const own: Matrix[] = [];
  const leading: Matrix[] = [];
  for (let count = 1; count <= k; count++) {
    solver.reduce(work, count, count);
    const rowsFrom = (first: number): Matrix =>
      matrixOf(count - first, d, (row, column) =>
        entryOf(work, first + row, column < count ? d + column : column),
      );
    own[count] = rowsFrom(count - 1 - ((count - 1) % COLUMNS_PER_BLOCK));
    if (count % COLUMNS_PER_BLOCK === 0 || count === k) leading[count] = rowsFrom(0);
  }

  const message = new SymmetricRegions(d);
  for (let at = d - 1; at >= 0; at--) {
    const column = order[at];
    for (let count = Math.min(at + 1, k); count > 0; ) {
      const matrix = leading[count] ?? own[count];
      const sources = order.map((row, i) => (i < count ? shards[i][column] : message.rows[column][row]));
      count -= matrix.rows;
      for (const [i, region] of builder.apply(matrix, sources).entries())
        message.set(order[count + i], column, region);
    }
  }
  return message;
}

export function symmetricCode(
  { k, psi, systematic, entries, applyPsi }: SymmetricDesign,
  solver: Solver,
): Omit<Code, 'spec' | 'dataPieces'> {
  const { rows: n, columns: d } = psi;
  return {
    n,
    k,
    piecesPerShard: d,
    systematic,
    tolerance: n - k,
    encode(builder, pieces) {
      const message = new SymmetricRegions(d);
      for (const [at, { row, column }] of entries.entries()) message.set(row, column, pieces[at]);
      const columns = message.rows.map(
        (column) => applyPsi?.(builder, psi, column) ?? builder.apply(psi, column),
      );
      return range(0, n).map((index) => columns.map((column) => column[index]));
    },
    decode(builder, shards) {
      const used = presentIn(shards).slice(0, k);
      if (used.length < k) return undefined;
      // Rows of M that a shard holds unchanged go first, because they then cost no work.
      const held = systematic ? used.filter((index) => index < k) : [];
      const order = [...held, ...without(range(0, d), held)];
      const rows = matrixOf(k, d, (row, column) => entryOf(psi, used[row], order[column]));
      const pieces = used.map((index) => shards[index] as Region[]);
      const message = solve(builder, rows, order, pieces, solver);
      return entries.map(({ row, column }) => message.rows[row][column]);
    },
    repairMethods: {
      // Helper h sends ψ_h·M·ψ_f. Any d of those give M·ψ_f, which by symmetry is shard f.
      regenerate: regenerate({
        d,
        piecesPerShard: d,
        probe: (lost) => rowOf(psi, lost),
        repairMatrix: (_, helpers) =>
          invert(matrixFromRows(helpers.map((index) => rowOf(psi, index))), solver),
      }),
    },
  };
}
