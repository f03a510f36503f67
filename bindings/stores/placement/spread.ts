// The part of a report that says which stores hold a set, and how many of them may be lost.
import type { Code } from '../../codes/code.js';
import { carriesOwnKey, type SetInfo } from '../../format/info.js';
import { ascending, groupBy } from '../../lists.js';
import type { SetReport, SourceReport } from '../../shards/reports.js';
import { addTraffic, NO_TRAFFIC, type StoreClient } from '../client.js';
import { diskFacts } from '../disk.js';
import type { FoundFile } from '../finding/found-file.js';
import type { FoundSet } from '../finding/found-set.js';
import type { Spread, StoresReport } from '../reports.js';
import type { Traffic } from '../store.js';
import { type Aliases, aliasesByStamps } from './aliases.js';
import { inRotation, placeCopies, withPlaced } from './placement.js';
import { type Holdings, storesSurvived, storesToDecode } from './survival.js';

/** A shard, and the store that has it. */
export interface Held {
  readonly client: StoreClient;
  readonly index: number;
}

/** The shards in each of `clients`. A shard under a store's second name counts for its first. */
export function holdingsOf(
  clients: readonly StoreClient[],
  shards: readonly Held[],
  aliases?: Aliases,
): Holdings {
  const held = new Map(clients.map((client) => [client, new Set<number>()]));
  for (const { client, index } of shards) held.get(aliases?.get(client) ?? client)?.add(index);
  return [...held.values()].map(ascending);
}

/** The `storesToDecrypt` field of a report, to be spread into it. Damaged shards count, as they may hold the key. */
export function storesToDecryptField(
  code: Code,
  info: Pick<SetInfo, 'encrypted' | 'keyRequired'>,
  shards: readonly Held[],
  aliases?: Aliases,
): Pick<Spread, 'storesToDecrypt'> {
  if (!carriesOwnKey(info)) return {};
  const storesToDecrypt = storesToDecode(
    code,
    holdingsOf([...groupBy(shards, ({ client }) => client).keys()], shards, aliases),
  );
  return storesToDecrypt === undefined ? {} : { storesToDecrypt };
}

/** The shards that labelled files hold, damaged or not. */
export function heldBy(members: readonly FoundFile[]): Held[] {
  return members.map(({ client, info }) => ({ client, index: info?.index as number }));
}

export function totalTraffic(clients: readonly StoreClient[]): Traffic {
  return clients.reduce((total, { traffic }) => addTraffic(total, traffic ?? NO_TRAFFIC), NO_TRAFFIC);
}

/**
 * The groups of directories that share a file system, provided that some other directory is on another. That is how
 * mount points look when their disks are not mounted. If all share one, the user cannot have meant separate disks.
 */
export function sharingFileSystems(clients: readonly StoreClient[]): StoreClient[][] {
  if (clients.length < 3) return [];
  const groups = groupBy(clients, ({ store }) => diskFacts(store).fileSystem?.());
  groups.delete(undefined);
  return groups.size < 2 ? [] : [...groups.values()].filter(({ length }) => length > 1);
}

/** Describes how `shards` lie in the `given` stores. The second name of a store is not counted as a store. */
export function spreadOf(
  code: Code,
  given: readonly StoreClient[],
  shards: readonly Held[],
  aliases?: Aliases,
): Spread {
  const clients = given.filter((client) => !aliases?.has(client));
  const holdings = holdingsOf(clients, shards, aliases);
  const sharing = sharingFileSystems(clients).map((group) => group.map(({ name }) => name));
  const secondNames = [...(aliases ?? [])].map(([alias, first]) => ({
    name: alias.name,
    sameAs: first.name,
  }));
  const survived = storesSurvived(code, holdings);
  const rotation = inRotation(code.n, clients.length);
  const ideal = withPlaced(
    rotation,
    placeCopies(code, rotation, () => true),
  );
  return {
    stores: clients.map(({ name, failure, traffic }, at) => ({
      name,
      shards: [...holdings[at]],
      problem: failure && { code: failure.code, message: failure.message },
      traffic,
    })),
    storesSurvived: survived,
    storesSurvivedAtBest: Math.max(survived, storesSurvived(code, ideal)),
    traffic: totalTraffic(given),
    ...(sharing.length > 0 && { sharedFileSystems: sharing }),
    ...(secondNames.length > 0 && { aliases: secondNames }),
  };
}

