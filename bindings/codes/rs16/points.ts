// Which point of GF(2^16) each shard stands at. A codeword is the values of a polynomial that is also 0 on a run
// of further points, which pad the data to whole blocks of an FFT.
import { levelFor } from '../fft/field.js';
import { FIELD_SIZE } from './field.js';
import type { ReedSolomon16Variant } from './variants.js';

export interface Points {
  /** All the points are below this. */
  readonly end: number;
  pointOf(index: number): number;
  /** The range [start, end) of the padding points. The polynomial's degree is below k + their number. */
  readonly zeros: readonly [number, number];
}

/** The least power of two that is at least `count`. */
function padded(count: number): number {
  return 2 ** levelFor(count);
}

/** Assigns the points. The first FFT block holds the parities at a high rate, and the data at a low rate. */
export function pointsOf(n: number, k: number, variant: ReedSolomon16Variant): Points {
  const highRate = variant === 'leopard' || padded(k) > padded(n - k);
  const [first, count, rest] = highRate ? ['n - k', n - k, k] : ['k', k, n - k];
  const block = padded(count);
  if (block === FIELD_SIZE) {
    throw new RangeError(
      `with the variant ${variant}, ${first} can be at most ${FIELD_SIZE / 2}, got ${count}`,
    );
  }
  if (block + rest > FIELD_SIZE) {
    throw new RangeError(
      `n = ${n} and k = ${k} need ${block + rest} points, and GF(2^16) has ${FIELD_SIZE}: ${first} is rounded ` +
        `up to ${block}, a power of two, so ${highRate ? 'k' : 'n - k'} can be at most ${FIELD_SIZE - block}`,
    );
  }
  if (!highRate) {
    return {
      end: block + rest,
      pointOf: (index) => (index < k ? index : block + index - k),
      zeros: [k, block],
    };
  }
  const end = padded(block + k);
  return { end, pointOf: (index) => (index < k ? block + index : index - k), zeros: [block + k, end] };
}
