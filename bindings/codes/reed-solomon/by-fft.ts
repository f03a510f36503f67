// Wide shapes of the named matrices by FFT. Their shards are a polynomial's values, so the bytes are the same.
import { productOfDifferences } from '../../algebra/field.js';
import { range } from '../../lists.js';
import { levelFor } from '../fft/field.js';
import { type Evaluations, rebuildByFft } from '../fft/interpolation.js';
import { Locator } from '../fft/locator.js';
import type { Rebuild } from '../systematic.js';
import { fftField } from './fft-field.js';

/** Whether an FFT may beat so many rows and columns. Where it may, the engine weighs the two exactly. */
export function isWide(rows: number, columns: number): boolean {
  return rows * columns >= 5 * (rows + columns);
}

/** With `cauchy`, each shard is a value divided by the product of its point's differences from the data's. */
export function wideRebuild(points: readonly number[], k: number, cauchy: boolean): Rebuild {
  return rebuildByFft(k, (): Evaluations => {
    const field = fftField();
    const dataPoints = range(0, cauchy ? k : 0);
    return {
      field,
      locator: new Locator(field, levelFor(Math.max(...points) + 1)),
      pointOf: (index) => points[index],
      logScales: points.map((point) => field.log[productOfDifferences(point, dataPoints)]),
    };
  });
}
