// Whether two files are one. Device and inode numbers do not always say: network drives may number every
// file alike, FAT and FUSE may renumber one, and on Windows `stat` and `fstat` may differ on the device.
// So there is a test for each purpose, which errs on the side that loses nothing.
import type { BigIntStats } from 'node:fs';
import { realPath } from './paths.js';

/** The part of a file's status that tells it from others. It can be sent to a worker. */
export type Fingerprint = Pick<BigIntStats, 'dev' | 'ino' | 'size' | 'mtimeNs' | 'ctimeNs'>;

export function fingerprint({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats): Fingerprint {
  return { dev, ino, size, mtimeNs, ctimeNs };
}

/** No bits or all bits mean "unknown". On FAT, macOS numbers a file by its first cluster, if it has one. */
function inodeOf({ dev, ino, size }: Fingerprint): string | undefined {
  return ino === 0n || BigInt.asIntN(64, ino) === -1n || size === 0n ? undefined : `${dev}:${ino}`;
}

/** Never true of two different files that were looked at in the same way. */
export function surelySame(a: BigIntStats, b: BigIntStats): boolean {
  return inodeOf(a) !== undefined && inodeOf(a) === inodeOf(b) && isUntouched(a, b);
}

/** Never false of one file, by whatever name or descriptor. For what must not be overwritten. */
export function maybeSame(a: Fingerprint, b: Fingerprint): boolean {
  if (a.ino !== b.ino) return false;
  return (inodeOf(a) !== undefined && a.dev === b.dev) || (a.size === b.size && a.mtimeNs === b.mtimeNs);
}

/** For counting each file once. It is the same through a symbolic link, and if it can be, a hard one. */
export function identity(path: string, stats: Fingerprint): string {
  return inodeOf(stats) ?? realPath(path);
}

function isUntouched(a: Fingerprint, b: Fingerprint): boolean {
  return a.size === b.size && a.mtimeNs === b.mtimeNs && a.ctimeNs === b.ctimeNs;
}

/** Whether a path, opened again, still leads to the file that it did. Other threads may be `writing` it. */
export function isStill(before: Fingerprint, now: Fingerprint, writing: boolean): boolean {
  if (isUntouched(before, now)) return true;
  return before.dev === now.dev && before.ino === now.ino && (writing || inodeOf(before) !== undefined);
}
