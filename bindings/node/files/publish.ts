// Gives staged files their final names, and makes those durable.
import { closeSync, constants, linkSync, openSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { PooledFile } from './descriptors.js';
import { errorCode, ifPossible, withFileError } from './file-error.js';
import { WINDOWS } from './paths.js';
import { rename } from './rename.js';
import type { StagedFile } from './staged.js';
import { flush } from './transfer.js';

/** `rename` replaces without asking; `link` refuses. The old name may remain. */
function addName(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch (error) {
    if (errorCode(error) === 'EEXIST') throw error;
    // FAT and many network shares have no hard links.
    moveToFreeName(from, to);
  }
}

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
 * Gives a finished file its name. Unless it is to `replace` another, a name that is taken is an error, even in
 * a race. Discard it afterwards: until then, its second link shows that the run which made it did not finish.
 */
export function publish(file: StagedFile, replace: boolean): void {
  withFileError('write', file.path, () => (replace ? rename : addName)(file.temporary, file.path));
}

/** Makes the names of these files durable. */
export async function flushDirectoriesOf(paths: readonly string[]): Promise<void> {
  // Windows cannot flush a directory.
  if (WINDOWS) return;
  for (const path of new Set(paths.map((file) => dirname(file)))) {
    const directory = new PooledFile(path, constants.O_RDONLY);
    try {
      await withFileError('flush', path, () => directory.use(flush));
    } catch (error) {
      // A drop box may be written but not opened.
      if (errorCode(error) !== 'EACCES') throw error;
    } finally {
      directory.close();
    }
  }
}
