// Encodes and rebuilds wide Reed–Solomon codes by FFT. With `vandermonde`, `cauchy` and `zfec`, the shards are the
// values of a polynomial, so the FFT gives the same bytes as the matrix.
import { productOfDifferences } from '../../algebra/field.js';
import { range } from '../../lists.js';
import { levelFor } from '../fft/field.js';
import { rebuildByFft, whenNeeded } from '../fft/interpolation.js';
import { Locator } from '../fft/locator.js';
import type { Rebuild } from '../systematic.js';
import { fftField } from './fft-field.js';

/**
 * Whether an FFT may be faster than the plain matrix for the `wanted` shards. If so, the engine compares the two
 * costs exactly. The FFT pays sooner in encoding, whose points fill whole blocks.
 */
export function isWide(n: number, k: number, wanted: readonly number[]): boolean {
  const encoding = wanted.length === n - k && wanted[0] === k;
  return wanted.length * k >= (encoding ? 4 : 8) * (wanted.length + k);
}

/**
 * Rebuilds shards by FFT. With `cauchy`, each shard is the polynomial's value at its point x, divided by the
 * product of the differences between x and the data's points.
 */
export function wideRebuild(points: readonly number[], k: number, cauchy: boolean): Rebuild {
  const describe = whenNeeded(() => {
    const field = fftField();
    const dataPoints = range(0, cauchy ? k : 0);
    return {
      field,
      locator: new Locator(field, levelFor(Math.max(...points) + 1)),
      pointOf: (index) => points[index],
      logScales: points.map((point) => field.log[productOfDifferences(point, dataPoints)]),
    };
  });
  return rebuildByFft(k, describe);
}
