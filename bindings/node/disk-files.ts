// Marks Node's sources and sinks with the files behind them, for the operations over stores.
import type { BigIntStats } from 'node:fs';
import { DISK, type DiskFacts, diskFacts, PRIVATE } from '../stores/disk.js';
import { InputFile } from './files/input-file.js';
import type { StagedFile } from './files/staged.js';
import { permissions } from './files/status.js';
import { type RunnerOptions, threadRunner } from './threads.js';

export interface FileFacts extends DiskFacts {
  stats?: BigIntStats;
  /** Once it is open, and if other threads can open it by its name. */
  input?: InputFile;
  output?: StagedFile;
}

/** For the command, which owns its process. */
export const threadTuning: Pick<RunnerOptions, 'during'> = {};

export const fileFacts: (value: unknown) => FileFacts = diskFacts;

function marked<T extends object>(value: T, facts: FileFacts): T {
  return Object.defineProperty(value, DISK, { value: facts });
}

export function asDiskSource<T extends object>(source: T, file: { readonly stats: BigIntStats }): T {
  const { stats } = file;
  const input = file instanceof InputFile ? file : undefined;
  // Shards hold the data in the clear, so they are no more open than the file is.
  const mode = stats.isFile() ? (permissions(stats) & 0o666) | PRIVATE : undefined;
  return marked(source, { stats, input, mode, checkUnchanged: input && (() => input.checkUnchanged()) });
}

export function asDiskSink<T extends object>(sink: T, output: StagedFile): T {
  return marked(sink, {
    output,
    threads(direction, count, sources, sinks) {
      const inputs = sources.flatMap((source) => fileFacts(source).input ?? []);
      const outputs = sinks.flatMap((other) => fileFacts(other).output ?? []);
      if (inputs.length < sources.length || outputs.length < sinks.length) return undefined;
      return threadRunner(direction, { ...threadTuning, count }, inputs, outputs);
    },
  });
}
