// Functions on a curve with given behaviour at given points, of the least pole order.
import type { Solver } from '../../algebra/elimination.js';
import { divide, multiply } from '../../algebra/field.js';
import { entryOf, type Matrix, matrixOf } from '../../algebra/matrix.js';
import { range } from '../../lists.js';
import { type Curve, type Monomial, monomialsUpTo, type Point, valueAt } from './curve.js';

export interface CurveFunction {
  readonly order: number;
  at(point: Point): number;
}

/** Evaluates at m points all monomials of order below m + 2g. By Riemann–Roch, these span any values there. */
function evaluations(curve: Curve, points: readonly Point[]): { monomials: Monomial[]; work: Matrix } {
  const monomials = monomialsUpTo(curve, points.length + 2 * curve.genus - 1);
  const work = matrixOf(points.length, monomials.length, (row, column) =>
    valueAt(monomials[column], points[row]),
  );
  return { monomials, work };
}

/** The first monomials that are independent on the points, one for each. */
export function separatingMonomials(curve: Curve, points: readonly Point[], solver: Solver): Monomial[] {
  const { monomials, work } = evaluations(curve, points);
  const pivots = solver.reduce(work, work.rows, work.columns);
  return monomials.filter((_, column) => pivots[column] >= 0);
}

/** A function that vanishes at all of `zeros` and at none of `others`, of which there are under 255. */
export function vanishingFunction(
  curve: Curve,
  zeros: readonly Point[],
  others: readonly Point[],
  solver: Solver,
): CurveFunction {
  const { monomials, work } = evaluations(curve, [...zeros, ...others]);
  const pivots = solver.reduce(work, zeros.length, work.columns);
  // A column without a pivot stands for a function that vanishes at `zeros`: its monomial, plus each pivot's
  // monomial times the column's entry in that pivot's row. The rows of `others` hold its values there.
  const coefficients = new Uint8Array(monomials.length);
  let values = others.map(() => 0);
  let last = -1;
  while (values.includes(0)) {
    const column = ++last;
    const added = others.map((_, at) => entryOf(work, zeros.length + at, column));
    if (pivots[column] >= 0 || !added.some((value, at) => value !== 0 && values[at] === 0)) continue;
    const cancelling = added.map((value, at) => value && divide(values[at], value));
    const factor = range(1, 256).find((candidate) => !cancelling.includes(candidate)) as number;
    values = values.map((value, at) => value ^ multiply(factor, added[at]));
    coefficients[column] = factor;
    for (let before = 0; before < column; before++) {
      if (pivots[before] >= 0)
        coefficients[before] ^= multiply(factor, entryOf(work, pivots[before], column));
    }
  }
  const terms = monomials.slice(0, last + 1);
  return {
    order: monomials[last].order,
    at: (point) => terms.reduce((sum, term, at) => sum ^ multiply(coefficients[at], valueAt(term, point)), 0),
  };
}
