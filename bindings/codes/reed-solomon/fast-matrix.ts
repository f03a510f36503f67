import type { Solver } from '../../algebra/elimination.js';
import { type Matrix, matrixOf } from '../../algebra/matrix.js';
import { type Rebuild, rebuildByRank } from '../systematic.js';

// Every square part of this table is invertible, so each top left corner is an MDS code. The entries
// are small, and neighbouring columns share bits, to suit the shift-and-XOR kernel. Frozen: stored
// shards depend on it.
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

export function fastRebuild(parity: Matrix, solver: Solver): Rebuild {
  return rebuildByRank(parity, solver);
}
