// The flags that several commands share.
import { availableEngines, type EngineName, type StreamOptions } from '../index.js';
import type { Arguments, Flag } from './arguments.js';
import { usageError } from './errors.js';
import { showProgress } from './terminal.js';

export const COMMON_FLAGS: Record<string, Flag> = {
  json: { help: 'report in JSON, errors too' },
  quiet: { short: 'q', help: 'print no progress and no summary' },
  help: { short: 'h', help: 'show this help' },
};

export const ENGINE_FLAG: Flag = {
  value: 'NAME',
  help: 'relaxed-simd, simd or js (default: the fastest that works)',
};

export const FORCE_FLAG: Flag = { short: 'f', help: 'replace an existing file' };

export const SET_FLAG: Flag = {
  value: 'NAME|ID',
  help: 'the newest set of this name, or the set whose id begins so',
};

export const DISCLOSURE_FLAG: Flag = {
  help: 'permit a ramp repair that lets the repairer learn about the secret',
};

export const MINIMIZE_FLAG: Flag = { value: 'WHAT', help: 'traffic (default) or reads' };

const ENGINES: readonly string[] = ['relaxed-simd', 'simd', 'js'] satisfies EngineName[];

export function streamOptions(given: Arguments, activity: string): StreamOptions {
  const engine = given.text('engine') as EngineName | undefined;
  if (engine !== undefined && !ENGINES.includes(engine)) {
    throw usageError(`--engine must be one of ${availableEngines().join(', ')}, got "${engine}"`);
  }
  return { engine, onProgress: given.has('quiet') ? undefined : showProgress(activity) };
}

export const TIMEOUT_FLAG: Flag = {
  value: 'SECONDS',
  help: 'give up on a store that is silent so long (default 30; disks: none)',
};

const MAX_TIMEOUT_SECONDS = 2_000_000;

/** In milliseconds. */
export function timeoutFlag(given: Arguments): number | undefined {
  const text = given.text('timeout');
  if (text === undefined) return undefined;
  const seconds = /^(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : 0;
  if (seconds > 0 && seconds <= MAX_TIMEOUT_SECONDS) return Math.ceil(1000 * seconds);
  throw usageError(
    `--timeout must be a number of seconds, above 0 and up to ${MAX_TIMEOUT_SECONDS}, got "${text}"`,
  );
}

export function storesOptions(given: Arguments, activity: string): StreamOptions {
  return { ...streamOptions(given, activity), timeout: timeoutFlag(given) };
}
