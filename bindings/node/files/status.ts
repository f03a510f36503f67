// The status of files, and the permissions that new files get.
import { type BigIntStats, lstatSync, statSync } from 'node:fs';
import { ifPossible, withFileError } from './file-error.js';

/** The option that makes `stat` return bigints, because inode numbers can exceed 2^53. */
export const BIGINT_STATS = { bigint: true } as const;

/** The permissions and ownership of a new file. */
export interface Access {
  /** The mode at creation, less the umask. */
  mode: number;
  /**
   * The file being replaced. If given, the new file gets its owner, and `mode` without regard to the umask, as
   * far as the system allows.
   */
  like?: BigIntStats;
}

export function permissions(stats: BigIntStats): number {
  return Number(stats.mode) & 0o777;
}

/**
 * The access for a file that replaces `existing`, and that would get `mode` if it were new. It inherits the
 * existing file's owner and permissions, except that the group and other users get no access unless `mode` lets
 * them read.
 */
export function accessForReplacing(existing: BigIntStats | undefined, mode: number): Access {
  if (!existing?.isFile()) return { mode };
  const allowed = 0o700 | (mode & 0o040 ? 0o070 : 0) | (mode & 0o004 ? 0o007 : 0);
  return { mode: permissions(existing) & allowed, like: existing };
}

/**
 * The status of what is at an output's path, or `undefined` if nothing is. A symbolic link is followed, unless
 * it is dangling.
 */
export function statOutput(path: string): BigIntStats | undefined {
  const entry = withFileError('write', path, () =>
    lstatSync(path, { ...BIGINT_STATS, throwIfNoEntry: false }),
  );
  return entry?.isSymbolicLink() ? (ifPossible(() => statSync(path, BIGINT_STATS)) ?? entry) : entry;
}
