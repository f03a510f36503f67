import type { Solver } from '../../algebra/elimination.js';
import { divide, multiply, power, productOfDifferences } from '../../algebra/field.js';
import { range } from '../../lists.js';
import type { Code } from '../code.js';
import { cheapestHelpers, evaluate, type PolynomialFamily } from './polynomials.js';
import { quotients } from './quotient.js';
import { type CheckFinder, type Checks, chained, traceMethod } from './scheme.js';
import { allDesigns, type Design, familiesOf, nearestDesign } from './subspace.js';
import { MAX_EXTRA_HELPERS, type TableRow, tabledFamilies } from './table.js';

/** How many subspaces to try while planning. More would save a few bits, which the precomputed table does instead. */
const SUBSPACES = 4;
/** The largest k that uses the table. It was searched for short codes, and is no better than chance on long ones. */
const MAX_TABLED_K = 20;
/** How many lists of polynomial families a code caches between plans. */
const MAX_CACHED = 256;

/** Whether the spans of a code's offsets are few enough to try them all. */
const hasFewSpans = (n: number, k: number): boolean => n <= 16 || n - k <= 8;

/** Trace repair for the code whose shard i is p(points[i]) / divisor(i), for the p of degree below k. */
export function reedSolomonTraceMethods(
  points: readonly number[],
  divisor: (index: number) => number,
  k: number,
  table: readonly TableRow[],
  solver: Solver,
): Code['repairMethods'] {
  /** On any k + e + 1 shards, polynomials of degree up to e give dual codewords. */
  const checksOn = (shards: readonly number[], valuesAt: (x: number) => number[]): Checks => {
    const xs = shards.map((index) => points[index]);
    return new Map(
      shards.map((index, at) => {
        const multiplier = divide(divisor(index), productOfDifferences(xs[at], xs));
        return [index, valuesAt(xs[at]).map((value) => multiply(value, multiplier))];
      }),
    );
  };

  const byQuotients: CheckFinder = (lost, available) => {
    const helpers = (saved: number): number => k + (2 * lost.length - 1) * ((1 << saved) - 1);
    const bits = (saved: number): number => helpers(saved) * (8 - saved);
    const saved = range(0, 8).reduce((best, next) =>
      helpers(next) <= available.length && bits(next) < bits(best) ? next : best,
    );
    if (saved === 0) return undefined;
    const valuesAt = quotients(saved);
    const roots = lost.map((index) => points[index]);
    return checksOn([...lost, ...available.slice(0, helpers(saved))], (x) =>
      valuesAt(
        roots.includes(x) ? 0 : productOfDifferences(x, roots),
        roots.map((_, exponent) => power(x, exponent)),
      ),
    );
  };

  /** Repairs one loss with the best of the given families, each with the helpers that cost it least. */
  const byFamilies =
    (familiesFor: (offsets: number[]) => PolynomialFamily[]): CheckFinder =>
    (lost, available) => {
      if (lost.length > 1 || available.length <= k) return undefined;
      const origin = points[lost[0]];
      const offsets = available.map((index) => points[index] ^ origin);
      const [best] = familiesFor(offsets)
        .map((family) => ({ family, ...cheapestHelpers(family, offsets, k) }))
        .sort((a, b) => a.bits - b.bits);
      if (!best || best.bits >= 8 * k) return undefined;
      const shards = [...lost, ...best.positions.map((at) => available[at])];
      return checksOn(shards, (x) => evaluate(best.family, x ^ origin));
    };

  /** A cache of families. The methods try many of the same ones, and so do later plans. */
  const cache = new Map<string, PolynomialFamily[]>();
  function cached(key: string, make: () => PolynomialFamily[]): PolynomialFamily[] {
    if (cache.size >= MAX_CACHED) cache.clear();
    if (!cache.has(key)) cache.set(key, make());
    return cache.get(key) as PolynomialFamily[];
  }
  const tabled = (extra: number): PolynomialFamily[] =>
    k > MAX_TABLED_K
      ? []
      : cached(`${Math.min(extra, MAX_EXTRA_HELPERS)}`, () => tabledFamilies(table, extra));
  const designed = (design: Design | undefined): PolynomialFamily[] =>
    design ? cached(`${design.s};${design.span}`, () => familiesOf(design, SUBSPACES, solver)) : [];

  /**
   * Every family that the other methods would try with these helpers or fewer. With all of them tried, more helpers
   * never give a costlier plan.
   */
  const everyFamily = (offsets: readonly number[]): PolynomialFamily[] => [
    ...range(1, Math.min(offsets.length - k, MAX_EXTRA_HELPERS) + 1).flatMap(tabled),
    ...(hasFewSpans(points.length, k) ? allDesigns(offsets, k) : []).flatMap(designed),
  ];

  const probe = (index: number): number => divide(power(points[index], k - 1), divisor(index));
  return {
    trace: traceMethod(byQuotients, probe, solver),
    'trace-chain': traceMethod(chained(byQuotients, k), probe, solver),
    'trace-subspace': traceMethod(
      byFamilies((offsets) => designed(nearestDesign(offsets, k))),
      probe,
      solver,
    ),
    'trace-table': traceMethod(
      byFamilies((offsets) => tabled(offsets.length - k)),
      probe,
      solver,
    ),
    'trace-search': traceMethod(byFamilies(everyFamily), probe, solver),
  };
}
