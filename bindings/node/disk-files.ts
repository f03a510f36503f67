// Attaches to Node's sources and sinks the files behind them, so that the operations on stores can use threads
// and check permissions.
import type { BigIntStats } from 'node:fs';
import { DISK, type DiskFacts, diskFacts, PRIVATE } from '../stores/disk.js';
import { InputFile } from './files/input-file.js';
import type { StagedFile } from './files/staged.js';
import { permissions } from './files/status.js';
import { type RunnerOptions, threadRunner } from './threads.js';

/** What is known about the local file behind a source, a sink or a store's entry. */
export interface FileFacts extends DiskFacts {
  stats?: BigIntStats;
  /** The open file. It is set only if other threads can open the same file by its path. */
  input?: InputFile;
  output?: StagedFile;
}

/**
 * A hook that the command sets to tune the process while workers run. The library leaves it empty, because it
 * does not own the process.
 */
export const threadTuning: Pick<RunnerOptions, 'during'> = {};

export const fileFacts: (value: unknown) => FileFacts = diskFacts;

function marked<T extends object>(value: T, facts: FileFacts): T {
  return Object.defineProperty(value, DISK, { value: facts });
}

export function asDiskSource<T extends object>(source: T, file: { readonly stats: BigIntStats }): T {
  const { stats } = file;
  const input = file instanceof InputFile ? file : undefined;
  // Shards can reveal the data, so their permissions must be no wider than the file's.
  const mode = stats.isFile() ? (permissions(stats) & 0o666) | PRIVATE : undefined;
  return marked(source, {
    stats,
    input,
    mode,
    regularFile: stats.isFile(),
    checkUnchanged: input && (() => input.checkUnchanged()),
  });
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
