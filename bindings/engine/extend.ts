// Recognises the matrices that the EXTEND kernel serves: see assembly/extend.ts.
import type { Coefficients } from './program.js';

/** The weights of the points 0 … 11 in the value at 12. In the value at 12 + r, point i has that of i xor r. */
const WEIGHTS = [175, 180, 150, 140, 245, 232, 196, 216, 27, 28, 18, 20];

/**
 * For each of the kernel's 12 points, the column that holds its weights, or -1 if none does.
 * `undefined` unless that accounts for the whole matrix.
 */
export function extendedColumns({ rows, columns, data }: Coefficients): number[] | undefined {
  if (rows !== 4 || columns < 4 || !WEIGHTS.includes(data[0])) return undefined;
  const columnOf = WEIGHTS.map(() => -1);
  for (let column = 0; column < columns; column++) {
    const point = WEIGHTS.indexOf(data[column]);
    if (point < 0 || columnOf[point] >= 0) return undefined;
    for (let row = 1; row < rows; row++)
      if (data[row * columns + column] !== WEIGHTS[point ^ row]) return undefined;
    columnOf[point] = column;
  }
  return columnOf;
}
