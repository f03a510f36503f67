// Facts that only a file system can give. Node's stores, files and sinks carry them under a key that is not public.
import type { RunThreads } from '../shards/threads/shared-state.js';
import type { Store } from './store.js';

export const DISK = Symbol('disk');

/** The mode that lets only the owner read and write. */
export const PRIVATE = 0o600;

export interface DiskFacts {
  /** Of a file or directory: the same text by whatever path it was reached, so that it is counted once. */
  readonly identity?: string;
  /** Of a store: the id of the file system that its directory is on, or `undefined` if that does not exist. */
  fileSystem?(): bigint | undefined;
  /** Of a store: whether the file system would refuse a file name as too long. */
  isTooLong?(name: string): boolean;
  /** Of a store: just the names of its files, which is much quicker than a listing. `undefined` on failure. */
  fileNames?(): string[] | undefined;
  /** Of a listed file: one spelling for all the paths that lead to it. */
  realPath?(): string;
  /** Whether a listed file may be one of these sources. */
  isAmong?(inputs: readonly unknown[]): boolean;
  /** Of a listed file: it is a directory, a device or a pipe, and so is never replaced. */
  readonly irregular?: boolean;
  /** Of a listed file that is a symbolic link: where the link leads, which may be another disk. */
  target?(): { readonly store: Store; readonly name: string } | undefined;
  /** Whether the run that gave this file its name was killed before it had named all its files. */
  isUnfinished?(): boolean;
  /** Of an input: the most that the permissions of its shards may allow. */
  readonly mode?: number;
  /** Of an input: it is a regular file, so if it is empty, that is not the sign of a failed producer. */
  readonly regularFile?: boolean;
  /** Of an input: rejects if it was written to since it was opened. */
  checkUnchanged?(): Promise<void>;
  /** Of a sink: a way to share the work among threads, if all these sources and sinks are files. */
  threads?(
    direction: 'encode' | 'decode',
    count: number | undefined,
    inputs: readonly unknown[],
    outputs: readonly unknown[],
  ): RunThreads | undefined;
}

export function diskFacts(value: unknown): DiskFacts {
  return (value as { [DISK]?: DiskFacts } | undefined)?.[DISK] ?? {};
}
