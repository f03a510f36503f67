// Finds the smallest set of shards that determines the lost ones, by branch and bound.
//
// A check is a linear combination of shards that is zero. Each lost shard gets one check as its repair equation. Each
// remaining check is redundant, and can eliminate one more shard from all the repair equations. The search is over
// which shards to eliminate.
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

/** Eliminates `shard` from the checks by adding a multiple of `pivot` to each. The pivot itself is dropped. */
function eliminate(checks: readonly Check[], pivot: Check, shard: number): Check[] {
  const reduced: Check[] = [];
  for (const check of checks) {
    if (check === pivot) continue;
    const factor = divide(check[shard], pivot[shard]);
    reduced.push(factor === 0 ? check : check.map((entry, at) => entry ^ multiply(factor, pivot[at])));
  }
  return reduced;
}

/**
 * Finds how to compute `lost` from the fewest shards. Returns `undefined` if the code is too long to search, or if
 * `toBeat` shards or more are needed.
 */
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
  let redundant: Check[] = range(0, parity.rows).map((row) =>
    all.map((shard) => (shard < k ? entryOf(parity, row, shard) : Number(shard - k === row))),
  );
  let equations: Check[] = [];
  for (const shard of [...without(all, [...lost, ...available]), ...lost]) {
    const pivot = redundant.find((check) => check[shard] !== 0);
    if (!pivot && lost.includes(shard)) return undefined;
    if (!pivot) continue;
    redundant = eliminate(redundant, pivot, shard);
    equations = eliminate(equations, pivot, shard);
    if (lost.includes(shard)) equations.push(pivot);
  }

  let best: readonly Check[] | undefined;
  let fewest = toBeat;
  const search = (
    equations: readonly Check[],
    redundant: readonly Check[],
    from: number,
    kept: number,
  ): void => {
    let helpers = kept;
    for (let at = from; at < available.length && helpers < fewest; at++) {
      const shard = available[at];
      const pivot = redundant.find((check) => check[shard] !== 0);
      if (pivot)
        search(eliminate(equations, pivot, shard), eliminate(redundant, pivot, shard), at + 1, helpers);
      // In the remaining branches, this shard is not eliminated.
      if (pivot || equations.some((check) => check[shard] !== 0)) helpers++;
    }
    if (helpers < fewest) [best, fewest] = [equations, helpers];
  };
  search(equations, redundant, 0, 0);
  return best && recoveryBy(best, lost, available);
}

function recoveryBy(
  equations: readonly Check[],
  lost: readonly number[],
  available: readonly number[],
): Recovery {
  const sources = available.filter((shard) => equations.some((check) => check[shard] !== 0));
  const matrix = matrixOf(lost.length, sources.length, (row, column) =>
    divide(equations[row][sources[column]], equations[row][lost[row]]),
  );
  return { matrix, sources };
}

/** The repair method `fewest-helpers`, for codes in which fewer than k shards may determine another. */
export function fewestHelpersMethod(parity: Matrix): RepairMethod {
  return (lost, available) => {
    const found = fewestHelpers(parity, lost, available, parity.columns);
    return found && schemeOfRecovery(found);
  };
}
