// The code of Sathiamoorthy et al., "XORing Elephants": Reed–Solomon whose symbols XOR to zero, and the XOR
// of each group of data shards. So all the parities XOR to zero too, and form one more group for free.
import { divide, power, productOfDifferences } from '../../algebra/field.js';
import { range, subsets } from '../../lists.js';
import { checkInteger } from '../../validate.js';
import { solveChecks } from '../checks.js';
import {
  type Construction,
  checkGroupSizes,
  type LrcShape,
  MAX_POINTS,
  overDataGroups,
  USUAL_PARITIES,
} from './construction.js';
import type { Groups } from './groups.js';

export function xorbas(shape: LrcShape): Construction {
  const { k, sizes } = checkGroupSizes(shape, MAX_POINTS - 1);
  const { parities: given = USUAL_PARITIES } = shape;
  const parities = checkInteger('parities', given, 1, MAX_POINTS - k);
  const points = range(0, k + parities).map((shard) => power(2, shard));
  const code = overDataGroups(sizes, solveChecks(points.slice(k), points.slice(0, k)));
  const groups = { ...code.groups, implied: range(k, k + parities + sizes.length) };
  return { ...code, groups, tolerance: () => provenTolerance(groups, points, parities) };
}

/** Yields every way to choose `count` points that takes none or at least two from each part, larger choices first. */
function* lossPatterns(
  parts: readonly (readonly number[])[],
  count: number,
  from = 0,
): Generator<number[][]> {
  if (count === 0) yield [];
  for (let part = from; count > 0 && part < parts.length; part++) {
    for (let size = Math.min(count, parts[part].length); size >= 2; size--) {
      for (const rest of lossPatterns(parts, count - size, part + 1)) {
        for (const chosen of subsets(parts[part], size)) yield [chosen, ...rest];
      }
    }
  }
}

/** How many field operations `provenTolerance` spends before it falls back on what Reed–Solomon guarantees. */
const SEARCH_BUDGET = 2_000_000;

/**
 * With p global parities, p losses are always survived, and p + 2 are not: a data shard and all its
 * parities. p + 1 are, unless a Reed–Solomon word of that weight XORs to zero within every group.
 * On the points S that word is 1/∏(x - y) at x, over the other y in S.
 */
function provenTolerance({ local }: Groups, points: readonly number[], parities: number): number {
  const dataParts = local.map((group) => group.slice(0, -1).map((shard) => points[shard]));
  const parts = [points.slice(-parities), ...dataParts].filter((part) => part.length >= 2);
  let budget = SEARCH_BUDGET;
  for (const pattern of lossPatterns(parts, parities + 1)) {
    const support = pattern.flat();
    const total = (chosen: number[]): number =>
      chosen.reduce((value, x) => value ^ divide(1, productOfDifferences(x, support)), 0);
    budget -= support.length ** 2;
    if (budget < 0 || pattern.every((chosen) => total(chosen) === 0)) return parities;
  }
  return parities + 1;
}
