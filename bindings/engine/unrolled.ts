// Recognises the matrices that have an unrolled kernel. scripts/kernels/ generates those kernels.
import type { Coefficients } from './program.js';

/** The matrix that one unrolled kernel computes. */
export interface UnrolledKernel {
  readonly rows: number;
  /** The entries, row by row. */
  readonly data: readonly number[];
  /** The kernel can stop after this many rows, or after any later row. Default: all of them. */
  readonly fewestRows?: number;
  /** The kernel is still worth running with this many of its columns, and zeros for the others. Default: all. */
  readonly fewestColumns?: number;
}

export interface UnrolledMatch {
  /** The kernel's place in the list. */
  readonly number: number;
  /** For each column of the kernel, the column of the matrix that equals it, or -1 if none does. */
  readonly columnOf: readonly number[];
}

/** The first of the `kernels` that computes `matrix`, whose columns may be in any order. */
export function findUnrolled(
  matrix: Coefficients,
  kernels: readonly UnrolledKernel[],
): UnrolledMatch | undefined {
  const { rows, columns } = matrix;
  for (let number = 0; number < kernels.length; number++) {
    const kernel = kernels[number];
    const width = kernel.data.length / kernel.rows;
    if (rows > kernel.rows || rows < (kernel.fewestRows ?? kernel.rows)) continue;
    if (columns > width || columns < (kernel.fewestColumns ?? width)) continue;
    const columnOf = matchColumns(matrix, kernel.data, width);
    if (columnOf) return { number, columnOf };
  }
  return undefined;
}

/** `undefined` unless each column of the matrix equals a different column of a kernel's `entries`. */
function matchColumns(
  { rows, columns, data }: Coefficients,
  entries: readonly number[],
  width: number,
): number[] | undefined {
  const columnOf: number[] = new Array(width).fill(-1);
  const areEqual = (column: number, own: number): boolean => {
    let row = 0;
    while (row < rows && data[row * columns + column] === entries[row * width + own]) row++;
    return row === rows;
  };
  for (let column = 0; column < columns; column++) {
    const own = columnOf.findIndex((taken, at) => taken < 0 && areEqual(column, at));
    if (own < 0) return undefined;
    columnOf[own] = column;
  }
  return columnOf;
}
