// Evaluates ∏ (x + root) at many points at once. Its logarithm, Σ log(x XOR root), is a convolution over XOR, which
// the Walsh–Hadamard transform turns into a product.
import type { FftField } from './field.js';

/**
 * The Walsh–Hadamard transform in place, two levels at a time. Doubles hold every sum exactly, as none reaches
 * 2^48.
 */
function walshHadamard(values: Float64Array): void {
  const { length } = values;
  let step = 1;
  for (; 4 * step <= length; step *= 4) {
    const [two, three] = [2 * step, 3 * step];
    // This loop counts through the indices that have neither of the two bits.
    for (let at = 0; at < length; at = ((at | three) + 1) & ~three) {
      const a = values[at] + values[at | step];
      const b = values[at] - values[at | step];
      const c = values[at | two] + values[at | three];
      const d = values[at | two] - values[at | three];
      values[at] = a + c;
      values[at | step] = b + d;
      values[at | two] = a - c;
      values[at | three] = b - d;
    }
  }
  for (let at = 0; at + step < length; at++) {
    const a = values[at];
    values[at] = a + values[at + step];
    values[at + step] = a - values[at + step];
  }
}

/** The non-negative remainder. `%` on doubles would be a slow library call. */
function modulo(value: number, modulus: number): number {
  return value - Math.floor(value / modulus) * modulus;
}

/** Evaluates locator polynomials on the first 2^level points of a field. */
export class Locator {
  private readonly order: number;
  /** The transform of the logarithms, divided by its length, because transforming twice multiplies by the length. */
  private readonly spectrum: Float64Array;
  private readonly values: Float64Array;

  constructor({ log, order }: FftField, level: number) {
    const size = 2 ** level;
    this.order = order;
    this.values = new Float64Array(size);
    this.spectrum = new Float64Array(log.subarray(0, size));
    walshHadamard(this.spectrum);
    // Dividing by the size is multiplying by (order + 1) / size, since order + 1 is a power of two and is 1 modulo
    // the order.
    for (let at = 0; at < size; at++)
      this.spectrum[at] = modulo(this.spectrum[at] * ((order + 1) / size), order);
  }

  /** Makes the current polynomial the one whose roots are `roots` and the points in [start, end). */
  setRoots(roots: readonly number[], start = 0, end = 0): void {
    const { values, spectrum } = this;
    values.fill(0).fill(1, start, end);
    for (const root of roots) values[root] = 1;
    walshHadamard(values);
    for (let at = 0; at < values.length; at++) values[at] *= spectrum[at];
    walshHadamard(values);
  }

  /** The logarithm of the current polynomial at a point. At a root, it is the logarithm of the derivative. */
  logAt(point: number): number {
    return modulo(this.values[point], this.order) | 0;
  }
}
