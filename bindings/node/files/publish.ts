// Gives staged files their final names, and makes those durable.
import { closeSync, constants, linkSync, openSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { PooledFile } from './descriptors.js';
import { attempt, errorCode, ifPossible } from './file-error.js';
import { WINDOWS } from './paths.js';
import { rename } from './rename.js';
import type { StagedFile } from './staged.js';
import { flush } from './transfer.js';

/** Where a finished file goes. */
export interface Publication {
  file: StagedFile;
  path: string;
  /** Replace what is there, in one step. Otherwise a name that is taken is an error, even in a race. */
  replace?: boolean;
  /** First move what is there to this name. */
  moveAsideTo?: string;
}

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

function moveToFreeName(from: string, to: string): void {
  closeSync(openSync(to, 'wx', 0o600));
  try {
    rename(from, to);
  } catch (error) {
    ifPossible(() => unlinkSync(to));
    throw error;
  }
}

/**
 * Gives files their names. It is synchronous, so no signal handler runs halfway. On a failure the new
 * names are taken back, and what was moved aside returns.
 */
export function publish(publications: readonly Publication[]): void {
  const undo: (() => void)[] = [];
  try {
    for (const { file, path, replace, moveAsideTo } of publications) {
      attempt('write', path, () => {
        if (replace) return rename(file.temporary, path);
        if (moveAsideTo !== undefined) {
          moveToFreeName(path, moveAsideTo);
          undo.push(() => moveToFreeName(moveAsideTo, path));
        }
        addName(file.temporary, path);
        undo.push(() => unlinkSync(path));
      });
    }
  } catch (error) {
    for (const step of undo.reverse()) ifPossible(step);
    throw error;
  } finally {
    // Last of all: until then, a second link shows that the run which made a file did not finish.
    for (const { file } of publications) file.discard();
  }
}

/** Makes the names of these files durable. */
export async function flushNames(paths: readonly string[]): Promise<void> {
  // Windows cannot flush a directory.
  if (WINDOWS) return;
  for (const path of new Set(paths.map((file) => dirname(file)))) {
    const directory = new PooledFile(path, constants.O_RDONLY);
    try {
      await attempt('flush', path, () => directory.use(flush));
    } catch (error) {
      // A drop box may be written but not opened.
      if (errorCode(error) !== 'EACCES') throw error;
    } finally {
      directory.close();
    }
  }
}
