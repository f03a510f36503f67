import { basename, dirname, sep } from 'node:path';
import { inside, occupantOf } from '../node/files/status.js';
import type { Arguments } from './arguments.js';
import { usageError } from './errors.js';

/** NAME.03.shard, or NAME.03-2.shard where that was taken. */
const SHARD_NAME = /^(.+)\.(\d+)(?:-\d+)?\.shard$/s;

export function shardFileName(name: string, index: number, n: number): string {
  return `${name}.${String(index).padStart(String(n - 1).length, '0')}.shard`;
}

export function parseShardName(path: string): { name: string; index: number } | undefined {
  const match = SHARD_NAME.exec(basename(path));
  return match ? { name: match[1], index: Number(match[2]) } : undefined;
}

/** `path` if nothing stands there, and otherwise the same with a number before its extension. */
export function freePath(path: string): string {
  const [, stem, extension] = /^(.+?)(\.shard|\.damaged)?$/s.exec(basename(path)) as string[];
  let candidate = path;
  for (let copy = 2; occupantOf(candidate); copy++) {
    candidate = inside(dirname(path), `${stem}-${copy}${extension ?? ''}`);
  }
  return candidate;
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
  if (name?.includes('/') || name?.includes(sep)) {
    throw usageError(`--name must be a file name without a directory, got "${name}"`);
  }
  return name;
}
