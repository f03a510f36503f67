import {
  divide,
  exponential,
  logarithm,
  logOfDifferences,
  multiply,
  productOfDifferences,
} from '../algebra/field.js';
import { type Matrix, matrixOf, zeroMatrix } from '../algebra/matrix.js';
import type { Recoverer } from './code.js';

/**
 * Row r evaluates, at `points[r]`, the polynomial of least degree that takes given values at the `nodes`.
 * A point that is a node gets a unit vector.
 */
export function lagrangeMatrix(nodes: readonly number[], points: readonly number[]): Matrix {
  const atNodes = nodes.map((x) => productOfDifferences(x, nodes));
  const atPoints = points.map((x) => (nodes.includes(x) ? 0 : productOfDifferences(x, nodes)));
  return matrixOf(points.length, nodes.length, (row, column) =>
    points[row] === nodes[column]
      ? 1
      : divide(atPoints[row], multiply(points[row] ^ nodes[column], atNodes[column])),
  );
}

/**
 * Finds recovery rows from the first k shards present, without elimination. Shard i is the value at `points[i]` of a
 * polynomial of degree below k; in a `cauchy` code, divided by ∏ (points[i] - a data shard's point).
 *
 * By Lagrange, the entry for wanted shard w and source s is g(w) / (g(s)·(points[w] - points[s])), where g(i) is
 * shard i's scale times ∏ (points[i] - a source's point). The sources differ from the data shards only by the losses,
 * so g takes two factors for each loss rather than k in all.
 */
export function interpolation(points: readonly number[], k: number, cauchy: boolean): Recoverer {
  let logsWithNoLoss: number[] | undefined;
  return (present, wanted) => {
    if (present.length < k) return undefined;
    logsWithNoLoss ??= points.map((x) => (cauchy ? 0 : logOfDifferences(x, points.slice(0, k)) % 255));
    const base = logsWithNoLoss;
    const sources = present.slice(0, k);
    const lost: number[] = [];
    let known = 0;
    for (let index = 0; index < k; index++) {
      if (sources[known] === index) known++;
      else lost.push(points[index]);
    }
    const parityPoints = sources.slice(known).map((index) => points[index]);
    const logOfG = (index: number): number => {
      const gained = logOfDifferences(points[index], parityPoints);
      // Dividing is multiplying by the 254th power.
      return (base[index] + gained + 254 * logOfDifferences(points[index], lost)) % 255;
    };

    const matrix = zeroMatrix(wanted.length, k);
    const { data } = matrix;
    const ofSources = sources.map(logOfG);
    for (let row = 0; row < wanted.length; row++) {
      const x = points[wanted[row]];
      const ofRow = logOfG(wanted[row]) + 255;
      for (let column = 0; column < k; column++) {
        const exponent = ofRow - ofSources[column] - logarithm(x ^ points[sources[column]]);
        data[row * k + column] = exponential(exponent + ((exponent >> 31) & 255));
      }
    }
    return { matrix, sources };
  };
}
