import { multiply, power } from '../../algebra/field.js';
import { range } from '../../lists.js';

/** The pole order of y, which is also the power of x in the curve's equation. */
const Y_ORDER = 17;

export const MAX_POINTS = 4096;

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** The monomial x^i·y^j, with its pole order. */
export interface Monomial {
  readonly i: number;
  readonly j: number;
  readonly order: number;
}

/** The curve y^a + y = x^17 over GF(256). Over every x lies a fibre of `a` points, and x has pole order `a`. */
export interface Curve {
  readonly a: number;
  readonly genus: number;
  /** For each x, the y of its points in ascending order. */
  readonly fibres: readonly (readonly number[])[];
}

/** The smallest of the three curves with at least n points. */
export function curveFor(n: number): Curve {
  const a = n <= 512 ? 2 : n <= 1024 ? 4 : 16;
  const roots: number[][] = range(0, 256).map(() => []);
  for (let y = 0; y < 256; y++) roots[power(y, a) ^ y].push(y);
  return { a, genus: 8 * (a - 1), fibres: range(0, 256).map((x) => roots[power(x, Y_ORDER)]) };
}

function monomialOf({ a }: Curve, i: number, j: number): Monomial {
  return { i, j, order: a * i + Y_ORDER * j };
}

/** A basis of the functions with pole order up to `limit`, by ascending order. No two have the same order. */
export function monomialsUpTo(curve: Curve, limit: number): Monomial[] {
  return range(0, curve.a)
    .flatMap((j) =>
      range(0, Math.floor((limit - Y_ORDER * j) / curve.a) + 1).map((i) => monomialOf(curve, i, j)),
    )
    .sort((first, second) => first.order - second.order);
}

export function valueAt({ i, j }: Monomial, { x, y }: Point): number {
  return multiply(power(x, i), power(y, j));
}

/**
 * The monomials x^i·y^j with a·i + j < n, by ascending order: a basis of all functions on the first n points,
 * taken fibre by fibre. Pair each with point j of fibre i, and any first k of them are independent on
 * their own k points. That pairing numbers the shards.
 */
export function footprint(curve: Curve, n: number): Monomial[] {
  return range(0, n)
    .map((at) => monomialOf(curve, Math.floor(at / curve.a), at % curve.a))
    .sort((first, second) => first.order - second.order);
}

export function pointOf(curve: Curve, { i, j }: Monomial): Point {
  return { x: i, y: curve.fibres[i][j] };
}

/**
 * The order bound on the weight of a codeword whose leading monomial is `leading`: the number of its multiples in the
 * footprint. The function's products with the cofactors of those multiples are independent on the points, so it is
 * non-zero at no fewer points than that.
 */
export function leastWeight(all: readonly Monomial[], leading: Monomial): number {
  let multiples = 0;
  // By the curve's equation, y^a has the same pole order as x^17.
  for (const { i, j } of all) if (i >= leading.i + (j < leading.j ? Y_ORDER : 0)) multiples++;
  return multiples;
}
