// The flags that several commands share.
import { availableEngines, type EngineName, type StreamOptions } from '../index.js';
import type { Arguments, Flag } from './arguments.js';
import { usageError } from './errors.js';
import { showProgress } from './terminal.js';

export const COMMON_FLAGS: Record<string, Flag> = {
  json: { help: 'print the report, or the error, as JSON' },
  quiet: { short: 'q', help: 'print only warnings and errors' },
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
  help: 'permit a ramp repair that reveals something of the secret',
};

export const MINIMIZE_FLAG: Flag = {
  value: 'WHAT',
  help: 'what a repair should save: traffic (default) or reads',
};

const ENGINES: readonly string[] = ['relaxed-simd', 'simd', 'js'] satisfies EngineName[];

/** The library's options for --engine and for progress. `activity` labels the progress line. */
export function streamOptions(given: Arguments, activity: string): StreamOptions {
  const engine = given.text('engine') as EngineName | undefined;
  if (engine !== undefined && !ENGINES.includes(engine)) {
    throw usageError(`--engine must be one of ${availableEngines().join(', ')}, got "${engine}"`);
  }
  return { engine, onProgress: given.has('quiet') ? undefined : showProgress(activity) };
}

export const TIMEOUT_FLAG: Flag = {
  value: 'SECONDS',
  help: 'give up on a silent store after this long (default 30; disks: never)',
};

const MAX_TIMEOUT_SECONDS = 2_000_000;

/** The value of --timeout, in milliseconds. */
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
