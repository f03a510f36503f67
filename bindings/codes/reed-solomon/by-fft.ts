// Wide shapes of the named matrices by FFT. Their shards are a polynomial's values, so the bytes are the same.
import { productOfDifferences } from '../../algebra/field.js';
import { range } from '../../lists.js';
import { levelFor } from '../fft/field.js';
import { rebuildByFft, whenNeeded } from '../fft/interpolation.js';
import { Locator } from '../fft/locator.js';
import type { Rebuild } from '../systematic.js';
import { fftField } from './fft-field.js';

/**
 * Whether an FFT may beat direct rows for the `wanted` shards. Where it may, the engine weighs the two exactly.
 * It pays sooner in encoding, whose points fill whole blocks.
 */
export function isWide(n: number, k: number, wanted: readonly number[]): boolean {
  const encoding = wanted.length === n - k && wanted[0] === k;
  return wanted.length * k >= (encoding ? 4 : 8) * (wanted.length + k);
}

/** With `cauchy`, each shard is a value divided by the product of its point's differences from the data's. */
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
