// Works out how many stores may always be lost, given which shards each one holds.

import type { Code } from '../../codes/code.js';
import { isDecodable } from '../../codes/recovery.js';
import { range, subsets, without } from '../../lists.js';

/** For each store, the shards that it holds intact, each once. */
export type Holdings = readonly (readonly number[])[];

/** The problem is as hard as set cover. A search that exceeds these budgets returns what it has proved so far. */
const MAX_STEPS = 5_000_000;
const MAX_ALGEBRA = 2 ** 26;
const MIN_ALGEBRA_PER_CHECK = 2 ** 12;

/** For each shard, the number of stores that hold it. */
export function copiesOf(n: number, holdings: Holdings): number[] {
  const copies: number[] = new Array(n).fill(0);
  for (const shards of holdings) for (const index of shards) copies[index]++;
  return copies;
}

/**
 * Charges each shard to one of the stores that hold it. A shard is lost only with all its stores, so losing a group
 * of stores loses no more shards than their total charge. Without extra copies, that bound is exact. The stores
 * with the highest charge come first.
 */
function charged(n: number, holdings: Holdings): { shards: readonly number[]; charge: number }[] {
  const stores = holdings.filter(({ length }) => length > 0).map((shards) => ({ shards, charge: 0 }));
  const unpaid = new Set(range(0, n));
  for (const store of stores.sort((a, b) => a.shards.length - b.shards.length)) {
    for (const index of store.shards) if (unpaid.delete(index)) store.charge++;
  }
  return stores.sort((a, b) => b.charge - a.charge);
}

/** The most stores that may be lost, whichever they are. It is also 0 if the data is lost already. */
export function storesSurvived(code: Code, holdings: Holdings): number {
  const copies = copiesOf(code.n, holdings);
  const held = range(0, code.n).filter((index) => copies[index] > 0);
  const margin = code.tolerance - (code.n - held.length);
  const stores = charged(code.n, holdings);
  const chargeBefore = [0];
  for (const [at, { charge }] of stores.entries()) chargeBefore.push(chargeBefore[at] + charge);
  const mostCharged = (from: number, count: number): number =>
    chargeBefore[from + count] - chargeBefore[from];
  let steps = MAX_STEPS;
  let algebra = MAX_ALGEBRA;

  const survivesLossOf = (lost: readonly number[]): boolean => {
    const gone: number[] = [];
    for (const at of lost) {
      steps -= stores[at].shards.length;
      for (const index of stores[at].shards) if (--copies[index] === 0) gone.push(index);
    }
    for (const at of lost) for (const index of stores[at].shards) copies[index]++;
    if (gone.length <= margin) return true;
    algebra -= Math.max(MIN_ALGEBRA_PER_CHECK, code.n * code.k);
    return isDecodable(code, without(held, gone));
  };

  /** Tries every choice of `count` stores, skipping those whose total charge is within the code's tolerance. */
  const survivesAny = (count: number): boolean => {
    const lost: number[] = [];
    for (let next = 0, charge = 0; steps-- > 0 && algebra > 0; ) {
      const more = count - lost.length;
      if (more === 0 && !survivesLossOf(lost)) return false;
      if (more > 0 && next + more <= stores.length && charge + mostCharged(next, more) > margin) {
        charge += stores[next].charge;
        lost.push(next++);
        continue;
      }
      const last = lost.pop();
      if (last === undefined) return true;
      charge -= stores[last].charge;
      next = last + 1;
    }
    return false;
  };

  let survived = 0;
  while (survived + 1 < stores.length && survivesAny(survived + 1)) survived++;
  return survived;
}

/** How many groups of stores `storesToDecode` tries. */
const MAX_GROUPS = 2000;

/**
 * The fewest stores that can together decode, or `undefined` if all of them cannot. Beyond its budget, the search
 * returns the fewest that it has not ruled out, which errs on the side of caution.
 */
export function storesToDecode(code: Code, holdings: Holdings): number | undefined {
  const stores = holdings.filter(({ length }) => length > 0).sort((a, b) => b.length - a.length);
  const decodes = (group: Holdings): boolean => isDecodable(code, [...new Set(group.flat())]);
  if (!decodes(stores)) return undefined;
  let count = 0;
  for (let shards = 0; shards < code.k; ) shards += stores[count++].length;
  for (let tried = 0; ; count++) {
    if (decodes(stores.slice(0, count))) return count;
    for (const group of subsets(stores, count)) if (++tried > MAX_GROUPS || decodes(group)) return count;
  }
}
