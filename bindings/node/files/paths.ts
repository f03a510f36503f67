// What a path means, and which names a file may have, on each system.
import { lstatSync, realpathSync } from 'node:fs';
import { devNull } from 'node:os';
import { basename, dirname, resolve, sep } from 'node:path';
import { errorCode, FileError, hasInvalidUtf8, ifPossible, systemError } from './file-error.js';

export const WINDOWS = process.platform === 'win32';

/** The longest file name, in UTF-16 units, on any common file system. Most count bytes, and so allow fewer. */
const LONGEST_NAME = 255;
/**
 * Names to refuse on Windows. Node would create them, but as files that other programs cannot open, or as
 * alternate data streams of another file.
 */
const FORBIDDEN_ON_WINDOWS = /^(con|conin\$|conout\$|prn|aux|nul|com[1-9]|lpt[1-9])$|[<>:"|?*\p{Cc}]|[. ]$/iu;

/**
 * Appends `name` to `directory`. Unlike `path.join` it keeps `..`, because removing one that follows a symbolic
 * link would name another directory.
 */
export function joinPath(directory: string, name: string): string {
  if (directory === '.') return name;
  // "C:" is the current directory of that drive, and "C:\" its root.
  const bare = endsInSeparator(directory) || (WINDOWS && /^[a-z]:$/i.test(directory));
  return bare ? directory + name : directory + sep + name;
}

function endsInSeparator(path: string): boolean {
  return path.endsWith('/') || path.endsWith(sep);
}

/** Whether the path can only name a directory, judging by its spelling alone. */
export function namesDirectory(path: string): boolean {
  return endsInSeparator(path) || ['', '.', '..'].includes(basename(path));
}

/** Whether `name` is a file's name alone, with no directory in it. */
export function isFileName(name: unknown): boolean {
  if (typeof name !== 'string') return false;
  return !['', '.', '..'].includes(name) && !name.includes('/') && !name.includes(sep);
}

/** Maps Windows' `NUL` to the null device, because Node would treat it as an ordinary file name. */
export function resolveDevice(path: string): string {
  return WINDOWS && /^nul:?$/i.test(path) ? devNull : path;
}

function tryRealPath(path: string): string | undefined {
  // Some drives on Windows do not support the native call.
  return ifPossible(() => realpathSync.native(path)) ?? ifPossible(() => realpathSync(path));
}

/** The canonical path of a file, as far as the system can resolve it. */
export function realPath(path: string): string {
  return tryRealPath(path) ?? resolve(path);
}

/** As `realPath`, but the links in a path's first parts are resolved even if its last parts do not exist. */
export function canonicalPath(path: string): string {
  if (dirname(path) === path) return realPath(path);
  return tryRealPath(path) ?? resolve(canonicalPath(dirname(path)), basename(path));
}

/**
 * The file to replace when writing to `path`: if that is a symbolic link, its target, which may be on another
 * disk.
 */
export function followLink(path: string): string {
  if (!ifPossible(() => lstatSync(path).isSymbolicLink())) return path;
  const target = ifPossible(() => realpathSync.native(path)) ?? path;
  if (hasInvalidUtf8(target) && !ifPossible(() => lstatSync(target))) {
    throw new FileError('write', path, systemError('EILSEQ', 'it leads to a name that is not valid UTF-8'));
  }
  return target;
}

/** Whether the file name is too long. This asks the file system, so the directory must exist. */
export function isTooLong(path: string): boolean {
  if (basename(path).length > LONGEST_NAME) return true;
  try {
    lstatSync(path);
    return false;
  } catch (error) {
    return errorCode(error) === 'ENAMETOOLONG';
  }
}

/** Throws if no file can be created under this name, so that the error comes before any work is done. */
export function checkNewName(path: string): void {
  const refuse = (code: string, reason: string) => {
    throw new FileError('write', path, systemError(code, reason));
  };
  if (namesDirectory(path)) refuse('EISDIR', 'it names a directory');
  if (isTooLong(path)) refuse('ENAMETOOLONG', 'name too long');
  if (isForbidden(path)) refuse('EINVAL', 'Windows does not allow that name');
}

/** Whether this is Windows, and the file name is one that it does not allow. */
export function isForbidden(path: string): boolean {
  return WINDOWS && !namesDirectory(path) && FORBIDDEN_ON_WINDOWS.test(basename(path));
}
