// Tests of whether two files are the same. Device and inode numbers are not always reliable: network drives may
// give every file the same number, FAT and FUSE may renumber a file, and on Windows `stat` and `fstat` may
// report different devices. So each purpose has its own test, which errs on the side that loses no data.
import type { BigIntStats } from 'node:fs';
import { realPath } from './paths.js';

/** The fields of a file's status that distinguish it from other files. They can be sent to a worker. */
export type Fingerprint = Pick<BigIntStats, 'dev' | 'ino' | 'size' | 'mtimeNs' | 'ctimeNs'>;

export function fingerprint({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats): Fingerprint {
  return { dev, ino, size, mtimeNs, ctimeNs };
}

/**
 * The device and inode as a key, or `undefined` if the inode is meaningless. Zero and all ones mean "unknown".
 * On FAT, macOS numbers a file by its first cluster, which an empty file lacks.
 */
function inodeOf({ dev, ino, size }: Fingerprint): string | undefined {
  return ino === 0n || BigInt.asIntN(64, ino) === -1n || size === 0n ? undefined : `${dev}:${ino}`;
}

/**
 * Whether two statuses are certainly of the same file. It may be false for one file, but is never true for two,
 * provided that both statuses come from the same kind of call.
 */
export function surelySame(a: BigIntStats, b: BigIntStats): boolean {
  return inodeOf(a) !== undefined && inodeOf(a) === inodeOf(b) && isUnmodified(a, b);
}

/**
 * Whether two statuses may be of the same file. It is never false for one file, whatever name or descriptor was
 * used, so it is the test for protecting a file from being overwritten.
 */
export function maybeSame(a: Fingerprint, b: Fingerprint): boolean {
  if (a.ino !== b.ino) return false;
  return (inodeOf(a) !== undefined && a.dev === b.dev) || (a.size === b.size && a.mtimeNs === b.mtimeNs);
}

/**
 * A key for counting each file once. It is the same through symbolic links, and also through hard links where
 * inode numbers are usable.
 */
export function identity(path: string, stats: Fingerprint): string {
  return inodeOf(stats) ?? realPath(path);
}

function isUnmodified(a: Fingerprint, b: Fingerprint): boolean {
  return a.size === b.size && a.mtimeNs === b.mtimeNs && a.ctimeNs === b.ctimeNs;
}

/**
 * Whether a reopened path still leads to the same file. If `writing`, other threads may have changed its size
 * and times meanwhile.
 */
export function isSameOnReopening(before: Fingerprint, now: Fingerprint, writing: boolean): boolean {
  if (isUnmodified(before, now)) return true;
  return before.dev === now.dev && before.ino === now.ino && (writing || inodeOf(before) !== undefined);
}
