import { basisOf, lowestBit } from '../../algebra/binary.js';
import type { Solver } from '../../algebra/elimination.js';
import { multiply } from '../../algebra/field.js';
import { ascending, range } from '../../lists.js';
import { type PolynomialFamily, solveFamily } from './polynomials.js';

/**
 * P(u) = Σ a_j·u^(2^j), j ≤ s, is linear over GF(2). If it maps a basis of the helpers' offsets into a
 * subspace of codimension c, it maps them all there, and f = P(u)/u saves c bits at each. With a basis of
 * e offsets that is c·e conditions on 8(s + 1) bits, so c = floor(8s/e) leaves eight solutions.
 */
export interface Design {
  readonly s: number;
  /** The reduced basis of the helpers' offsets. */
  readonly span: readonly number[];
}

const helpersFor = (k: number, s: number): number => k + (1 << s) - 1;
const savedBy = (s: number, dimensions: number): number => Math.floor((8 * s) / dimensions);
const bitsFor = (k: number, s: number, dimensions: number): number =>
  helpersFor(k, s) * (8 - savedBy(s, dimensions));

/** Whether a design beats both decoding and the method `trace`, which saves s bits per helper. */
function savesTraffic(k: number, s: number, dimensions: number): boolean {
  return savedBy(s, dimensions) > s && bitsFor(k, s, dimensions) < 8 * k;
}

/** Every s for which `offsets` has enough helpers. */
const degreesFor = (offsets: readonly number[], k: number): number[] =>
  range(1, 32 - Math.clz32(offsets.length - k + 1));

/**
 * Finds up to `count` families of a design. It tries subspaces in a fixed pseudo-random order; about one in three
 * works.
 */
export function familiesOf({ s, span }: Design, count: number, solver: Solver): PolynomialFamily[] {
  const families: PolynomialFamily[] = [];
  for (let tries = 0, state = 1; families.length < count && tries < 16 * count; tries++) {
    // The subspace is where Tr(t·z) = 0 for each of these t.
    let annihilators: number[] = [];
    while (annihilators.length < savedBy(s, span.length)) {
      state = (state * 48271) % 0x7fffffff;
      annihilators = basisOf([...annihilators, state & 255]);
    }
    const conditions = span.flatMap((u) => annihilators.map((t) => [u, multiply(t, u)]));
    const exponents = range(0, s + 1).map((j) => (1 << j) - 1);
    const family = solveFamily(exponents, conditions, solver);
    if (family) families.push(family);
  }
  return families;
}

/** The best design on the smallest offsets, which on the points 0, 1, 2, … span the fewest dimensions. */
export function nearestDesign(offsets: readonly number[], k: number): Design | undefined {
  const nearest = ascending(offsets);
  return degreesFor(offsets, k)
    .map((s) => ({ s, span: basisOf(nearest.slice(0, helpersFor(k, s))) }))
    .filter(({ s, span }) => savesTraffic(k, s, span.length))
    .sort((a, b) => bitsFor(k, a.s, a.span.length) - bitsFor(k, b.s, b.span.length))[0];
}

/** Whether u lies in the span of a reduced basis. */
function spans(basis: readonly number[], u: number): boolean {
  return basis.reduce((rest, member) => (rest & lowestBit(member) ? rest ^ member : rest), u) === 0;
}

/** Every design that `savesTraffic`. That includes all that `nearestDesign` gives for any subset of the offsets. */
export function allDesigns(offsets: readonly number[], k: number): Design[] {
  const designs: Design[] = [];
  for (const s of degreesFor(offsets, k)) {
    const extra = offsets.length - helpersFor(k, s);
    // Each offset outside the span so far either joins it, or is left out for good.
    const extend = (span: number[], from: number, leftOut: readonly number[]): void => {
      const at = offsets.findIndex((u, position) => position >= from && !spans(span, u));
      if (at < 0) return void designs.push({ s, span });
      const wider = basisOf([...span, offsets[at]]);
      if (savesTraffic(k, s, wider.length) && !leftOut.some((u) => spans(wider, u)))
        extend(wider, at + 1, leftOut);
      if (leftOut.length < extra) extend(span, at + 1, [...leftOut, offsets[at]]);
    };
    extend([], 0, []);
  }
  return designs;
}

/** The families of the nearest design. Only the script that searches for the table uses this. */
export function subspaceFamilies(
  offsets: readonly number[],
  k: number,
  count: number,
  solver: Solver,
): PolynomialFamily[] {
  const design = nearestDesign(offsets, k);
  return design ? familiesOf(design, count, solver) : [];
}
