// What a path means, and which names a file may have, on each system.
import { lstatSync, realpathSync } from 'node:fs';
import { devNull } from 'node:os';
import { basename, resolve, sep } from 'node:path';
import { errorCode, FileError, hasInvalidUtf8, ifPossible, systemError } from './file-error.js';

export const WINDOWS = process.platform === 'win32';

/** No common file system takes more UTF-16 units in a name. Most count bytes, and so take fewer. */
const LONGEST_NAME = 255;
/** Node would make these, but as files that other programs cannot open, or as hidden streams of another. */
const FORBIDDEN_ON_WINDOWS = /^(con|conin\$|conout\$|prn|aux|nul|com[1-9]|lpt[1-9])$|[<>:"|?*\p{Cc}]|[. ]$/iu;

/** `path.join` would fold a `..` that follows a symbolic link, and so name another directory. */
export function joinPath(directory: string, name: string): string {
  if (directory === '.') return name;
  // "C:" is the current directory of that drive, and "C:\" its root.
  const bare = endsInSeparator(directory) || (WINDOWS && /^[a-z]:$/i.test(directory));
  return bare ? directory + name : directory + sep + name;
}

function endsInSeparator(path: string): boolean {
  return path.endsWith('/') || path.endsWith(sep);
}

/** Whether it can only be a directory, though there may be none yet. */
export function namesDirectory(path: string): boolean {
  return endsInSeparator(path) || ['', '.', '..'].includes(basename(path));
}

/** Node takes Windows' `NUL` for a file of that name. */
export function resolveDevice(path: string): string {
  return WINDOWS && /^nul:?$/i.test(path) ? devNull : path;
}

/** One spelling for all the paths that lead to a file, as far as the system can tell. */
export function realPath(path: string): string {
  // Some drives on Windows do not support the native call.
  return ifPossible(() => realpathSync.native(path)) ?? ifPossible(() => realpathSync(path)) ?? resolve(path);
}

/** Through a symbolic link, the file to replace is the one it leads to, which may be on another disk. */
export function followLink(path: string): string {
  if (!ifPossible(() => lstatSync(path).isSymbolicLink())) return path;
  const target = ifPossible(() => realpathSync.native(path)) ?? path;
  if (hasInvalidUtf8(target) && !ifPossible(() => lstatSync(target))) {
    throw new FileError('write', path, systemError('EILSEQ', 'it leads to a name that is not valid UTF-8'));
  }
  return target;
}

/** Only the file system knows its limit, so the directory must exist. */
export function isTooLong(path: string): boolean {
  if (basename(path).length > LONGEST_NAME) return true;
  try {
    lstatSync(path);
    return false;
  } catch (error) {
    return errorCode(error) === 'ENAMETOOLONG';
  }
}

/** Refuses a name that cannot be made, before any work is spent on what it would hold. */
export function checkNewName(path: string): void {
  const refuse = (code: string, reason: string) => {
    throw new FileError('write', path, systemError(code, reason));
  };
  if (namesDirectory(path)) refuse('EISDIR', 'it names a directory');
  if (isTooLong(path)) refuse('ENAMETOOLONG', 'name too long');
  if (isForbidden(path)) refuse('EINVAL', 'Windows does not allow that name');
}

export function isForbidden(path: string): boolean {
  return WINDOWS && !namesDirectory(path) && FORBIDDEN_ON_WINDOWS.test(basename(path));
}
