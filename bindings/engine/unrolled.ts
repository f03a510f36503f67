// Recognises the matrices that have an unrolled kernel. scripts/kernels/ generates those kernels.
import type { Coefficients } from './program.js';

/** The matrix that one unrolled kernel computes. */
export interface UnrolledKernel {
  readonly rows: number;
  readonly columns: number;
  /** The entries, row by row. */
  readonly data: readonly number[];
  /** The kernel can stop after this many rows, or after any later row. */
  readonly fewestRows: number;
  /** The kernel is still worth running with this many of its columns, and zeros in place of the others. */
  readonly fewestColumns: number;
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
    if (rows > kernel.rows || rows < kernel.fewestRows) continue;
    if (columns > kernel.columns || columns < kernel.fewestColumns) continue;
    const columnOf = matchColumns(matrix, kernel);
    if (columnOf) return { number, columnOf };
  }
  return undefined;
}

/** `undefined` unless each column of the matrix equals a different column of the kernel. */
function matchColumns({ rows, columns, data }: Coefficients, kernel: UnrolledKernel): number[] | undefined {
  const columnOf: number[] = new Array(kernel.columns).fill(-1);
  const areEqual = (column: number, own: number): boolean => {
    let row = 0;
    while (row < rows && data[row * columns + column] === kernel.data[row * kernel.columns + own]) row++;
    return row === rows;
  };
  for (let column = 0; column < columns; column++) {
    const own = columnOf.findIndex((taken, at) => taken < 0 && areEqual(column, at));
    if (own < 0) return undefined;
    columnOf[own] = column;
  }
  return columnOf;
}
