// Turns the reports of the operations on stores into lines for people.
import { sum } from '../lists.js';
import type { SetListing, Skipped, Spread, StoresReport, Versions, Written } from '../stores/index.js';
import { shortId } from '../stores/names.js';
import { count, nameList, shardList, shortened, shortTime, size } from './text.js';

export const SPREAD_ADVICE = 'Run "shardmend repair": it would copy shards so that more stores may be lost.';

/** What messages call a set. */
export function setTitle(listing: Pick<SetListing, 'name' | 'set'> & { files?: string[] }): string {
  return `${listing.name ?? listing.files?.[0] ?? 'a set without a name'} (set ${shortId(listing.set)})`;
}

function skippedLine({ name, reason }: { name: string | undefined; reason: string }): string {
  return `skipped   ${name}: ${reason}`;
}

export function skippedLines(skipped: readonly Skipped[]): string[] {
  return shortened(skipped.map(skippedLine), 20);
}

export function staleWarnings({ mayHoldNewer: stores }: Pick<Versions, 'mayHoldNewer'>): string[] {
  if (stores.length === 0) return [];
  return [`Warning: ${nameList(stores)} did not answer in full, and may hold a newer version of this set.`];
}

/** What the user must know of the choice of a set, even under --quiet. */
export function versionWarnings(report: StoresReport): string[] {
  const { chosenById, supersededBy } = report;
  return [
    ...(chosenById ? [`Chose ${setTitle(report)} by its id.`] : []),
    ...(supersededBy ? [`Set ${shortId(supersededBy)} is a newer version of it.`] : []),
    ...staleWarnings(report),
  ];
}

function supersededLines({ superseded }: Versions): string[] {
  const lines = superseded.map(
    (set) =>
      `superseded ${setTitle(set)} of ${shortTime(set.created)} UTC, ${count(set.shards, 'shard')}; "shardmend remove --superseded" deletes it`,
  );
  return shortened(lines, 20);
}

/** One line for each file that is not simply a good shard, and one for the shards that no file holds. */
export function findings(report: StoresReport, skipped = report.skipped): string[] {
  const reached = report.sources.filter(({ unreachable }) => !unreachable);
  const damaged = report.sources
    .filter(({ status }) => status === 'damaged')
    .map(({ name, index, damage }) => {
      const more = damage.length > 2 ? `; ${count(damage.length - 2, 'more place')}` : '';
      const first = damage.slice(0, 2).map(({ message }) => message);
      return `damaged   ${name} (shard ${index}): ${first.join('; ')}${more}`;
    });
  const others = [
    ...skipped.map(skippedLine),
    ...report.sources.flatMap(({ name, unreachable: reason }) =>
      reason ? skippedLine({ name, reason }) : [],
    ),
    ...reached.filter(({ slow }) => slow).map(({ name }) => `slow      ${name}`),
    ...reached
      .filter(({ status }) => status === 'stray')
      .map(({ name, damage }) => skippedLine({ name, reason: damage[0]?.message ?? 'not a shard' })),
    ...reached
      .filter(({ status }) => status === 'duplicate')
      .map(({ name, index }) => `duplicate ${name} (shard ${index})`),
  ];
  const missing = report.missing.length > 0 ? [`missing   ${shardList(report.missing)}`] : [];
  const tampered = report.stores.flatMap(({ name, tampered }) =>
    tampered
      ? `tampered  ${name}: shards there fail authentication; delete the files named above, then repair`
      : [],
  );
  return [
    ...supersededLines(report),
    ...shortened(others, 20),
    ...shortened(damaged),
    ...tampered,
    ...missing,
  ];
}

/** The ranges of the data that --partial could not recover. */
export function gapLines({ gaps = [], endLost, byteLength }: StoresReport): string[] {
  const known = gaps.filter(({ length }) => length > 0);
  const lost = sum(known.map(({ length }) => length));
  return [
    ...shortened(
      known.map(({ offset, length }) => `lost      bytes ${offset} to ${offset + length - 1}`),
      20,
    ),
    ...(lost > 0 ? [`${size(lost)} of the data is lost, in ${count(known.length, 'gap')}.`] : []),
    ...(endLost
      ? [`Every shard has lost its end: everything after the first ${byteLength} bytes is lost.`]
      : []),
  ];
}

export function writtenLines(written: readonly Written[]): string[] {
  const lines = written.map(({ path, replaced, copy, keptAs, insteadOf }) => {
    const line = `${replaced ? 'replaced ' : copy ? 'copied   ' : 'rebuilt  '} ${path}`;
    if (keptAs) return `${line} (the file that was there is kept as ${keptAs})`;
    return insteadOf ? `${line} (another file has the name ${insteadOf})` : line;
  });
  return shortened(lines);
}

export function trafficLines({ traffic }: Pick<Spread, 'traffic'>): string[] {
  const { bytesReceived, bytesSent, requests } = traffic;
  if (requests === 0) return [];
  return [`Received ${size(bytesReceived)} and sent ${size(bytesSent)}, in ${count(requests, 'request')}.`];
}
