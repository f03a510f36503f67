// The part of a report that says where a set lies.
import type { Code } from '../../codes/code.js';
import { ascending } from '../../lists.js';
import type { SetReport } from '../../shards/reports.js';
import { addTraffic, type Contact, NO_TRAFFIC } from '../contact.js';
import type { FoundFile } from '../finding/found-file.js';
import type { FoundSet } from '../finding/found-set.js';
import type { Spread, StoresReport } from '../reports.js';
import type { Traffic } from '../store.js';
import { inRotation, placeCopies, withPlaced } from './placement.js';
import { type Holdings, storesSurvived } from './survival.js';

/** A shard, and the store that has it. */
export interface Held {
  readonly contact: Contact;
  readonly index: number;
}

export function holdingsOf(contacts: readonly Contact[], shards: readonly Held[]): Holdings {
  const held = new Map(contacts.map((contact) => [contact, new Set<number>()]));
  for (const { contact, index } of shards) held.get(contact)?.add(index);
  return [...held.values()].map(ascending);
}

export function totalTraffic(contacts: readonly Contact[]): Traffic {
  return contacts.reduce((total, { traffic }) => addTraffic(total, traffic ?? NO_TRAFFIC), NO_TRAFFIC);
}

export function spreadOf(code: Code, contacts: readonly Contact[], shards: readonly Held[]): Spread {
  const holdings = holdingsOf(contacts, shards);
  const survived = storesSurvived(code, holdings);
  const rotation = inRotation(code.n, contacts.length);
  const ideal = withPlaced(
    rotation,
    placeCopies(code, rotation, () => true),
  );
  return {
    stores: contacts.map(({ name, failure, traffic }, at) => ({
      name,
      shards: [...holdings[at]],
      problem: failure && { code: failure.code, message: failure.message },
      traffic,
    })),
    storesSurvived: survived,
    storesSurvivedAtBest: Math.max(survived, storesSurvived(code, ideal)),
    traffic: totalTraffic(contacts),
  };
}

/** Whether shards were named one by one. A folder among such names may be just something that a glob matched. */
export function isHandPicked({ operation, members }: FoundSet): boolean {
  const whole = new Set(operation.places.filter(({ files }) => !files).map(({ contact }) => contact));
  return members.some(({ contact }) => contact.writable && !whole.has(contact));
}

/** The stores that are meant for a set. */
export function homesOf(set: FoundSet): Contact[] {
  const holders = new Set(set.members.map(({ contact }) => contact));
  const meant = isHandPicked(set) ? [] : set.operation.places.filter(({ files }) => !files);
  for (const { contact } of meant) holders.add(contact);
  return set.operation.contacts.filter((contact) => holders.has(contact));
}

/** The files of a set that can be reached, and in which no damage was seen. */
export function intactIn({ files }: FoundSet, { sources }: SetReport): (Held & { found: FoundFile })[] {
  return sources.flatMap(({ source, status, index, unreachable }) => {
    const found = files[source];
    const held = index ?? found.info?.index;
    const intact = (status === 'ok' || status === 'duplicate') && !unreachable && !found.failure;
    return intact && held !== undefined ? { contact: found.contact, index: held, found } : [];
  });
}

/** `added` are shards written since the report was made. */
export function withSpread<Report extends SetReport>(
  set: FoundSet,
  report: Report,
  added: readonly Held[] = [],
): Report & StoresReport {
  const contacts = [...new Set([...homesOf(set), ...added.map(({ contact }) => contact)])];
  const spread = spreadOf(set.code, contacts, [...intactIn(set, report), ...added]);
  return { ...report, name: set.name, skipped: set.skipped, ...spread };
}
