// What stands at a path, and who may use it.
import { type BigIntStats, lstatSync, statSync } from 'node:fs';
import { ifPossible, withFileError } from './file-error.js';

/** Inode numbers can exceed 2^53. */
export const BIGINT_STATS = { bigint: true } as const;

export { PRIVATE } from '../../stores/disk.js';

export interface Access {
  /** The mode at creation, less the umask. */
  mode: number;
  /** Take exactly that mode, and this file's owner, as far as the system allows. */
  like?: BigIntStats;
}

export function permissions(stats: BigIntStats): number {
  return Number(stats.mode) & 0o777;
}

/**
 * For a file that would have `mode` if it were new. One that replaces `occupant` takes after it instead,
 * except that it stays closed to a group, or to others, whom `mode` would not let read it.
 */
export function accessForReplacing(occupant: BigIntStats | undefined, mode: number): Access {
  if (!occupant?.isFile()) return { mode };
  const allowed = 0o700 | (mode & 0o040 ? 0o070 : 0) | (mode & 0o004 ? 0o007 : 0);
  return { mode: permissions(occupant) & allowed, like: occupant };
}

/** What stands at an output's path: the file that a link leads to, a dangling link itself, or nothing. */
export function statOutput(path: string): BigIntStats | undefined {
  const entry = withFileError('write', path, () =>
    lstatSync(path, { ...BIGINT_STATS, throwIfNoEntry: false }),
  );
  return entry?.isSymbolicLink() ? (ifPossible(() => statSync(path, BIGINT_STATS)) ?? entry) : entry;
}
