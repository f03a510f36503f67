import type { Solver } from '../../algebra/elimination.js';
import { power } from '../../algebra/field.js';
import { entryOf, type Matrix, matrixOf, rowOf, zeroMatrix } from '../../algebra/matrix.js';
import { range } from '../../lists.js';
import { lagrangeMatrix } from '../lagrange.js';
import type { Curve, Monomial } from './curve.js';

/** Computes matrix × sources, for symbols of any kind: regions of a program, or rows of a matrix. */
type Apply<T> = (matrix: Matrix, sources: readonly T[]) => T[];

/**
 * The matrix that solves Σ c_j·y^j = value, at each of `ys`, for the low c_j. Its inputs are the values, then the
 * other c_j.
 */
function fibreSolution(ys: readonly number[], terms: number, solver: Solver): Matrix {
  const { length } = ys;
  const work = matrixOf(length, length + terms, (row, column) => {
    if (column < length) return power(ys[row], column);
    return column < 2 * length ? Number(column - length === row) : power(ys[row], column - length);
  });
  const pivots = solver.reduce(work, length, length);
  return matrixOf(length, terms, (row, column) => entryOf(work, pivots[row], length + column));
}

/**
 * Computes the parity symbols from the data. A codeword is Σ p_j(x)·y^j, and p_j has as many coefficients as there
 * are fibres with more than j data points. So from the highest j down, those fibres give values of p_j, and
 * interpolation gives the rest. That takes about 1/a of the work of one dense matrix.
 */
export function extend<T>(
  curve: Curve,
  shards: readonly Monomial[],
  data: readonly T[],
  apply: Apply<T>,
  solver: Solver,
): T[] {
  const xs = range(0, Math.ceil(shards.length / curve.a));
  const symbols: T[][] = xs.map(() => []);
  for (const [index, symbol] of data.entries()) symbols[shards[index].i].push(symbol);
  const terms = symbols[0].length;
  // For each x, the values p_j(x) found so far: those of the highest j.
  const values: T[][] = xs.map(() => []);
  for (let j = terms - 1; j >= 0; j--) {
    const known = xs.filter((x) => symbols[x].length > j);
    for (const x of known.filter((x) => symbols[x].length === j + 1)) {
      const solution = fibreSolution(curve.fibres[x].slice(0, j + 1), terms, solver);
      values[x].unshift(...apply(solution, [...symbols[x], ...values[x]]));
    }
    const samples = known.map((x) => values[x][j]);
    const others = apply(lagrangeMatrix(known, xs.slice(known.length)), samples);
    for (const [at, value] of others.entries()) values[known.length + at].unshift(value);
  }
  for (const x of xs) {
    const ys = curve.fibres[x].slice(symbols[x].length, shards.length - curve.a * x);
    const evaluation = matrixOf(ys.length, terms, (row, j) => power(ys[row], j));
    symbols[x].push(...apply(evaluation, values[x]));
  }
  return shards.slice(data.length).map(({ i, j }) => symbols[i][j]);
}

/** The parity rows: `extend` on the rows of the identity. */
export function parityRows(curve: Curve, shards: readonly Monomial[], k: number, solver: Solver): Uint8Array {
  // Elimination turns [I, B; A, 0] into [I, B; 0, AB], so the solver's kernel does the products.
  const times: Apply<Uint8Array> = (matrix, sources) => {
    const { rows, columns } = matrix;
    if (rows === 0) return [];
    const work = zeroMatrix(columns + rows, columns + k);
    for (const [row, source] of sources.entries()) {
      work.data[row * work.columns + row] = 1;
      work.data.set(source, row * work.columns + columns);
    }
    for (let row = 0; row < rows; row++) work.data.set(rowOf(matrix, row), (columns + row) * work.columns);
    solver.reduce(work, columns, columns);
    return range(0, rows).map((row) => rowOf(work, columns + row).subarray(columns));
  };
  const identity = range(0, k).map((row) => new Uint8Array(k).fill(1, row, row + 1));
  const parity = new Uint8Array((shards.length - k) * k);
  for (const [at, row] of extend(curve, shards, identity, times, solver).entries()) parity.set(row, at * k);
  return parity;
}
