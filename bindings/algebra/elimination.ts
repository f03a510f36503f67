import { divide, multiply } from './field.js';
import { entryOf, type Matrix, matrixOf, rowOf } from './matrix.js';

/** Gauss–Jordan elimination. Every engine has one, and they all give the same result. */
export interface Solver {
  /**
   * Whether the engine computes four rows of a product in about the time of one, so that saving rows gains nothing.
   */
  readonly rowsAreCheap?: boolean;

  /**
   * Reduces `matrix` in place. Each of the first `pivotColumns` columns in turn takes as its pivot the
   * first unused row, among the first `pivotRows`, that is non-zero there. The pivot becomes 1 and the
   * rest of its column 0. Rows stay where they are.
   * @returns for each of those columns its pivot row, or -1 where it has none.
   */
  reduce(matrix: Matrix, pivotRows: number, pivotColumns: number): Int32Array;
}

/** `Solver.reduce` in plain TypeScript. */
export function reduce(matrix: Matrix, pivotRows: number, pivotColumns: number): Int32Array {
  const { rows, columns, data } = matrix;
  const pivots = new Int32Array(pivotColumns).fill(-1);
  const used = new Uint8Array(pivotRows);
  // Each multiple of the pivot row is made once, then added four bytes at a time.
  const words = Math.ceil(columns / 4);
  const work = new Int32Array((rows + 256) * words);
  const bytes = new Uint8Array(work.buffer);
  const multiples = rows * words;
  const known = new Uint8Array(256);
  for (let row = 0; row < rows; row++) bytes.set(rowOf(matrix, row), row * words * 4);

  for (let column = 0; column < pivotColumns; column++) {
    let pivot = 0;
    while (pivot < pivotRows && (used[pivot] || bytes[pivot * words * 4 + column] === 0)) pivot++;
    if (pivot === pivotRows) continue;
    used[pivot] = 1;
    pivots[column] = pivot;
    const start = pivot * words * 4;
    const scale = divide(1, bytes[start + column]);
    for (let i = column; i < columns; i++) bytes[start + i] = multiply(bytes[start + i], scale);
    known.fill(0);
    const first = column >> 2;
    for (let row = 0; row < rows; row++) {
      const factor = bytes[row * words * 4 + column];
      if (factor === 0 || row === pivot) continue;
      const multiple = multiples + factor * words;
      if (!known[factor]) {
        known[factor] = 1;
        for (let i = first * 4; i < columns; i++)
          bytes[multiple * 4 + i] = multiply(bytes[start + i], factor);
      }
      for (let i = first, at = row * words; i < words; i++) work[at + i] ^= work[multiple + i];
    }
  }
  for (let row = 0; row < rows; row++) {
    data.set(bytes.subarray(row * words * 4, row * words * 4 + columns), row * columns);
  }
  return pivots;
}

export function rank(matrix: Matrix, solver: Solver): number {
  const pivots = solver.reduce({ ...matrix, data: matrix.data.slice() }, matrix.rows, matrix.columns);
  return pivots.filter((pivot) => pivot >= 0).length;
}

/** The inverse of a square matrix. Throws a `RangeError` if it is singular, which callers rule out beforehand. */
export function invert(matrix: Matrix, solver: Solver): Matrix {
  const size = matrix.rows;
  const work = matrixOf(size, 2 * size, (row, column) =>
    column < size ? entryOf(matrix, row, column) : Number(column - size === row),
  );
  const pivots = solver.reduce(work, size, size);
  if (pivots.includes(-1)) throw new RangeError('the matrix is singular');
  return matrixOf(size, size, (row, column) => entryOf(work, pivots[row], size + column));
}