/** Whether the shard files were given one by one. A directory among them may then be just something a glob matched. */
export function isGivenFileByFile({ operation, members }: FoundSet): boolean {
  const whole = new Set(operation.places.filter(({ files }) => !files).map(({ client }) => client));
  return members.some(({ client }) => client.writable && !whole.has(client));
}

/** The stores that are meant for a set: those that hold it, and those that were given as whole stores. */
export function storesMeantFor(set: FoundSet): StoreClient[] {
  const holders = new Set(set.members.map(({ client }) => client));
  const meant = isGivenFileByFile(set) ? [] : set.operation.places.filter(({ files }) => !files);
  for (const { client } of meant) holders.add(client);
  return set.operation.clients.filter((client) => holders.has(client));
}

/** The files of a set that can be reached, and in which no damage was seen. */
export function intactIn({ files }: FoundSet, { sources }: SetReport): (Held & { found: FoundFile })[] {
  return sources.flatMap(({ source, status, index, unreachable }) => {
    const found = files[source];
    const held = index ?? found.info?.index;
    const intact = (status === 'ok' || status === 'duplicate') && !unreachable && !found.failure;
    return intact && held !== undefined ? { client: found.client, index: held, found } : [];
  });
}

/**
 * The report's sources, with the right copies of each shard called duplicates. Reading calls every copy but the first
 * a duplicate, so a user who deleted those could empty a store. Here the original is the copy in the store with
 * fewest shards, or among equals the one that is where `encode` would put it.
 */
function withDuplicatesByStore(set: FoundSet, report: SetReport): SourceReport[] {
  if (!report.sources.some(({ status }) => status === 'duplicate')) return report.sources;
  const stores = storesMeantFor(set);
  const intact = intactIn(set, report);
  const byStore = groupBy(intact, ({ client }) => client);
  const load = ({ client }: Held): number => byStore.get(client)?.length ?? 0;
  const isHome = ({ client, index }: Held): number => Number(stores[index % stores.length] === client);
  const statuses = new Map<FoundFile, SourceReport['status']>();
  for (const copies of groupBy(intact, ({ index }) => index).values()) {
    if (copies.length === 1) continue;
    copies.sort((a, b) => load(a) - load(b) || isHome(b) - isHome(a));
    for (const [rank, { found }] of copies.entries()) statuses.set(found, rank === 0 ? 'ok' : 'duplicate');
  }
  return report.sources.map((entry) => ({
    ...entry,
    status: statuses.get(set.files[entry.source]) ?? entry.status,
  }));
}

/** Adds the fields about stores to a report. `added` are the shards written since the report was made. */
export function withSpread<Report extends SetReport>(
  set: FoundSet,
  report: Report,
  added: readonly Held[] = [],
  aliases = aliasesByStamps(set),
): Report & StoresReport {
  const clients = [...new Set([...storesMeantFor(set), ...added.map(({ client }) => client)])];
  const spread = spreadOf(set.code, clients, [...intactIn(set, report), ...added], aliases);
  const tamperers = report.sources.flatMap(({ source, damage }) =>
    damage.some(({ kind }) => kind === 'tampered') ? set.files[source].client.name : [],
  );
  for (const store of spread.stores) if (tamperers.includes(store.name)) store.tampered = true;
  const privacy = storesToDecryptField(set.code, report, [...heldBy(set.members), ...added], aliases);
  const sources = withDuplicatesByStore(set, report);
  return { ...report, sources, name: set.name, skipped: set.skipped, ...set.versions, ...spread, ...privacy };
}
