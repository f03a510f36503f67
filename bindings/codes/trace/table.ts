import { multiply, power } from '../../algebra/field.js';
import { range } from '../../lists.js';
import type { PolynomialFamily } from './polynomials.js';

/**
 * Precomputed families with `terms` coefficients, end to end in base64. Each is stored as 8 polynomials, or as 2
 * whose multiples by GF(16) span it. Polynomial i has the constant term 2^i, which is left out.
 */
export type TableRow = readonly [terms: number, stored: number, base64: string];

/** How many helpers beyond k the table's highest degree needs. */
export const MAX_EXTRA_HELPERS = 3;

/** The table's families of the highest degree that `extra` helpers beyond k allow. */
export function tabledFamilies(table: readonly TableRow[], extra: number): PolynomialFamily[] {
  return table
    .filter(([terms]) => terms === Math.min(extra, MAX_EXTRA_HELPERS) + 1)
    .flatMap(([terms, stored, base64]) => {
      const bytes = Array.from(atob(base64), (character) => character.charCodeAt(0));
      return range(0, bytes.length / (terms - 1) / stored).map(() =>
        range(0, stored).flatMap((i) => {
          const polynomial = [1 << i, ...bytes.splice(0, terms - 1)];
          // 2^17 generates GF(16).
          return range(0, 8 / stored).map((e) => polynomial.map((term) => multiply(term, power(2, 17 * e))));
        }),
      );
    });
}
