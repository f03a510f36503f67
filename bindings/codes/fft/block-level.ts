// Chooses the size of block that makes the sums of cauchy-sweeps.ts cheapest.
import { type FftField, levelFor, weightOf } from './field.js';
import type { Operands } from './operands.js';

/** The cost of adding a row, where multiplying a row costs 1. */
const SUM_COST = 0.3;

/**
 * The level j for which blocks of 2^j points cost least. The costs are estimates: to judge which factors are 1 and
 * so need no product, it looks only at the first target and the first source.
 */
export function cheapestLevel(field: FftField, targets: Operands, sources: Operands): number {
  // Count, for each level, the neighbouring points that first share a block there. Each such pair makes one block
  // fewer.
  const [ofTargets, ofSources, ofAll] = [0, 1, 2].map((): number[] => new Array(17).fill(0));
  const meet = (a: number, b: number): number => levelFor((a ^ b) + 1);
  for (let t = 0, s = 0, last = 0; t < targets.count || s < sources.count; ) {
    const isTarget = s === sources.count || (t < targets.count && targets.point(t) < sources.point(s));
    const side = isTarget ? targets : sources;
    const at = isTarget ? t++ : s++;
    const point = side.point(at);
    if (at > 0) (isTarget ? ofTargets : ofSources)[meet(point, side.point(at - 1))]++;
    if (t + s > 1) ofAll[meet(point, last)]++;
    last = point;
  }

  const distance = targets.point(0) ^ sources.point(0);
  const scaling = (side: Operands): number =>
    side.scale(0) === side.scale(side.count > 1 ? 1 : 0) ? 0 : side.count;
  let [rows, columns] = [targets.count, sources.count];
  let [best, leastCost] = [0, rows * columns];
  let transforms = scaling(targets) + scaling(sources);
  let derivative = 0;
  for (let level = 1, blocks = rows + columns; blocks > 1; level++) {
    const size = 1 << level;
    rows -= ofTargets[level];
    columns -= ofSources[level];
    blocks -= ofAll[level];
    const shared = rows + columns - blocks;
    transforms += ((rows + columns) * size) / 2;
    derivative += (field.slope(level - 1) === 1 ? SUM_COST : 1) / 2;
    const plain =
      distance >= size && weightOf(field, level, distance, targets.scale(0), sources.scale(0)) === 1;
    const cost =
      transforms + size * ((rows * columns - shared) * (plain ? SUM_COST : 1) + shared * derivative);
    if (cost < leastCost) [best, leastCost] = [level, cost];
  }
  return best;
}
