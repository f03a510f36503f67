// Bytes as vectors of eight bits. Larger systems over GF(2) go to a `Solver`, as GF(2) lies in GF(256).
import { multiply } from './field.js';

/** 1, 2, 4, …, 128: a basis of the field over GF(2). */
export const BITS: readonly number[] = [1, 2, 4, 8, 16, 32, 64, 128];

/** Tr(w·x), where Tr(z) = z + z² + z⁴ + … + z¹²⁸. With the polynomial 0x11D that is bit 5 of z. */
export function traceOfProduct(w: number, x: number): number {
  return (multiply(w, x) >> 5) & 1;
}

/** The byte whose bit i is `bits[i]`. */
export function byteOf(bits: readonly number[] | Uint8Array): number {
  let byte = 0;
  for (let at = 0; at < bits.length; at++) byte |= bits[at] << at;
  return byte;
}

export function lowestBit(value: number): number {
  return value & -value;
}

/**
 * The reduced basis of the span of some bytes, which depends on the span alone. The lowest bit of each basis vector
 * is set in no other basis vector. So the coordinates of a value in the span are its bits at those positions.
 */
export function basisOf(values: readonly number[]): number[] {
  const basis: number[] = [];
  for (let value of values) {
    for (const member of basis) if (value & lowestBit(member)) value ^= member;
    if (value === 0) continue;
    for (let at = 0; at < basis.length; at++) if (basis[at] & lowestBit(value)) basis[at] ^= value;
    basis.push(value);
  }
  return basis.sort((a, b) => a - b);
}
