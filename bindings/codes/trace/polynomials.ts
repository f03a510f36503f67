import { BITS, byteOf, traceOfProduct } from '../../algebra/binary.js';
import type { Solver } from '../../algebra/elimination.js';
import { multiply, power } from '../../algebra/field.js';
import { rowOf, zeroMatrix } from '../../algebra/matrix.js';
import { sum } from '../../lists.js';

/**
 * Eight polynomials that repair one loss, in the offset u = x - x_lost, as coefficients from u⁰ up. The
 * constant terms are independent, so a family works for any shard and any helpers; only its cost varies.
 */
export type PolynomialFamily = readonly (readonly number[])[];

export function evaluate(family: PolynomialFamily, u: number): number[] {
  return family.map((terms) => terms.reduceRight((value, term) => multiply(value, u) ^ term));
}

/**
 * The bits that a helper at offset u sends, which is the dimension of the family's values there. A search asks for
 * thousands of these, so this function allocates little.
 */
function bitsAt(family: PolynomialFamily, u: number): number {
  // Each member of the basis is kept under its highest bit.
  const basis = [0, 0, 0, 0, 0, 0, 0, 0];
  let bits = 0;
  for (let at = 0; at < family.length; at++) {
    const terms = family[at];
    let value = 0;
    for (let term = terms.length - 1; term >= 0; term--) value = multiply(value, u) ^ terms[term];
    while (value !== 0 && basis[31 - Math.clz32(value)] !== 0) value ^= basis[31 - Math.clz32(value)];
    if (value === 0) continue;
    basis[31 - Math.clz32(value)] = value;
    bits++;
  }
  return bits;
}

/** The helpers that send the fewest bits under a family, as positions in `offsets`, and their total of bits. */
export function cheapestHelpers(
  family: PolynomialFamily,
  offsets: readonly number[],
  k: number,
): { positions: number[]; bits: number } {
  const costs = offsets.map((u) => bitsAt(family, u));
  const positions = [...costs.keys()].sort((a, b) => costs[a] - costs[b]).slice(0, k + family[0].length - 1);
  return { positions, bits: sum(positions.map((at) => costs[at])) };
}

/** Finds a family with the ascending `exponents` and Tr(t·f(u)) = 0 for every condition [u, t], if one exists. */
export function solveFamily(
  exponents: readonly number[],
  conditions: readonly (readonly number[])[],
  solver: Solver,
): PolynomialFamily | undefined {
  // A row for each bit of each coefficient: the conditions that it affects, then the bit itself.
  const unknowns = 8 * exponents.length;
  const count = conditions.length;
  const work = zeroMatrix(unknowns, count + unknowns);
  const factors = exponents.map((exponent) =>
    conditions.map((pair) => multiply(pair[1], power(pair[0], exponent))),
  );
  for (let row = 0; row < unknowns; row++) {
    const entries = rowOf(work, row);
    for (let at = 0; at < count; at++) entries[at] = traceOfProduct(factors[row >> 3][at], BITS[row & 7]);
    entries[count + row] = 1;
  }
  const solutions = [...solver.reduce(work, unknowns, count + 8).subarray(count)];
  if (solutions.includes(-1)) return undefined;
  return solutions.map((row) => {
    const terms: number[] = new Array(Math.max(...exponents) + 1).fill(0);
    for (const [at, exponent] of exponents.entries()) {
      terms[exponent] = byteOf(rowOf(work, row).subarray(count + 8 * at, count + 8 * at + 8));
    }
    return terms;
  });
}
