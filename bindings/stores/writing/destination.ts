import { ShardError } from '../../errors.js';
import { type StoreClient, storeFailure } from '../client.js';
import { diskFacts } from '../disk.js';
import { FoundFile } from '../finding/found-file.js';
import { freeName, stemOf } from '../names.js';
import type { Operation } from '../operation.js';
import type { StoreFile } from '../store.js';

/** Where a shard is to be written. */
export interface Destination {
  readonly index: number;
  /** The store that will list it, and what reports call it there. */
  readonly home: StoreClient;
  readonly path: string;
  /** Where the bytes go. It is another place only through a link. */
  readonly client: StoreClient;
  readonly name: string;
  /** It takes the place of a file in one step. */
  readonly replace?: boolean;
  /** The file that has its name first moves to this one. */
  readonly aside?: string;
  /** The file that has its name. */
  readonly occupant?: StoreFile;
}

export function destination(index: number, home: StoreClient, name: string): Destination {
  return { index, home, path: home.locate(name), client: home, name };
}

/** The files of a store that a set's names could meet, by name. */
export async function occupantsOf(
  operation: Operation,
  client: StoreClient,
  prefix: string,
  names?: readonly string[],
): Promise<Map<string, StoreFile>> {
  const files = await client.list({ prefix, names }).catch((error) => {
    // A store that is not there yet is made by the first write.
    if (storeFailure(error).code === 'NOT_FOUND') return [];
    throw error;
  });
  for (const file of files) operation.closeLater(file);
  return new Map(files.filter(({ name }) => name.startsWith(prefix)).map((file) => [file.name, file]));
}

export async function labelOf(client: StoreClient, file: StoreFile): Promise<FoundFile['info']> {
  if (file.problem) return undefined;
  const { info, failure } = await new FoundFile(client, file).inspect();
  // Windows keeps the name of a removed file for as long as that is open.
  await file.close?.();
  if (failure && !client.local) throw failure;
  return info;
}

/** The set of each of these files that has a label, as they are now: an earlier listing may be hours old. */
export async function setsNowIn(
  operation: Operation,
  client: StoreClient,
  names: readonly string[],
): Promise<Map<string, string>> {
  const wanted = new Set(names);
  const files = (await client.list({ names })).filter(({ name }) => wanted.has(name));
  const sets = new Map<string, string>();
  await operation.each(files, async (file) => {
    const label = await labelOf(client, file);
    if (label) sets.set(file.name, label.set);
  });
  return sets;
}

export function outputIsInput(path: string): ShardError {
  return new ShardError('OUTPUT_IS_INPUT', `${path} is one of the inputs, so it cannot be the output`, {
    path,
  });
}

export function refuseInput(path: string, occupant: StoreFile, inputs: readonly unknown[]): void {
  if (diskFacts(occupant).isAmong?.(inputs)) throw outputIsInput(path);
}

/** Takes the name of `occupant`, which is kept under that name with a number or a `mark`. */
export async function inPlaceOf(
  operation: Operation,
  usual: Destination,
  occupant: StoreFile,
  taken: { has(name: string): boolean },
  mark = '',
): Promise<Destination> {
  const target = diskFacts(occupant).target?.();
  if (!target) return { ...usual, occupant, aside: freeName(usual.client.store, usual.name, taken, mark) };
  const client = operation.clientFor(target.store);
  const beside = await occupantsOf(operation, client, stemOf(target.name), [target.name]);
  return {
    ...usual,
    client,
    name: target.name,
    occupant,
    aside: freeName(target.store, target.name, beside, mark),
  };
}
