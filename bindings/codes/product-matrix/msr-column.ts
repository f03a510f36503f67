// An MSR codeword is a polynomial c(x, y): see msr-extension.ts. The column of a point f is what every shard would
// send to repair f: c(·, f) = P(·, f²) + x·Q(·, f²). It has 2α unknowns. Its value at x is c(x, f).
// Its mirror at x is the transposed entry c(f, x), a piece of shard f, which by symmetry is P(x², f²) + f·Q(x², f²).
// Value and mirror together fix the derivative too, so any 2α of them determine the column, provided that each mirror
// comes with its value: that is Hermite interpolation.
import { invert, type Solver } from '../../algebra/elimination.js';
import { multiply } from '../../algebra/field.js';
import { entryOf, type Matrix, matrixOf, product } from '../../algebra/matrix.js';
import { range } from '../../lists.js';
import { evenInterpolation } from './msr-extension.js';

/** The column of `point`. Its methods return matrices whose inputs are the given values, then the given mirrors. */
export class MsrColumn {
  readonly point: number;
  private readonly storedAt: number[];
  private readonly solved: Matrix;

  constructor(point: number, values: readonly number[], mirrors: readonly number[], solver: Solver) {
    this.point = point;
    this.storedAt = range(1, (values.length + mirrors.length) / 2 + 1);
    this.solved = invert(
      this.rows([...values, ...mirrors], [...values, ...mirrors.map(() => point)]),
      solver,
    );
  }

  valuesAt(points: readonly number[]): Matrix {
    return product(this.rows(points, points), this.solved);
  }

  mirrorsAt(points: readonly number[]): Matrix {
    const factors = points.map(() => this.point);
    return product(this.rows(points, factors), this.solved);
  }

  /** The matrix for the shard at `point`, whose pieces are the column's mirrors at the stored points. */
  shard(): Matrix {
    const { solved, point } = this;
    const alpha = this.storedAt.length;
    return matrixOf(
      alpha,
      2 * alpha,
      (row, column) => entryOf(solved, row, column) ^ multiply(point, entryOf(solved, alpha + row, column)),
    );
  }

  /** P + factor·Q at each point, from P and Q at the stored points. */
  private rows(points: readonly number[], factors: readonly number[]): Matrix {
    const alpha = this.storedAt.length;
    const basis = evenInterpolation(this.storedAt, points);
    return matrixOf(points.length, 2 * alpha, (row, column) =>
      multiply(entryOf(basis, row, column % alpha), column < alpha ? 1 : factors[row]),
    );
  }
}
