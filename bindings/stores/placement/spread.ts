// The part of a report that says where a set lies.
import type { Code } from '../../codes/code.js';
import { ascending } from '../../lists.js';
import type { SetReport } from '../../shards/reports.js';
import { addTraffic, NO_TRAFFIC, type StoreClient } from '../client.js';
import type { FoundFile } from '../finding/found-file.js';
import type { FoundSet } from '../finding/found-set.js';
import type { Spread, StoresReport } from '../reports.js';
import type { Traffic } from '../store.js';
import { inRotation, placeCopies, withPlaced } from './placement.js';
import { type Holdings, storesSurvived } from './survival.js';

/** A shard, and the store that has it. */
export interface Held {
  readonly client: StoreClient;
  readonly index: number;
}

export function holdingsOf(clients: readonly StoreClient[], shards: readonly Held[]): Holdings {
  const held = new Map(clients.map((client) => [client, new Set<number>()]));
  for (const { client, index } of shards) held.get(client)?.add(index);
  return [...held.values()].map(ascending);
}

export function totalTraffic(clients: readonly StoreClient[]): Traffic {
  return clients.reduce((total, { traffic }) => addTraffic(total, traffic ?? NO_TRAFFIC), NO_TRAFFIC);
}

export function spreadOf(code: Code, clients: readonly StoreClient[], shards: readonly Held[]): Spread {
  const holdings = holdingsOf(clients, shards);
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
    traffic: totalTraffic(clients),
  };
}

/** Whether shards were named one by one. A folder among such names may be just something that a glob matched. */
export function isGivenFileByFile({ operation, members }: FoundSet): boolean {
  const whole = new Set(operation.places.filter(({ files }) => !files).map(({ client }) => client));
  return members.some(({ client }) => client.writable && !whole.has(client));
}

/** The stores that are meant for a set. */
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

/** `added` are shards written since the report was made. */
export function withSpread<Report extends SetReport>(
  set: FoundSet,
  report: Report,
  added: readonly Held[] = [],
): Report & StoresReport {
  const clients = [...new Set([...storesMeantFor(set), ...added.map(({ client }) => client)])];
  const spread = spreadOf(set.code, clients, [...intactIn(set, report), ...added]);
  return { ...report, name: set.name, skipped: set.skipped, ...set.versions, ...spread };
}
