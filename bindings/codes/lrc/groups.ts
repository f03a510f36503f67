import { ascending, range } from '../../lists.js';

/** The groups of an LRC: sets of shards that XOR to zero, each in ascending order. */
export interface Groups {
  /** The local groups, which are disjoint. The last shard of each is its local parity. */
  readonly local: readonly (readonly number[])[];
  /** Xorbas's implied group: the global parities, then the local ones. Its own parity is zero, so it is not stored. */
  readonly implied?: readonly number[];
}

/** Groups of consecutive shards from 0 on, each followed by its local parity, numbered from `firstParity`. */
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
  /** The XORs to compute, in order. Each needs only helpers and the targets of earlier sums. */
  readonly sums: readonly GroupSum[];
  readonly helpers: readonly number[];
}

/**
 * Plans a local repair (Xorbas's "light decoder"): the `wanted` shards by XOR within groups, from the fewest helpers.
 * `undefined` if groups alone are not enough. Each group can give one shard, so the only choice is which missing
 * parity the implied group gives.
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
