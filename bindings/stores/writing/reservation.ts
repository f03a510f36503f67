// Checks that a new set may take its file names in one store, and finds the shards that it would replace there.
import { ShardError } from '../../errors.js';
import type { ShardInfo } from '../../format/info.js';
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
  listIfPresent,
  refuseInput,
} from './destination.js';

/** What becomes of an existing file that has the new set's name. With `keep`, the new shard takes another name. */
export type Treatment = 'replace' | 'keep' | 'refuse';

export interface NewSet {
  readonly name: string;
  readonly n: number;
  readonly input: unknown;
  /** The treatment of an existing file, by the id of its set. A file that is not a readable shard has no id. */
  treatmentOf(set: string | undefined): Treatment;
}

/** What a new set will do in one store. Nothing has been written yet. */
export interface Reservation {
  readonly client: StoreClient;
  /** False if the store's directory does not exist yet. */
  readonly exists: boolean;
  readonly destinations: Destination[];
  /** The labels of the shards that have the set's name now. */
  readonly labels: ShardInfo[];
  /** Old shards to delete once the new set is published, apart from those whose names the new shards take. */
  readonly obsolete: string[];
  /** Markers that unfinished runs left under the set's name. */
  readonly markers: string[];
}

/** The shards that go by `name`, with their labels. That includes those whose name `freeName` had to shorten. */
export async function shardsNamed(
  operation: Operation,
  client: StoreClient,
  files: Iterable<StoreFile>,
  name: string,
): Promise<Map<StoreFile, ShardInfo>> {
  const candidates = [...files].flatMap((file) => {
    const parsed = parseShardName(file.name);
    const exact = parsed?.name === name;
    return exact || (parsed?.numbered && name.startsWith(parsed.name)) ? { file, exact } : [];
  });
  const labels: (ShardInfo | undefined)[] = [];
  await operation.each(candidates, async ({ file }, at) => {
    labels[at] = await labelOf(client, file);
  });
  // A shorter name may be another set's own, so it counts only if a file with the exact name is of the same set.
  const sets = new Set(candidates.map(({ exact }, at) => exact && labels[at]?.set));
  return new Map(
    candidates.flatMap(({ file }, at) => {
      const label = labels[at];
      return label && sets.has(label.set) ? [[file, label] as const] : [];
    }),
  );
}

/** Chooses a file name in one store for each shard in `indices`. Throws if an existing file forbids the new set. */
export async function reserveNames(
  operation: Operation,
  client: StoreClient,
  indices: readonly number[],
  set: NewSet,
): Promise<Reservation> {
  const { name, n } = set;
  const usual = indices.map((index) => destination(index, client, shardFileName(name, index, n)));
  const names = usual.map((to) => to.name);
  const listing = await listIfPresent(operation, client, prefixOf(name), names);
  const files = listing ?? new Map<string, StoreFile>();
  const occupants = names.flatMap((wanted) => files.get(wanted) ?? []);
  const labels = await shardsNamed(operation, client, files.values(), name);
  const markers = [...files.values()].filter(isMarker).map((file) => file.name);

  // On a file system that ignores case, one file may be listed under two spellings.
  const pathOf = (file: StoreFile): string => diskFacts(file).realPath?.() ?? file.name;
  const occupied = new Set(occupants.map(pathOf));
  // A shard whose name gives another index than its label was named by the user, so it is not ours to delete.
  const others = [...labels].flatMap(([file, { index }]) =>
    parseShardName(file.name)?.index === index && !occupied.has(pathOf(file)) ? file : [],
  );
  const treatmentOf = (file: StoreFile): Treatment => {
    const id = labels.get(file)?.set;
    const treatment = set.treatmentOf(id);
    if (treatment !== 'refuse') return treatment;
    const unfinished = diskFacts(file).isUnfinished?.() || (id && markers.includes(markerName(name, id)));
    return unfinished ? 'replace' : 'refuse';
  };
  for (const file of [...occupants, ...others]) refuseInput(client.locate(file.name), file, [set.input]);
  for (const file of [...occupants, ...others]) {
    const path = client.locate(file.name);
    if (diskFacts(file).irregular)
      throw new ShardError('UNUSABLE_OUTPUT', `${path} is not a regular file`, { path });
    if (treatmentOf(file) === 'refuse')
      throw new ShardError('OUTPUT_EXISTS', `${path} exists; \`overwrite\` replaces it`, { path });
  }

  // If shards were replaced one by one, a crash could leave too few of either set. So the old shards stay,
  // under names that decoding still finds, until all the new ones are durable.
  const canMove = client.store.rename !== undefined && !client.store.renameCopies;
  const obsolete = others.filter((file) => treatmentOf(file) === 'replace');
  const destinations: Destination[] = [];
  for (const to of usual) {
    const occupant = files.get(to.name);
    const replaced = occupant && treatmentOf(occupant) === 'replace';
    if (!occupant) destinations.push(to);
    else if (replaced && canMove) destinations.push(await inPlaceOf(operation, to, occupant, files));
    else {
      destinations.push(destination(to.index, client, freeName(client.store, to.name, files)));
      if (replaced) obsolete.push(occupant);
    }
  }
  return {
    client,
    exists: listing !== undefined,
    destinations,
    labels: [...labels.values()],
    obsolete: obsolete.map((file) => file.name),
    markers: markers.filter((marker) => marker === markerName(name, marker.slice(name.length + 1))),
  };
}

/** Refuses destinations that symbolic links lead to one and the same file. */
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
