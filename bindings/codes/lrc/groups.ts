import { ascending, range } from '../../lists.js';

/** Sets of shards that XOR to zero, each rising. */
export interface Groups {
  /** They share no shard. The last of each is its local parity. */
  readonly local: readonly (readonly number[])[];
  /** In Xorbas, the global parities, then the local ones. Its own parity is zero, so it is not stored. */
  readonly implied?: readonly number[];
}

/** Consecutive shards from 0 on, each with its local parity. Those parities are numbered from `firstParity`. */
export function localGroups(sizes: readonly number[], firstParity: number): number[][] {
  let end = 0;
  return sizes.map((size, group) => {
    end += size;
    return [...range(end - size, end), firstParity + group];
  });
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
  { local, implied = [] }: Groups,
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
