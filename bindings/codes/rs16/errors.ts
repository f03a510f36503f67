import { INTERLEAVED } from '../../engine/sweeps.js';
import { symbolErrorFinder } from '../berlekamp-massey.js';
import type { ErrorFinder } from '../code.js';
import { levelFor } from '../fft/field.js';
import { Locator } from '../fft/locator.js';
import { field16 } from './field.js';
import type { Points } from './points.js';
import { type SymbolLayout, symbolOffsets } from './symbols.js';

/** The symbol that a byte of a shard belongs to. */
function symbolAt(layout: SymbolLayout, length: number, offset: number): number {
  if (layout === INTERLEAVED) return Math.floor(offset / 2);
  const block = offset - (offset % 64);
  return block / 2 + ((offset - block) % (Math.min(64, length - block) / 2));
}

/** The `ErrorFinder` of `rs16`. The padding points, where every word is zero, count as present and never wrong. */
export function wideErrorFinder(
  { end, pointOf, zeros }: Points,
  layout: SymbolLayout,
  k: number,
  present: readonly number[],
): ErrorFinder {
  const field = field16();
  const points = present.map(pointOf);
  const product = new Locator(field, levelFor(end));
  product.setRoots(points, ...zeros);
  const logWeights = points.map((x) => (field.order - product.logAt(x)) % field.order);
  const find = symbolErrorFinder(field, points, logWeights, present.length - k);
  return (shards, position) => {
    const { length } = shards[present[0]];
    const [low, high] = symbolOffsets(layout, length, symbolAt(layout, length, position));
    return find(present.map((index) => shards[index][low] | (shards[index][high] << 8)))
      ?.flatMap(({ at, error }) => [
        { index: present[at], offset: low, error: error & 255 },
        { index: present[at], offset: high, error: error >> 8 },
      ])
      .filter(({ error }) => error !== 0);
  };
}
