// Gives staged files their final names, and makes those durable.
import { closeSync, constants, linkSync, openSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { PooledFile } from './descriptors.js';
import { errorCode, ifPossible, withFileError } from './file-error.js';
import { WINDOWS } from './paths.js';
import { rename } from './rename.js';
import type { StagedFile } from './staged.js';
import { flush } from './transfer.js';

/**
 * Gives the file `from` the name `to`, or throws `EEXIST`. It uses `link`, because `rename` would replace an
 * existing file. The old name may remain.
 */
function addName(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch (error) {
    if (errorCode(error) === 'EEXIST') throw error;
    // FAT and many network shares have no hard links.
    moveToFreeName(from, to);
  }
}

/** Renames a file, or throws `EEXIST` if `to` exists. An empty file reserves the name first. */
export function moveToFreeName(from: string, to: string): void {
  closeSync(openSync(to, 'wx', 0o600));
  try {
    rename(from, to);
  } catch (error) {
    ifPossible(() => unlinkSync(to));
    throw error;
  }
}

/**
 * Gives a finished file its final name. Unless `replace` is set, an existing file is an error, even one created
 * at the same moment. Call `file.discard()` afterwards: until then the temporary name remains as a second link,
 * which marks the run that wrote the file as unfinished.
 */
export function publish(file: StagedFile, replace: boolean): void {
  withFileError('write', file.path, () => (replace ? rename : addName)(file.temporary, file.path));
}

/** Flushes the directories that hold these files, so that their names survive a crash. */
export async function flushDirectoriesOf(paths: readonly string[]): Promise<void> {
  // Windows cannot flush a directory.
  if (WINDOWS) return;
  for (const path of new Set(paths.map((file) => dirname(file)))) {
    const directory = new PooledFile(path, constants.O_RDONLY);
    try {
      await withFileError('flush', path, () => directory.use(flush));
    } catch (error) {
      // A directory with write but no read permission cannot be opened, and so cannot be flushed.
      if (errorCode(error) !== 'EACCES') throw error;
    } finally {
      directory.close();
    }
  }
}
