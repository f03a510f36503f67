// The rules for sets that share a name. docs/store-rules.md states them under "The order of versions".
import { timeOfSet } from '../../format/set-id.js';
import { groupBy, sum } from '../../lists.js';
import type { StoreClient } from '../client.js';
import type { Operation } from '../operation.js';
import { holdEncryptedSet, type StoredSet } from './stored-set.js';

/**
 * The rule that a name means its newest set. Every operation gets it from here, through `Inventory`.
 *
 * Given all the sets of one name, returns those that are superseded, oldest first. If more than one set is left,
 * the name is ambiguous, and an operation on that name refuses with `MIXED_SETS`. That is so if any set has no
 * time, or if the newest two have the same.
 *
 * Any one store can write a newer set. So unless a key shows whose the newest is, an encrypted set that can still be
 * decoded is never superseded.
 */
export function supersededAmong(versions: readonly StoredSet[], { key }: Operation): StoredSet[] {
  if (versions.some(({ id }) => timeOfSet(id) === undefined)) return [];
  const timeOf = ({ id }: StoredSet): number => timeOfSet(id) as number;
  const newest = Math.max(...versions.map(timeOf));
  return versions
    .filter((set) => timeOf(set) < newest && (key || !holdEncryptedSet(set.members)))
    .sort((a, b) => timeOf(a) - timeOf(b));
}

/** Whether so many shards of a set were seen that fewer than k of its n places are left for a newer one. */
function hasQuorum({ shardCount, info }: StoredSet): boolean {
  return shardCount > info.n - info.k;
}

/**
 * The most shards that a newer set of the same shape can have been given, in the stores that do not hold `set`.
 * A store that does hold it was missed by any later write. `encode` gives shard i to store i mod m.
 */
function roomOutside({ members, info: { n, k } }: StoredSet, stores: readonly StoreClient[]): number {
  const holders = groupBy(members, ({ client }) => client);
  const inSameOrder = stores.every(
    (client, at) =>
      holders.get(client)?.some(({ info }) => (info?.index as number) % stores.length === at) ?? true,
  );
  const others = stores.flatMap((client, at) => (holders.has(client) ? [] : { client, at }));
  return sum(
    others.map(({ client, at }, rank) => {
      // If the stores were given in another order, these may have been the first, which get the most shards.
      const share = Math.ceil((n - (inSameOrder ? at : rank)) / stores.length);
      // `encode` refuses to give one store more than n - k shards, and a read-only URL is one shard.
      return Math.max(0, Math.min(share, client.writable ? n - k : 1));
    }),
  );
}

/**
 * Whether a newer set of the same name may be hidden in what was not read. `unread` names a store once if it was not
 * listed, and once for each unread file of that name. To have been written, a newer set needed k places.
 *
 * Counting shards is not enough. A repair may have gathered k shards in two stores which then missed a write, and
 * a store may keep its old shard beside a new one that cannot be read. So the places are counted too.
 */
export function mayBeStale(
  set: StoredSet,
  unread: readonly StoreClient[],
  { places, clients }: Operation,
): boolean {
  if (set.name === undefined || unread.length === 0) return false;
  const holders = new Set(set.members.map(({ client }) => client));
  const besideOld = unread.filter((client) => holders.has(client)).length;
  // Files that were named one by one do not show which stores a set was written to.
  const room = places.some(({ files }) => files) ? 0 : roomOutside(set, clients);
  return !hasQuorum(set) || room + besideOld >= set.info.k;
}
