// The checks that come before a command writes.
import { type BigIntStats, existsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { hasInvalidUtf8 } from '../node/files/file-error.js';
import { maybeSame } from '../node/files/identity.js';
import { isForbidden, resolveDevice } from '../node/files/paths.js';
import { statOutput } from '../node/files/status.js';
import { outputIsInput } from '../stores/writing/destination.js';
import { usageError } from './errors.js';

/** Refuses an output that is the same file or block device as one of the inputs. */
export function refuseInput(
  path: string,
  output: BigIntStats | undefined,
  inputs: readonly BigIntStats[],
): void {
  const isOutput = (input: BigIntStats) =>
    output?.isBlockDevice()
      ? input.isBlockDevice() && input.rdev === output.rdev
      : output?.isFile() && input.isFile() && maybeSame(input, output);
  if (inputs.some(isOutput)) throw outputIsInput(path);
}

/** Refuses a new path that is not valid UTF-8, which Node would create under another name than the user gave. */
export function refuseGarbled(path: string): void {
  for (let part = path; hasInvalidUtf8(part) && !statOutput(part); part = dirname(part)) {
    if (hasInvalidUtf8(basename(part))) throw usageError(`-o must be valid UTF-8, got "${path}"`);
  }
}

/** Refuses a directory that could not be made under its name. */
export function refuseOddDirectory(path: string): void {
  refuseGarbled(path);
  for (let part = resolveDevice(path); dirname(part) !== part && !existsSync(part); part = dirname(part)) {
    if (isForbidden(part)) throw usageError(`Windows does not allow a directory named ${part}`);
  }
}
