// A product-matrix MSR codeword is c(x, y) = P(x², y²) + x·Q(x², y²), for symmetric polynomials P and Q
// of degree below α in each variable. The shard at point x is c(x, ·), known by its values at α points.

import { divide, multiply } from '../../algebra/field.js';
import { entryOf, type Matrix, matrixOf, rowOf, zeroMatrix } from '../../algebra/matrix.js';
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import { lagrangeMatrix } from '../lagrange.js';

type Shards = readonly (readonly Region[])[];

/** Takes a polynomial in y² from its values at the `nodes` to those at the `points`. */
export function evenInterpolation(nodes: readonly number[], points: readonly number[]): Matrix {
  const square = (x: number): number => multiply(x, x);
  return lagrangeMatrix(nodes.map(square), points.map(square));
}

/**
 * With L_i the even Lagrange basis on the nodes, c(x, y) = Σ L_i(x)·(c(x_i, y) + (x + x_i)·Q(x_i², y²)).
 * So each row gives c(x, y) at one of the points from α values and then α slopes, whatever y is.
 */
function hermiteMatrix(nodes: readonly number[], points: readonly number[]): Matrix {
  const basis = evenInterpolation(nodes, points);
  const size = nodes.length;
  return matrixOf(points.length, 2 * size, (row, column) =>
    column < size
      ? entryOf(basis, row, column)
      : multiply(entryOf(basis, row, column - size), points[row] ^ nodes[column - size]),
  );
}

/**
 * The Hermite rows for y = x_j, written in stored pieces. By symmetry, slope i is
 * (c(x_i, x_j) + c(x_j, x_i)) / (x_i + x_j). That fails for i = j, so slope j is found from the value at one more
 * point, whose Hermite row is `extraRow`, and that value takes its place among the sources.
 */
function columnMatrix(hermite: Matrix, extraRow: Uint8Array, nodes: readonly number[], j: number): Matrix {
  const size = nodes.length;
  const matrix = zeroMatrix(hermite.rows, 2 * size);
  for (let row = 0; row < hermite.rows; row++) {
    const given = rowOf(hermite, row);
    const entries = rowOf(matrix, row);
    const share = divide(given[size + j], extraRow[size + j]);
    for (let i = 0; i < size; i++) {
      const slope = given[size + i] ^ multiply(share, extraRow[size + i]);
      const mirrored = i === j ? 0 : divide(slope, nodes[i] ^ nodes[j]);
      entries[i] = given[i] ^ multiply(share, extraRow[i]) ^ mirrored;
      entries[size + i] = i === j ? share : mirrored;
    }
  }
  return matrix;
}

/** `slopes[j][i]` is Q(x_i², x_j²) for i ≠ j. Each is computed once and serves two columns. */
function pairSlopes(builder: ProgramBuilder, nodes: readonly number[], shards: Shards): Region[][] {
  const sumOver: Matrix[] = [];
  const slopes: Region[][] = nodes.map(() => []);
  for (let j = 0; j < nodes.length; j++) {
    for (let i = 0; i < j; i++) {
      const difference = nodes[i] ^ nodes[j];
      sumOver[difference] ??= matrixOf(1, 2, () => divide(1, difference));
      [slopes[j][i]] = builder.apply(sumOver[difference], [shards[i][j], shards[j][i]]);
      slopes[i][j] = slopes[j][i];
    }
  }
  return slopes;
}

/**
 * The most coefficients for which each column gets its own matrix, which is fastest to run. Above this, the slopes
 * are computed first, so that all columns share the Hermite matrix.
 */
const MAX_UNSHARED = 2 ** 18;

/**
 * The shards at the `wanted` points, from the α + 1 `shards` at the `known` ones. All are given by their
 * values at the first α known points. Each piece then depends on only 2α others.
 */
export function extendShards(
  builder: ProgramBuilder,
  known: readonly number[],
  shards: Shards,
  wanted: readonly number[],
): Region[][] {
  const size = known.length - 1;
  const nodes = known.slice(0, size);
  const hermite = hermiteMatrix(nodes, wanted);
  const extraRow = hermiteMatrix(nodes, known.slice(size)).data;
  const slopes = size * hermite.data.length > MAX_UNSHARED && pairSlopes(builder, nodes, shards);
  const columns = nodes.map((_, j) => {
    const values = nodes.map((_, i) => shards[i][j]);
    const mirrored = nodes.map((_, i) => (i === j ? shards[size][j] : shards[j][i]));
    const fromPieces = (rows: Matrix): Region[] =>
      builder.apply(columnMatrix(rows, extraRow, nodes, j), [...values, ...mirrored]);
    if (!slopes) return fromPieces(hermite);
    [slopes[j][j]] = fromPieces(matrixOf(1, 2 * size, (_, column) => Number(column === size + j)));
    return builder.apply(hermite, [...values, ...slopes[j]]);
  });
  return wanted.map((_, row) => columns.map((column) => column[row]));
}
