import { type BigIntStats, statSync, unlinkSync } from 'node:fs';
import { attempt, ifPossible } from '../node/files/file-error.js';
import { flushNames } from '../node/files/publish.js';
import { EXACT, followLink, identity, occupantOf } from '../node/files/status.js';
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

/**
 * Checks that a new set may take its names, and lists the shards of the same NAME that it would not
 * overwrite, such as those of a larger n. Left there, they would make two sets of the directory.
 */
export async function staleShards({ directory, name, paths, input, force }: NewSet): Promise<string[]> {
  if (!occupantOf(directory)) return [];
  const occupants = new Map(paths.map((path) => [path, occupantOf(path)]));
  // Where case does not count, one of `paths` may be listed under another spelling.
  const overwritten = new Set([...occupants.values()].map((occupant) => occupant && identity(occupant)));
  const stale: string[] = [];
  for (const path of ifPossible(() => listDirectory(directory)) ?? []) {
    const named = parseShardName(path);
    const occupant = named?.name === name ? occupantOf(path) : undefined;
    if (!occupant || overwritten.has(identity(occupant)) || (await shardAt(path))?.index !== named?.index)
      continue;
    stale.push(path);
    occupants.set(path, occupant);
  }

  for (const [path, occupant] of occupants) refuseInput(path, occupant, [input]);
  // A run that was killed while it named its shards leaves them linked to its temporary files.
  const unfinished = new Set(
    abandonedFiles(directory).flatMap((path) => ifPossible(() => identity(statSync(path, EXACT))) ?? []),
  );
  const taken = new Map<string, string>();
  for (const [path, occupant] of occupants) {
    if (!occupant) continue;
    if (!occupant.isFile() && !occupant.isSymbolicLink()) throw usageError(`${path} is not a regular file`);
    if (!force && !unfinished.has(identity(occupant))) throw outputExists(path);
    const twin = taken.get(followLink(path));
    if (twin) throw usageError(`${twin} and ${path} lead to one file, which cannot hold two shards`);
    taken.set(followLink(path), path);
  }
  return stale;
}

export async function removeFiles(paths: readonly string[]): Promise<void> {
  for (const path of paths) attempt('remove', path, () => unlinkSync(path));
  await flushNames(paths);
}
