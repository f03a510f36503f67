import { divide, productOfDifferences } from '../../algebra/field.js';
import { ascending, range, subsets, sum } from '../../lists.js';

/** Sets of shards that XOR to zero, each rising. */
export interface Groups {
  /** Some data shards, then their local parity. */
  readonly local: readonly (readonly number[])[];
  /** The global parities, then the local ones. Its own parity is zero, so it is not stored. */
  readonly implied: readonly number[];
}

/** Shards are numbered through the data, the global parities and the local parities. */
export function groupsOf(sizes: readonly number[], parities: number): Groups {
  const k = sum(sizes);
  let end = 0;
  const local = sizes.map((size, group) => {
    end += size;
    return [...range(end - size, end), k + parities + group];
  });
  return { local, implied: range(k, k + parities + sizes.length) };
}

/** `target` is the XOR of the other shards of `group`. */
export interface GroupSum {
  readonly target: number;
  readonly group: readonly number[];
}

export interface LightRepair {
  /** Each needs only helpers and the targets before it. */
  readonly sums: readonly GroupSum[];
  readonly helpers: readonly number[];
}

/**
 * The light decoder: the `wanted` shards by XOR from the fewest helpers, if groups alone will do.
 * A group gives one shard, so the only choice is which missing parity the implied group gives.
 */
export function lightRepair(
  { local, implied }: Groups,
  wanted: readonly number[],
  available: readonly number[],
): LightRepair | undefined {
  const isAvailable = new Set(available);
  const localGroupOf = new Map(local.flatMap((group) => group.map((shard) => [shard, group] as const)));

  const attempt = (fromImplied: number | undefined): LightRepair | undefined => {
    const sums: GroupSum[] = [];
    const helpers = new Set<number>();
    const spent = new Set<readonly number[]>();
    const obtain = (target: number): boolean => {
      if (isAvailable.has(target)) helpers.add(target);
      if (helpers.has(target) || sums.some((done) => done.target === target)) return true;
      const group = target === fromImplied ? implied : localGroupOf.get(target);
      if (!group || spent.has(group)) return false;
      spent.add(group);
      if (!group.every((shard) => shard === target || obtain(shard))) return false;
      sums.push({ target, group });
      return true;
    };
    return wanted.every(obtain) ? { sums, helpers: ascending(helpers) } : undefined;
  };

  let best = attempt(undefined);
  for (const parity of implied) {
    const other = isAvailable.has(parity) ? undefined : attempt(parity);
    if (other && (!best || other.helpers.length < best.helpers.length)) best = other;
  }
  return best;
}

/** Every way to take `count` points with two or more from each part that is touched; large bites first. */
function* bites(parts: readonly (readonly number[])[], count: number, from = 0): Generator<number[][]> {
  if (count === 0) yield [];
  for (let part = from; count > 0 && part < parts.length; part++) {
    for (let size = Math.min(count, parts[part].length); size >= 2; size--) {
      for (const rest of bites(parts, count - size, part + 1)) {
        for (const bite of subsets(parts[part], size)) yield [bite, ...rest];
      }
    }
  }
}

/** Field operations that `lrcTolerance` spends before it settles for what Reed–Solomon guarantees. */
const SEARCH_BUDGET = 2_000_000;

/**
 * With p global parities, p losses are always survived, and p + 2 are not: a data shard and all its
 * parities. p + 1 are, unless a Reed–Solomon word of that weight XORs to zero within every group.
 * On the points S that word is 1/∏(x - y) at x, over the other y in S.
 */
export function lrcTolerance({ local }: Groups, points: readonly number[], parities: number): number {
  const dataParts = local.map((group) => group.slice(0, -1).map((shard) => points[shard]));
  const parts = [points.slice(-parities), ...dataParts].filter((part) => part.length >= 2);
  let budget = SEARCH_BUDGET;
  for (const pattern of bites(parts, parities + 1)) {
    const support = pattern.flat();
    const total = (bite: number[]): number =>
      bite.reduce((value, x) => value ^ divide(1, productOfDifferences(x, support)), 0);
    budget -= support.length ** 2;
    if (budget < 0 || pattern.every((bite) => total(bite) === 0)) return parities;
  }
  return parities + 1;
}
