// Output files for many sets in one directory, under names that the stores chose and so cannot be trusted.
import { lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { ShardError } from '../../errors.js';
import type { ByteSink } from '../../io/types.js';
import { groupBy } from '../../lists.js';
import type { ChosenSet } from '../../stores/decode.js';
import { PRIVATE } from '../../stores/disk.js';
import type { StoreFile } from '../../stores/store.js';
import { outputIsInput } from '../../stores/writing/destination.js';
import { checkFlag, checkKeys } from '../../validate.js';
import { fileFacts } from '../disk-files.js';
import { hasInvalidUtf8, withFileError } from '../files/file-error.js';
import { maybeSame } from '../files/identity.js';
import { isForbidden, joinPath, namesDirectory } from '../files/paths.js';
import { checkPath, fileSink } from '../files/source-and-sink.js';
import { accessForReplacing, BIGINT_STATS } from '../files/status.js';

/** The options of `directorySinks`. */
export interface DirectorySinksOptions {
  /** Replace regular files that are in the directory already. Default: such a set fails with `OUTPUT_EXISTS`. */
  overwrite?: boolean;
}

/** Whether a name can only stand for a file directly in a directory, on this system. */
export function isPlainFileName(name: string): boolean {
  return (
    name === basename(name) && !name.includes('\0') && !namesDirectory(name) && !isForbidden(`./${name}`)
  );
}

/** The mode for a set's decoded data, which is no more open than its shards are. */
export function modeForData({ files, secret }: ChosenSet): number {
  const mode = files.find((file) => file.mode !== undefined)?.mode ?? 0o666;
  return secret ? PRIVATE : (mode & 0o666) | PRIVATE;
}

/** What `directorySinks` calls the file for a set. */
export function fileNameFor(name: string | undefined, id: string): string {
  return name ?? id;
}

/**
 * A function for `decodeAllSets` that writes each set to a file in one directory. The file takes the set's name, or
 * its id if it has no name. It appears whole or not at all, and is no more open than the shards are.
 *
 * Nothing is ever written outside the directory, whatever a store calls its files. A set fails with a `ShardError`:
 * `UNUSABLE_OUTPUT` if its name is no plain file name, or belongs to a symbolic link or to anything else but a
 * regular file; `OUTPUT_IS_INPUT` if it belongs to a shard file that was found; or `OUTPUT_EXISTS`.
 *
 * @param directory It is made, with its parents, when the first file is opened.
 */
export function directorySinks(
  directory: string | URL,
  options: DirectorySinksOptions = {},
): (set: ChosenSet) => ByteSink {
  checkKeys('options', options, ['overwrite']);
  const overwrite = checkFlag('overwrite', options.overwrite);
  const root = checkPath(directory);
  /** Only these are replaced. Where case does not count, two sets could otherwise overwrite each other. */
  let earlierFiles: Set<string> | undefined;
  let inputsBySize: Map<number, StoreFile[]> | undefined;

  return (set) => {
    const name = fileNameFor(set.name, set.info.set);
    const path = joinPath(root, name);
    if (!isPlainFileName(name) || hasInvalidUtf8(name)) {
      const message = `"${name}" cannot be the name of a file here; decode this set on its own, to another name`;
      throw new ShardError('UNUSABLE_OUTPUT', message, { name });
    }
    earlierFiles ??= withFileError('write in', root, () => {
      mkdirSync(root, { recursive: true });
      return new Set(overwrite ? readdirSync(root) : []);
    });
    const occupant = withFileError('write', path, () =>
      lstatSync(path, { ...BIGINT_STATS, throwIfNoEntry: false }),
    );
    if (!occupant) return fileSink(path, { mode: modeForData(set) });

    if (!occupant.isFile())
      throw new ShardError('UNUSABLE_OUTPUT', `${path} is not a regular file`, { path });
    inputsBySize ??= groupBy([...set.files, ...set.others], ({ size }) => size);
    for (const input of inputsBySize.get(Number(occupant.size)) ?? []) {
      const { stats } = fileFacts(input);
      if (stats && maybeSame(stats, occupant)) throw outputIsInput(path);
    }
    if (!earlierFiles.delete(name)) {
      const advice = overwrite
        ? ' under another spelling, or was written during this run'
        : '; `overwrite` replaces it';
      throw new ShardError('OUTPUT_EXISTS', `${path} exists${advice}`, { path });
    }
    return fileSink(path, { overwrite, mode: accessForReplacing(occupant, modeForData(set)).mode });
  };
}
