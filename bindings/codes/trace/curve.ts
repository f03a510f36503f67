import type { Solver } from '../../algebra/elimination.js';
import { multiply, productOfDifferences } from '../../algebra/field.js';
import { range } from '../../lists.js';
import type { Code } from '../code.js';
import { type Curve, type Monomial, type Point, pointOf, valueAt } from '../curve/curve.js';
import { dualMultipliers } from '../curve/fibres.js';
import { separatingMonomials } from '../curve/functions.js';
import { quotients } from './quotient.js';
import { type CheckFinder, chained, traceMethod } from './scheme.js';

/** The most losses to repair by traces. The repairer's tables grow with losses × helpers, and the saving shrinks. */
const MAX_LOSSES = 32;

/** Trace repair for the code of the first k monomials of `shards`, on the points of all of them. */
export function curveTraceMethods(
  curve: Curve,
  shards: readonly Monomial[],
  k: number,
  solver: Solver,
): Code['repairMethods'] {
  const { a, genus } = curve;
  const highest = shards[k - 1];
  const pointAt = (index: number): Point => pointOf(curve, shards[index]);

  const byQuotients: CheckFinder = (lost, available) => {
    const points = lost.map(pointAt);
    const roots = [...new Set(points.map(({ x }) => x))];
    // F = ∏ (x - root). With h of order e, L(ζ·F·h)/F has order 2^saved·(order(F) + e) - order(F).
    const sizeFor = (saved: number, e: number): number =>
      ((a * roots.length + e) << saved) - a * roots.length + highest.order + 2 - 2 * genus;
    const leastBits = (saved: number, e: number): number => (sizeFor(saved, e) - lost.length) * (8 - saved);
    const worthTrying = (e: number): number[] =>
      range(1, 8)
        .filter((saved) => sizeFor(saved, e) <= available.length + lost.length && leastBits(saved, e) < 8 * k)
        .sort((first, second) => leastBits(first, e) - leastBits(second, e));
    // r independent monomials reach at least the order of the r-th. That bound rules out most patterns before any
    // algebra.
    if (lost.length > MAX_LOSSES || worthTrying(shards[lost.length - 1].order).length === 0) return undefined;

    const separating = separatingMonomials(curve, points, solver);
    const { order } = separating[lost.length - 1];
    const multipliers = dualMultipliers(curve, shards, lost, available, solver);
    let best: { saved: number; found: Map<number, number> } | undefined;
    let fewestBits = 8 * k;
    for (const saved of worthTrying(order)) {
      if (leastBits(saved, order) >= fewestBits) break;
      const found = multipliers(sizeFor(saved, order));
      if (!found) continue;
      // F vanishes on the whole fibre of a lost point, so the helpers there save nothing.
      let bits = -8 * lost.length;
      for (const index of found.keys()) bits += roots.includes(shards[index].i) ? 8 : 8 - saved;
      if (bits >= fewestBits) continue;
      fewestBits = bits;
      best = { saved, found };
    }
    if (!best) return undefined;

    const valuesAt = quotients(best.saved);
    return new Map(
      Array.from(best.found, ([index, multiplier]) => {
        const point = pointAt(index);
        const values = valuesAt(
          roots.includes(point.x) ? 0 : productOfDifferences(point.x, roots),
          separating.map((h) => valueAt(h, point)),
        );
        return [index, values.map((value) => multiply(value, multiplier))];
      }),
    );
  };

  const probe = (index: number): number => valueAt(highest, pointAt(index));
  return {
    trace: traceMethod(byQuotients, probe, solver),
    'trace-chain': traceMethod(chained(byQuotients, k), probe, solver),
  };
}
