// Finds remote stores that were given under two names, such as two host names of one machine. Such a pair is lost
// together, so it must count as one store. Two paths to one local directory never get this far: see `Operation`.
import { groupBy } from '../../lists.js';
import { type StoreClient, storeFailure } from '../client.js';
import type { FoundSet } from '../finding/found-set.js';
import { setsNowIn } from '../writing/destination.js';

/** For each second name of a store, the client that has its first name. */
export type Aliases = ReadonlyMap<StoreClient, StoreClient>;

/** Groups of stores that list the same files of a set, or none, and so may be one store. */
function storesListingAlike({ operation, members }: FoundSet): StoreClient[][] {
  if (operation.clients.every(({ local }) => local)) return [];
  const held = groupBy(members, ({ client }) => client);
  const listingOf = (client: StoreClient): string =>
    JSON.stringify((held.get(client) ?? []).map(({ file }) => [file.name, file.size, file.stamp]).sort());
  return [...groupBy(operation.clients, listingOf).values()].filter(
    (group) => group.length > 1 && group.some(({ local }) => !local),
  );
}

/** The aliases that the listings show: the same files with the same stamps. Without stamps, they could be copies. */
export function aliasesByStamps(found: FoundSet): Aliases {
  return new Map(
    storesListingAlike(found).flatMap(([first, ...others]) => {
      const files = found.members.filter(({ client }) => client === first);
      const proven = files.length > 0 && files.every(({ file }) => file.stamp);
      return proven ? others.map((alias) => [alias, first] as const) : [];
    }),
  );
}

/** The aliases that a repair's own writes show: a new shard that was written to one store is listed by another. */
export async function aliasesByWrites(
  found: FoundSet,
  written: readonly { client: StoreClient; name: string }[],
): Promise<Aliases> {
  const aliases = new Map<StoreClient, StoreClient>();
  for (const group of storesListingAlike(found)) {
    const files = written.filter(({ client }) => group.includes(client));
    await found.operation.each(group, async (client) => {
      const own = files.flatMap((file) => (file.client === client ? file.name : []));
      const foreign = files.map(({ name }) => name).filter((name) => !own.includes(name));
      if (foreign.length === 0 || client.absent) return;
      const sets = await setsNowIn(found.operation, client, foreign).catch(
        (error) => void storeFailure(error),
      );
      // All the names of one store find the same first file, so they agree on which name counts.
      const first = files.find((file) => file.client === client || sets?.get(file.name) === found.info.set);
      if (first && first.client !== client) aliases.set(client, first.client);
    });
  }
  return aliases;
}
