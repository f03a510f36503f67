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
  help: 'of several sets, the one with this name, or whose id begins so',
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
