// Checks that a new set may take its names in a store, and finds what it would succeed there.
import { ShardError } from '../../errors.js';
import type { StoreClient } from '../client.js';
import { diskFacts } from '../disk.js';
import { freeName, isMarker, markerName, parseShardName, prefixOf, shardFileName } from '../names.js';
import type { Operation } from '../operation.js';
import type { StoreFile } from '../store.js';
import {
  type Destination,
  destination,
  inPlaceOf,
  labelOf,
  occupantsOf,
  refuseInput,
} from './destination.js';

export interface NewSet {
  readonly name: string;
  readonly n: number;
  readonly overwrite: boolean;
  readonly input: unknown;
}

export interface Reservation {
  readonly client: StoreClient;
  readonly destinations: Destination[];
  /** Shards of the same name that no new one replaces, as of a larger n. They would make two sets of one. */
  readonly stale: string[];
  /** Those of runs that did not finish. */
  readonly markers: string[];
}

/** The shards that go by `name`, or by what there was room for of it. */
async function shardsNamed(
  operation: Operation,
  client: StoreClient,
  files: readonly StoreFile[],
  name: string,
) {
  const named = files.flatMap((file) => {
    const parsed = parseShardName(file.name);
    const whole = parsed?.name === name;
    return parsed && (whole || (parsed.numbered && name.startsWith(parsed.name)))
      ? { file, whole, ...parsed }
      : [];
  });
  const sets: (string | undefined)[] = [];
  await operation.each(named, async ({ file, index }, at) => {
    const label = await labelOf(client, file);
    if (label?.index === index) sets[at] = label.set;
  });
  const own = new Set(sets.filter((_, at) => named[at].whole));
  return named.filter((_, at) => sets[at] !== undefined && own.has(sets[at])).map(({ file }) => file);
}

export async function reserveNames(
  operation: Operation,
  client: StoreClient,
  indices: readonly number[],
  set: NewSet,
): Promise<Reservation> {
  const { name, n, overwrite } = set;
  const usual = indices.map((index) => destination(index, client, shardFileName(name, index, n)));
  const names = usual.map((to) => to.name);
  const occupants = await occupantsOf(operation, client, prefixOf(name), names);
  const inTheWay = names.flatMap((wanted) => occupants.get(wanted) ?? []);

  // Where case does not count, one file may be listed under two spellings.
  const placeOf = (file: StoreFile): string => diskFacts(file).realPath?.() ?? file.name;
  const overwritten = new Set(inTheWay.map(placeOf));
  const namesakes = await shardsNamed(operation, client, [...occupants.values()], name);
  const stale = namesakes.filter((file) => !overwritten.has(placeOf(file)));
  const markers = [...occupants.values()].filter(isMarker).map((file) => file.name);

  const isUnfinished = async (file: StoreFile): Promise<boolean> => {
    if (diskFacts(file).isUnfinished?.()) return true;
    const label = markers.length > 0 && (await labelOf(client, file));
    return !!label && markers.includes(markerName(name, label.set));
  };
  for (const file of [...inTheWay, ...stale]) refuseInput(client.locate(file.name), file, [set.input]);
  for (const file of [...inTheWay, ...stale]) {
    const path = client.locate(file.name);
    if (diskFacts(file).irregular)
      throw new ShardError('UNUSABLE_OUTPUT', `${path} is not a regular file`, { path });
    if (overwrite || (await isUnfinished(file))) continue;
    throw new ShardError('OUTPUT_EXISTS', `${path} exists; \`overwrite\` replaces it`, { path });
  }

  // Replaced one by one, a crash could leave too few of either set. So the old shards stay, under names
  // that decoding still finds, until all the new ones are durable.
  const destinations: Destination[] = [];
  for (const to of usual) {
    const occupant = occupants.get(to.name);
    if (!occupant) destinations.push(to);
    else if (client.store.rename) destinations.push(await inPlaceOf(operation, to, occupant, occupants));
    else {
      destinations.push(destination(to.index, client, freeName(client.store, to.name, occupants)));
      stale.push(occupant);
    }
  }
  const own = markers.filter((marker) => marker === markerName(name, marker.slice(name.length + 1)));
  return { client, destinations, stale: stale.map((file) => file.name), markers: own };
}

/** Links could lead two shards into one file. */
export function refuseSharedFiles(destinations: readonly Destination[]): void {
  const taken = new Map<StoreClient, Map<string, string>>();
  for (const { client, name, path } of destinations) {
    const paths = taken.get(client) ?? new Map<string, string>();
    if (paths.has(name)) {
      const message = `${paths.get(name)} and ${path} lead to one file, which cannot hold two shards`;
      throw new ShardError('UNUSABLE_OUTPUT', message, { path });
    }
    taken.set(client, paths.set(name, path));
  }
}
