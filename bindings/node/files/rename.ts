// Renaming, on systems that refuse it while a file is open: Windows, and its shares on any system.
import { chmodSync, renameSync, statSync } from 'node:fs';
import { PooledFile } from './descriptors.js';
import { errorCode, ifPossible } from './file-error.js';
import { WINDOWS } from './paths.js';
import { BIGINT_STATS, PRIVATE, permissions } from './status.js';

const REFUSALS = ['EPERM', 'EACCES', 'EBUSY'];
/** Milliseconds before each further try. Virus scanners and indexers hold a new file for a moment. */
const PAUSES = WINDOWS ? [0, 10, 50, 200, 500, 1000] : [0];

/** Holds the thread, so that no signal handler runs meanwhile. */
function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** The error, if the system refuses in a way that may pass. */
function refusalOf(from: string, to: string): unknown {
  try {
    renameSync(from, to);
    return undefined;
  } catch (error) {
    if (REFUSALS.includes(errorCode(error) ?? '')) return error;
    throw error;
  }
}

/** Replaces whatever is at `to`. */
export function rename(from: string, to: string): void {
  let refusal = refusalOf(from, to);
  if (!refusal) return;
  const [moved, replaced] = [from, to].map((path) => ifPossible(() => statSync(path, BIGINT_STATS)));
  for (const stats of [moved, replaced]) if (stats) PooledFile.letGoOf(stats);
  // Nor does Windows replace a file that is marked read-only.
  const readOnly = WINDOWS && replaced && (permissions(replaced) & PRIVATE) !== PRIVATE;
  if (readOnly) ifPossible(() => chmodSync(to, PRIVATE));
  try {
    for (const milliseconds of PAUSES) {
      pause(milliseconds);
      refusal = refusalOf(from, to);
      if (!refusal) return;
    }
    throw refusal;
  } catch (error) {
    if (readOnly) ifPossible(() => chmodSync(to, permissions(replaced)));
    throw error;
  }
}
