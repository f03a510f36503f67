// The --name of a set's files.
import { basename, sep } from 'node:path';
import { hasInvalidUtf8 } from '../node/files/file-error.js';
import { isForbidden } from '../node/files/paths.js';
import { parseShardName } from '../stores/names.js';
import type { Arguments } from './arguments.js';
import { asFailure, usageError } from './errors.js';

export function nameFlag(given: Arguments): string | undefined {
  const name = given.text('name');
  if (name === undefined) return undefined;
  if (name.includes('/') || name.includes(sep)) {
    throw usageError(`--name must be a file name without a directory, got "${name}"`);
  }
  if (hasInvalidUtf8(name)) throw usageError(`--name must be valid UTF-8, got "${name}"`);
  // The leading directory keeps Windows from taking "a:b" for a drive and a name.
  if (isForbidden(`./${name}.shard`))
    throw usageError(`--name has a character that Windows forbids: "${name}"`);
  return name;
}

/** Rethrows an error. If a shard's name was too long, it adds the advice to use --name. */
export function suggestShorterName(error: unknown): never {
  const failure = asFailure(error);
  if (failure.code === 'ENAMETOOLONG' && parseShardName(basename(String(failure.details.path)))) {
    failure.message += '; choose a shorter one with --name';
  }
  throw failure;
}
