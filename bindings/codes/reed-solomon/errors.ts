import { logOfDifferences } from '../../algebra/field.js';
import { symbolErrorFinder } from '../berlekamp-massey.js';
import type { ErrorFinder } from '../code.js';
import { fftField } from './fft-field.js';

/**
 * Finds the wrong bytes at one position of the shards `present`. Shard i is f(x_i) / ∏ (x_i + root), for a
 * polynomial f of degree below k, where the product is over the `scaleRoots` other than x_i.
 */
export function byteErrorFinder(
  allPoints: readonly number[],
  scaleRoots: readonly number[],
  k: number,
  present: readonly number[],
): ErrorFinder {
  const points = present.map((index) => allPoints[index]);
  const logWeights = points.map(
    (x) => (logOfDifferences(x, scaleRoots) + 254 * logOfDifferences(x, points)) % 255,
  );
  const find = symbolErrorFinder(fftField(), points, logWeights, present.length - k);
  return (shards, offset) =>
    find(present.map((index) => shards[index][offset]))?.map(({ at, error }) => ({
      index: present[at],
      offset,
      error,
    }));
}
