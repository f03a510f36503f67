// What encode does about the shards that already have its NAME.
import { type BigIntStats, unlinkSync } from 'node:fs';
import { attempt, ifPossible } from '../node/files/file-error.js';
import { surelySame } from '../node/files/identity.js';
import { realPath } from '../node/files/paths.js';
import { flushNames } from '../node/files/publish.js';
import { occupantOf } from '../node/files/status.js';
import { abandonedFiles } from '../node/files/temporary.js';
import { outputExists, usageError } from './errors.js';
import { parseShardName } from './names.js';
import { refuseInput } from './outputs.js';
import { listDirectory, shardAt } from './shard-files.js';

export interface NewSet {
  directory: string;
  name: string;
  paths: readonly string[];
  input: BigIntStats;
  force: boolean;
}

/** The shards in the directory that go by `name`, or by what `freePath` had room for of it. */
async function shardsNamed(directory: string, name: string): Promise<string[]> {
  const shards: { path: string; set: string; whole: boolean }[] = [];
  for (const path of ifPossible(() => listDirectory(directory)) ?? []) {
    const named = parseShardName(path);
    const whole = named?.name === name;
    if (!named || !(whole || (named.numbered && name.startsWith(named.name)))) continue;
    const info = await shardAt(path);
    if (info?.index === named.index) shards.push({ path, set: info.set, whole });
  }
  const sets = new Set(shards.filter(({ whole }) => whole).map(({ set }) => set));
  return shards.filter(({ set }) => sets.has(set)).map(({ path }) => path);
}

/** A run that was killed while it named its shards leaves them linked to its temporary files. */
function unfinishedIn(directory: string): (occupant: BigIntStats) => boolean {
  const abandoned = abandonedFiles(directory).flatMap((path) => occupantOf(path) ?? []);
  const byInode = new Map(abandoned.filter(({ nlink }) => nlink > 1n).map((stats) => [stats.ino, stats]));
  return (occupant) => {
    const temporary = byInode.get(occupant.ino);
    return temporary !== undefined && surelySame(temporary, occupant);
  };
}

/**
 * Checks that a new set may take its names, and lists the shards of the same NAME that it would not
 * overwrite, such as those of a larger n. Left there, they would make two sets of the directory.
 */
export async function staleShards({ directory, name, paths, input, force }: NewSet): Promise<string[]> {
  if (!occupantOf(directory)) return [];
  const taken = paths.filter((path) => occupantOf(path));
  const overwritten = new Set(taken.map(realPath));
  const stale = (await shardsNamed(directory, name)).filter((path) => !overwritten.has(realPath(path)));
  const occupants = [...taken, ...stale].map((path) => ({ path, occupant: occupantOf(path) }));

  for (const { path, occupant } of occupants) refuseInput(path, occupant, [input]);
  const isUnfinished = unfinishedIn(directory);
  const targets = new Map<string, string>();
  for (const { path, occupant } of occupants) {
    if (!occupant) continue;
    if (!occupant.isFile() && !occupant.isSymbolicLink()) throw usageError(`${path} is not a regular file`);
    if (!force && !isUnfinished(occupant)) throw outputExists(path);
    const twin = targets.get(realPath(path));
    if (twin) throw usageError(`${twin} and ${path} lead to one file, which cannot hold two shards`);
    targets.set(realPath(path), path);
  }
  return stale;
}

export async function removeFiles(paths: readonly string[]): Promise<void> {
  for (const path of paths) attempt('remove', path, () => unlinkSync(path));
  await flushNames(paths);
}
