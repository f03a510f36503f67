// Where a shard file is to be written, and what already has its name.
import { ShardError } from '../../errors.js';
import type { ShardInfo } from '../../format/info.js';
import { type StoreClient, storeFailure } from '../client.js';
import { diskFacts } from '../disk.js';
import { FoundFile } from '../finding/found-file.js';
import { freeName, stemOf } from '../names.js';
import type { Operation } from '../operation.js';
import type { StoreFile } from '../store.js';

/** Where one shard is to be written. */
export interface Destination {
  readonly index: number;
  /** The store that will list the shard. */
  readonly listedBy: StoreClient;
  /** What reports call the shard's file. */
  readonly path: string;
  /** The store that receives the bytes. It differs from `listedBy` only where a symbolic link leads elsewhere. */
  readonly client: StoreClient;
  /** The file's name in `client`. */
  readonly name: string;
  /** Whether the new file replaces an existing one atomically. */
  readonly replace?: boolean;
  /** The existing file that has the shard's name. */
  readonly occupant?: StoreFile;
  /** The name that `occupant` is given just before the new file is published. */
  readonly occupantMovesTo?: string;
}

export function destination(index: number, client: StoreClient, name: string): Destination {
  return { index, listedBy: client, path: client.locate(name), client, name };
}

/** The files of a store whose names start with `prefix`, by name. `undefined` if its directory does not exist. */
export async function listIfPresent(
  operation: Operation,
  client: StoreClient,
  prefix: string,
  names?: readonly string[],
): Promise<Map<string, StoreFile> | undefined> {
  const files = await client.list({ prefix, names }).catch((error) => {
    if (storeFailure(error).code === 'NOT_FOUND') return undefined;
    throw error;
  });
  if (!files) return undefined;
  for (const file of files) operation.closeLater(file);
  return new Map(files.filter(({ name }) => name.startsWith(prefix)).map((file) => [file.name, file]));
}

/** As `listIfPresent`, but a directory that does not exist counts as empty, since the first write creates it. */
export async function occupantsOf(
  ...query: Parameters<typeof listIfPresent>
): Promise<Map<string, StoreFile>> {
  return (await listIfPresent(...query)) ?? new Map();
}

/** What a file's header or trailer says, or `undefined` if it is not a readable shard. */
export async function labelOf(client: StoreClient, file: StoreFile): Promise<ShardInfo | undefined> {
  if (file.problem) return undefined;
  const { info, failure } = await new FoundFile(client, file).inspect();
  // Windows keeps the name of a removed file for as long as that file is open.
  await file.close?.();
  if (failure && !client.local) throw failure;
  return info;
}

/** The set id of each named file that has a label. The store is listed again: an earlier listing may be hours old. */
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

/**
 * A destination that takes the name of `occupant`. The occupant is kept, under its name with a number or `suffix`
 * added. If the occupant is a symbolic link, all of this happens where the link leads.
 */
export async function inPlaceOf(
  operation: Operation,
  usual: Destination,
  occupant: StoreFile,
  taken: { has(name: string): boolean },
  suffix = '',
): Promise<Destination> {
  const target = diskFacts(occupant).target?.();
  if (!target) {
    return { ...usual, occupant, occupantMovesTo: freeName(usual.client.store, usual.name, taken, suffix) };
  }
  const client = operation.clientFor(target.store);
  const neighbours = await occupantsOf(operation, client, stemOf(target.name), [target.name]);
  return {
    ...usual,
    client,
    name: target.name,
    occupant,
    occupantMovesTo: freeName(target.store, target.name, neighbours, suffix),
  };
}
