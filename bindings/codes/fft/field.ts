// What additive FFTs need of a field. Its elements are numbered so that adding them is XOR, and a block of
// level j is the 2^j points from a multiple of 2^j. With s_j(x) = ∏ (x + v) over v < 2^j, the function
// ŝ_j(x) = s_j(x) / s_j(2^j) is linear, and constant on each block of level j.

export interface FftField {
  /** The number of elements other than 0. */
  readonly order: number;
  /** Tables of logarithms and of powers, for exponents below `order`. The logarithm of 0 reads as 0. */
  readonly log: Uint16Array;
  readonly exp: Uint16Array;
  /** ŝ_level(point). */
  twiddle(level: number, point: number): number;
  /** The derivative of ŝ_level, which is a constant. */
  slope(level: number): number;
  /** An element, encoded as a sweep's factor must be. */
  factor(element: number): number;
}

/** The element with this logarithm, which may be any 32-bit integer. */
export function powerOf({ exp, order }: FftField, exponent: number): number {
  const reduced = (exponent % order) | 0;
  return exp[reduced < 0 ? reduced + order : reduced];
}

/**
 * The weight of one block's polynomial in the sum for another block: ŝ_level′ / ŝ_level(distance), times the scales
 * `first` and `second`. A scale of 0 means that the block has none.
 */
export function weightOf(
  field: FftField,
  level: number,
  distance: number,
  first: number,
  second: number,
): number {
  const { log } = field;
  return powerOf(
    field,
    log[field.slope(level)] - log[field.twiddle(level, distance)] + log[first] + log[second],
  );
}

/** The least level whose first block holds `count` points. */
export function levelFor(count: number): number {
  return 32 - Math.clz32(count - 1);
}
