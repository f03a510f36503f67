// Renaming with retries. Windows, and Windows shares on any system, refuse to rename a file that is open.
import { chmodSync, renameSync, statSync } from 'node:fs';
import { PRIVATE } from '../../stores/disk.js';
import { PooledFile } from './descriptors.js';
import { errorCode, ifPossible } from './file-error.js';
import { WINDOWS } from './paths.js';
import { BIGINT_STATS, permissions } from './status.js';

const RETRYABLE_CODES = ['EPERM', 'EACCES', 'EBUSY'];
/** The milliseconds to wait before each retry. Virus scanners and indexers keep a new file open for a moment. */
const RETRY_DELAYS = WINDOWS ? [0, 10, 50, 200, 500, 1000] : [0];

/** Sleeps synchronously, so that no signal handler runs meanwhile. */
function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Renames, and returns `undefined`. Returns the error if it may be temporary, and throws any other. */
function tryRename(from: string, to: string): unknown {
  try {
    renameSync(from, to);
    return undefined;
  } catch (error) {
    if (RETRYABLE_CODES.includes(errorCode(error) ?? '')) return error;
    throw error;
  }
}

/** Renames `from` to `to`, replacing any file there. */
export function rename(from: string, to: string): void {
  let refusal = tryRename(from, to);
  if (!refusal) return;
  const [moved, replaced] = [from, to].map((path) => ifPossible(() => statSync(path, BIGINT_STATS)));
  for (const stats of [moved, replaced]) if (stats) PooledFile.closeIdle(stats);
  // Windows also refuses to replace a file that is marked read-only.
  const readOnly = WINDOWS && replaced && (permissions(replaced) & PRIVATE) !== PRIVATE;
  if (readOnly) ifPossible(() => chmodSync(to, PRIVATE));
  try {
    for (const milliseconds of RETRY_DELAYS) {
      sleep(milliseconds);
      refusal = tryRename(from, to);
      if (!refusal) return;
    }
    throw refusal;
  } catch (error) {
    if (readOnly) ifPossible(() => chmodSync(to, permissions(replaced)));
    throw error;
  }
}
