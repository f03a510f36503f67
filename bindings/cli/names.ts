// The names of shard files.
import { basename, dirname, sep } from 'node:path';
import { errorCode, isGarbled } from '../node/files/file-error.js';
import { inside, isForbidden, isTooLong } from '../node/files/paths.js';
import { occupantOf } from '../node/files/status.js';
import type { Arguments } from './arguments.js';
import { asFailure, usageError } from './errors.js';

/** NAME.03.shard, or NAME.03-2.shard where that was taken. */
const SHARD_NAME = /^(.+)\.(\d+)(-\d+)?\.shard$/s;

export function shardFileName(name: string, index: number, n: number): string {
  return `${name}.${String(index).padStart(String(n - 1).length, '0')}.shard`;
}

export function parseShardName(path: string): { name: string; index: number; numbered: boolean } | undefined {
  const match = SHARD_NAME.exec(basename(path));
  return match ? { name: match[1], index: Number(match[2]), numbered: match[3] !== undefined } : undefined;
}

/** Cuts `name` as short as the file system needs, between characters. */
function fitted(directory: string, name: string, ending: string): string {
  const characters = [...name];
  const path = () => inside(directory, characters.join('') + ending);
  while (characters.length > 1 && isTooLong(path())) characters.pop();
  return path();
}

/** A name like `path` at which nothing stands: NAME.03-2.shard, or with a `mark`, NAME.03.shard.damaged. */
export function freePath(path: string, mark = ''): string {
  const [, name, index = '', extension = ''] = /^(.+?)(?:(\.\d+)?(\.shard))?$/s.exec(
    basename(path),
  ) as string[];
  for (let copy = 1; ; copy++) {
    const number = copy === 1 ? '' : `-${copy}`;
    const ending = mark ? index + extension + number + mark : index + number + extension;
    const candidate = fitted(dirname(path), name, ending);
    if (!occupantOf(candidate)) return candidate;
  }
}

export function mostCommon<T>(values: readonly T[]): T | undefined {
  const counts = new Map<T, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** The NAME that most of these shard files go by. */
export function commonName(paths: readonly string[]): string | undefined {
  return mostCommon(paths.flatMap((path) => parseShardName(path)?.name ?? []));
}

export function nameFlag(given: Arguments): string | undefined {
  const name = given.text('name');
  if (name === undefined) return undefined;
  if (name.includes('/') || name.includes(sep)) {
    throw usageError(`--name must be a file name without a directory, got "${name}"`);
  }
  if (isGarbled(name)) throw usageError(`--name must be valid UTF-8, got "${name}"`);
  // With a directory before it, "a:b" does not pass for a drive and a name.
  if (isForbidden(`./${name}.shard`))
    throw usageError(`--name has a character that Windows forbids: "${name}"`);
  return name;
}

/** For the commands that take `--name`. */
export function suggestShorterName(error: unknown): never {
  const failure = asFailure(error);
  if (errorCode(error) === 'ENAMETOOLONG' && parseShardName(String(failure.details.path))) {
    failure.message += '; choose a shorter one with --name';
  }
  throw failure;
}
