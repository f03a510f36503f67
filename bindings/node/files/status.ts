import { type BigIntStats, lstatSync, realpathSync, statSync } from 'node:fs';
import { sep } from 'node:path';
import { attempt, ifPossible } from './file-error.js';

/** Inode numbers can exceed 2^53. */
export const EXACT = { bigint: true } as const;

/** The same for every name of one file: hard links, symbolic links, other spellings. */
export function identity({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

export function permissions(stats: BigIntStats): number {
  return Number(stats.mode) & 0o777;
}

/** What stands at an output's path: the file that a link leads to, a dangling link itself, or nothing. */
export function occupantOf(path: string): BigIntStats | undefined {
  const entry = attempt('write', path, () => lstatSync(path, { ...EXACT, throwIfNoEntry: false }));
  return entry?.isSymbolicLink() ? (ifPossible(() => statSync(path, EXACT)) ?? entry) : entry;
}

/** Through a symbolic link, the file to replace is the one it leads to, which may be on another disk. */
export function followLink(path: string): string {
  return ifPossible(() => (lstatSync(path).isSymbolicLink() ? realpathSync.native(path) : path)) ?? path;
}

/** `path.join` would fold a `..` that follows a symbolic link, and so name another directory. */
export function inside(directory: string, name: string): string {
  if (directory === '.') return name;
  return directory.endsWith('/') || directory.endsWith(sep) ? directory + name : directory + sep + name;
}
