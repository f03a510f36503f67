// Turns an rclone:// address, and the names of files in it, into paths that rclone reads as nothing else.
import { expected } from '../../validate.js';
import { isFileName, WINDOWS } from '../files/paths.js';

const ADDRESS = /^rclone:\/\/([^/]*)\/?(.*)$/is;
/** The names that rclone allows a remote. A `:` or a `,` would make a connection string of it. */
const REMOTE = /^(?![- ])[\p{L}\p{N}_.+@ -]+(?<! )$/u;
/** rclone escapes control characters in names, with U+201B as its quote, so these would be listed differently. */
const ALTERED_BY_RCLONE = /[^ -~\u0080-\u{10ffff}]|[\u201b\p{Surrogate}]/u;

export interface RcloneAddress {
  /** The address, spelt the same way however it was given. */
  name: string;
  /** `REMOTE:PATH`, ready for a file's name to be appended. */
  root: string;
}

export function parseRcloneAddress(url: string): RcloneAddress {
  const [matched, remote, given] = ADDRESS.exec(url) ?? [];
  // The address is not quoted, as a connection string may hold a password.
  const refuse = (problem: string): never => {
    throw new RangeError(`an rclone address must be rclone://REMOTE/PATH, but ${problem}`);
  };
  if (!matched) refuse('this is not of that form');
  if (!REMOTE.test(remote)) refuse('REMOTE is not a name from "rclone listremotes", without its colon');
  if (WINDOWS && remote.length === 1) refuse('rclone would take a REMOTE of one letter for a drive');
  if (given.includes('\0')) refuse('PATH holds a NUL character');
  const path = given.replace(/(?<=.)\/+$/s, '');
  const separator = path === '' || path === '/' ? '' : '/';
  return { name: `rclone://${remote}/${path}`, root: `${remote}:${path}${separator}` };
}

export function checkFileName(name: string): string {
  if (isFileName(name) && !name.includes('\0')) return name;
  throw new RangeError(expected('name', 'a file name without a directory', name));
}

/** As `checkFileName`, for a name that is about to be given to a file. */
export function checkNewFileName(name: string): string {
  if (!ALTERED_BY_RCLONE.test(checkFileName(name))) return name;
  throw new RangeError(expected('name', 'free of control characters and U+201B, which rclone changes', name));
}
