import { divide, multiply } from './field.js';

/** A matrix over GF(256), stored row by row. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly data: Uint8Array;
}

/** V8 takes a microsecond to give an array of over 64 bytes its own buffer, so small matrices share one. */
const SHARED_BYTES = 2048;
let shared: ArrayBuffer;
let sharedLeft = 0;

export function zeroMatrix(rows: number, columns: number): Matrix {
  const size = rows * columns;
  if (size <= 64 || size > SHARED_BYTES / 4) return { rows, columns, data: new Uint8Array(size) };
  if (sharedLeft < size) [shared, sharedLeft] = [new ArrayBuffer(SHARED_BYTES), SHARED_BYTES];
  sharedLeft -= size;
  return { rows, columns, data: new Uint8Array(shared, sharedLeft, size) };
}

export function matrixOf(
  rows: number,
  columns: number,
  entry: (row: number, column: number) => number,
): Matrix {
  const matrix = zeroMatrix(rows, columns);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) matrix.data[row * columns + column] = entry(row, column);
  }
  return matrix;
}

export function matrixFromRows(rows: readonly ArrayLike<number>[]): Matrix {
  return matrixOf(rows.length, rows[0]?.length ?? 0, (row, column) => rows[row][column]);
}

export function entryOf(matrix: Matrix, row: number, column: number): number {
  return matrix.data[row * matrix.columns + column];
}

/** A view of one row, not a copy. */
export function rowOf(matrix: Matrix, row: number): Uint8Array {
  return matrix.data.subarray(row * matrix.columns, (row + 1) * matrix.columns);
}

/**
 * The matrix whose entry (r, c) is 1/(x_r + y_c). If all x and y are distinct, every square submatrix is
 * invertible.
 */
export function cauchyMatrix(xs: readonly number[], ys: readonly number[]): Matrix {
  return matrixOf(xs.length, ys.length, (row, column) => divide(1, xs[row] ^ ys[column]));
}

export function product(left: Matrix, right: Matrix): Matrix {
  return matrixOf(left.rows, right.columns, (row, column) => {
    let total = 0;
    for (let i = 0; i < left.columns; i++)
      total ^= multiply(entryOf(left, row, i), entryOf(right, i, column));
    return total;
  });
}
