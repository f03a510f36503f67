// The smallest set of shards that determines the lost ones, by branch and bound.
//
// A check is a combination of shards that is zero. Each lost shard gets one check of its own, its recipe. Every
// spare check can then be spent to strike one more shard from all recipes; the search is over which to strike.
import { divide, multiply } from '../algebra/field.js';
import { entryOf, type Matrix, matrixOf } from '../algebra/matrix.js';
import { range, waysToChoose, without } from '../lists.js';
import type { RepairMethod } from './code.js';
import type { Recovery } from './systematic.js';
import { schemeOfRecovery } from './whole-shards.js';

/** The search visits about C(n, k) choices at most. Whether it runs depends on the shape alone. */
const MAX_CHOICES = 2 ** 17;
const MAX_SHARDS = 32;

type Check = readonly number[];

function isSearchable(n: number, k: number): boolean {
  return n <= MAX_SHARDS && waysToChoose(n, k) <= MAX_CHOICES;
}

/** The checks, each with the multiple of `pivot` added that takes `shard` out of it. */
function strike(checks: readonly Check[], pivot: Check, shard: number): Check[] {
  const struck: Check[] = [];
  for (const check of checks) {
    if (check === pivot) continue;
    const factor = divide(check[shard], pivot[shard]);
    struck.push(factor === 0 ? check : check.map((entry, at) => entry ^ multiply(factor, pivot[at])));
  }
  return struck;
}

/** How to make `lost` from the fewest shards, if the code is short enough and fewer than `toBeat` will do. */
export function fewestHelpers(
  parity: Matrix,
  lost: readonly number[],
  available: readonly number[],
  toBeat: number,
): Recovery | undefined {
  const k = parity.columns;
  const n = k + parity.rows;
  if (!isSearchable(n, k)) return undefined;
  const all = range(0, n);
  let spares: Check[] = range(0, parity.rows).map((row) =>
    all.map((shard) => (shard < k ? entryOf(parity, row, shard) : Number(shard - k === row))),
  );
  let recipes: Check[] = [];
  for (const shard of [...without(all, [...lost, ...available]), ...lost]) {
    const pivot = spares.find((check) => check[shard] !== 0);
    if (!pivot && lost.includes(shard)) return undefined;
    if (!pivot) continue;
    spares = strike(spares, pivot, shard);
    recipes = strike(recipes, pivot, shard);
    if (lost.includes(shard)) recipes.push(pivot);
  }

  let best: readonly Check[] | undefined;
  let fewest = toBeat;
  const search = (recipes: readonly Check[], spares: readonly Check[], from: number, kept: number): void => {
    let helpers = kept;
    for (let at = from; at < available.length && helpers < fewest; at++) {
      const shard = available[at];
      const pivot = spares.find((check) => check[shard] !== 0);
      if (pivot) search(strike(recipes, pivot, shard), strike(spares, pivot, shard), at + 1, helpers);
      // From here on the shard is kept.
      if (pivot || recipes.some((check) => check[shard] !== 0)) helpers++;
    }
    if (helpers < fewest) [best, fewest] = [recipes, helpers];
  };
  search(recipes, spares, 0, 0);
  return best && recoveryBy(best, lost, available);
}

function recoveryBy(
  recipes: readonly Check[],
  lost: readonly number[],
  available: readonly number[],
): Recovery {
  const sources = available.filter((shard) => recipes.some((check) => check[shard] !== 0));
  const matrix = matrixOf(lost.length, sources.length, (row, column) =>
    divide(recipes[row][sources[column]], recipes[row][lost[row]]),
  );
  return { matrix, sources };
}

/** For a code in which fewer than k shards may determine another. */
export function fewestHelpersMethod(parity: Matrix): RepairMethod {
  return (lost, available) => {
    const found = fewestHelpers(parity, lost, available, parity.columns);
    return found && schemeOfRecovery(found);
  };
}
