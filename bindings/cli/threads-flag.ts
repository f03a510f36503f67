import type { EngineName } from '../index.js';
import { threadTuning } from '../node/disk-files.js';
import { ifPossible } from '../node/files/file-error.js';
import { MAX_THREADS } from '../stores/operation.js';
import type { Arguments, Flag } from './arguments.js';
import { usageError } from './errors.js';

export const THREADS_FLAG: Flag = {
  value: 'N',
  help: 'threads to share a file among (default: by its size and the cores)',
};

/**
 * Each thread would optimise the same glue code anew, on cores that the threads need, and gain less than
 * that costs. The flag holds for the whole process, so only the command may set it.
 */
async function withoutOptimiser<T>(work: () => Promise<T>, engine: EngineName): Promise<T> {
  if (engine === 'js') return work();
  const { setFlagsFromString } = await import('node:v8');
  ifPossible(() => setFlagsFromString('--no-opt'));
  return work().finally(() => ifPossible(() => setFlagsFromString('--opt')));
}

export function threadsFlag(given: Arguments): number | undefined {
  const count = given.integer('threads');
  if (count !== undefined && (count < 1 || count > MAX_THREADS)) {
    throw usageError(`--threads must be from 1 to ${MAX_THREADS}, got ${count}`);
  }
  threadTuning.during = withoutOptimiser;
  return count;
}
