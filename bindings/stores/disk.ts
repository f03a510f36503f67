// What only a file system can tell. Node's stores, files and sinks carry it under a key that is not public.
import type { RunThreads } from '../shards/threads/shared-state.js';
import type { Store } from './store.js';

export const DISK = Symbol('disk');

/** Reading and writing for the owner alone. */
export const PRIVATE = 0o600;

export interface DiskFacts {
  /** For counting each file or folder once, by whatever name. */
  readonly identity?: string;
  /** Of a store. */
  isTooLong?(name: string): boolean;
  /** Of a listed file: one spelling for all the paths that lead to it. */
  realPath?(): string;
  /** Whether a listed file may be one of these sources. */
  isAmong?(inputs: readonly unknown[]): boolean;
  /** It is a folder, a device or a pipe, and so is never replaced. */
  readonly irregular?: boolean;
  /** Where a symbolic link leads, which may be another disk. */
  target?(): { readonly store: Store; readonly name: string } | undefined;
  /** Whether the run that gave this file its name was killed before it had named all its files. */
  isUnfinished?(): boolean;
  /** Of an input: the most that the permissions of its shards may allow. */
  readonly mode?: number;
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
