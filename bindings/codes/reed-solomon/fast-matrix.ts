import { invert, type Solver } from '../../algebra/elimination.js';
import { entryOf, type Matrix, matrixOf } from '../../algebra/matrix.js';
import { ZERO } from '../../engine/builder.js';
import { range } from '../../lists.js';
import { sumMatrix } from '../checks.js';
import { type Rebuild, rebuildByRank } from '../systematic.js';

// The parity rows of the `fast` matrix. Every square submatrix is invertible, so each top left corner is an MDS
// code. The entries are small, and neighbouring columns share bits, so that shifts and XORs compute them cheaply.
// Never change them: stored shards depend on them.
const FAST_ROWS = [
  [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1],
  [4, 5, 1, 3, 2, 6, 8, 10, 9, 13, 7, 11, 14, 12, 18, 20, 25, 24, 28, 30],
  [3, 2, 4, 6, 1, 5, 8, 12, 11, 9, 10, 15, 16, 17, 26, 27, 7, 13, 19, 18],
  [8, 12, 4, 5, 3, 2, 1, 9, 14, 10, 6, 7, 20, 21, 24, 16, 17, 19, 25, 30],
];

export function fastParity(n: number, k: number): Matrix {
  const [rows, columns] = [FAST_ROWS.length, FAST_ROWS[0].length];
  if (n - k > rows || k > columns) {
    throw new RangeError(
      `matrix "fast" needs k ≤ ${columns} and n - k ≤ ${rows}, got k = ${k} and n - k = ${n - k}`,
    );
  }
  return matrixOf(n - k, k, (row, column) => FAST_ROWS[row][column]);
}

/**
 * Rebuilds shards of the `fast` matrix through syndromes. Plain recovery rows are dense, and would gain nothing
 * from the small entries. So the data that is present is first subtracted, by shifts and XORs, from as many
 * parities as there are losses. Only the square system that remains needs tables.
 */
export function fastRebuild(parity: Matrix, solver: Solver): Rebuild {
  const k = parity.columns;
  const byRank = rebuildByRank(parity, solver);
  return (builder, shards, wanted) => {
    const pieces = range(0, k + parity.rows).map((index) => shards[index]?.[0] ?? ZERO);
    const lost = range(0, k).filter((index) => !shards[index]);
    const rows = range(0, parity.rows)
      .filter((row) => shards[k + row])
      .slice(0, lost.length);
    if (rows.length < lost.length) return undefined;
    // The syndromes solve for all the lost data. If fewer shards than that are wanted, their recovery rows cost
    // less.
    const few = wanted.length < Math.max(2, lost.length);
    if (few || (solver.rowsAreCheap && lost.length > 2)) return byRank(builder, shards, wanted);

    // The first parity row is all ones. It gives one lost shard as a sum of the others, and eliminates that shard
    // from the other rows.
    const summed = rows[0] === 0 ? lost.shift() : undefined;
    if (summed !== undefined) rows.shift();
    const check = (at: number, shard: number): number => {
      const own = shard < k ? entryOf(parity, rows[at], shard) : Number(shard === k + rows[at]);
      return summed !== undefined && shard <= k ? own ^ entryOf(parity, rows[at], summed) : own;
    };
    const syndromes = builder.apply(matrixOf(rows.length, pieces.length, check), pieces);
    const square = matrixOf(rows.length, lost.length, (at, loss) => check(at, lost[loss]));
    const solved = builder.apply(invert(square, solver), syndromes);
    for (const [at, index] of lost.entries()) pieces[index] = solved[at];
    if (summed !== undefined) [pieces[summed]] = builder.apply(sumMatrix(k + 1), pieces.slice(0, k + 1));
    const data = pieces.slice(0, k);
    const all = [...data, ...builder.apply(parity, data)];
    return wanted.map((index) => [all[index]]);
  };
}
