import { mkdirSync, rmdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { StagedSink } from '../../stores/store.js';
import { errorCode, FileError, ifPossible, systemError, withFileError } from '../files/file-error.js';
import { isForbidden, resolveDevice } from '../files/paths.js';
import { flushDirectoriesOf, publish } from '../files/publish.js';
import type { StagedFile } from '../files/staged.js';
import { removeAbandonedFiles } from '../files/temporary.js';

/** The directories that were created for files which are not published yet. Several stores may share a parent here. */
const provisional = new Set<string>();

export function checkDirectory(path: string): void {
  const stats = withFileError('write in', path, () =>
    statSync(resolveDevice(path), { throwIfNoEntry: false }),
  );
  if (stats && !stats.isDirectory()) {
    throw new FileError('write in', path, systemError('ENOTDIR', 'it is not a directory'));
  }
}

function makeDirectory(path: string): void {
  if (ifPossible(() => statSync(path))) return;
  if (isForbidden(path))
    throw new FileError('create', path, systemError('EINVAL', 'Windows does not allow that name'));
  if (dirname(path) !== path) makeDirectory(dirname(path));
  withFileError('create', path, () => {
    // `recursive` is set only so that it is no error if another process has just created the directory.
    if (mkdirSync(path, { recursive: true }) !== undefined) provisional.add(path);
  });
}

function appendMakingRoom(file: StagedFile, chunks: readonly Uint8Array[]): Promise<void> {
  return file.append(chunks).catch((error) => {
    if (errorCode(error) !== 'ENOSPC' && errorCode(error) !== 'EDQUOT') throw error;
    // What fills the disk may be the remains of a run that was killed.
    removeAbandonedFiles(dirname(file.path));
    return file.append(chunks);
  });
}

/** Writes files into one directory. It creates the directory if need be, and flushes the new names together. */
export class DirectoryWriter {
  readonly #path: string;
  #openSinks = 0;
  #nextFlush: { paths: string[]; done: Promise<void> } | undefined;
  /** The flush after which the temporary files of killed runs were last removed. That happens once for each flush. */
  #swept: unknown;

  constructor(path: string) {
    this.#path = path;
  }

  /** Creates the directory and runs `stage`. A new directory is removed again if no file is published in it. */
  inDirectory(stage: () => StagedFile): StagedFile {
    try {
      if (this.#openSinks === 0) {
        checkDirectory(this.#path);
        makeDirectory(this.#path);
      }
      return stage();
    } catch (error) {
      this.#removeIfUnused();
      throw error;
    }
  }

  sinkFor(file: StagedFile, replace: boolean): Required<StagedSink> {
    let prepared = false;
    let ended = false;
    this.#openSinks++;
    const end = (): void => {
      file.discard();
      if (!ended) this.#openSinks--;
      ended = true;
      this.#removeIfUnused();
    };
    const prepare = async (): Promise<void> => {
      await file.finish();
      prepared = true;
    };
    // A prepared file takes its name synchronously, so sinks that are closed together appear together.
    const close = async (): Promise<void> => {
      if (!prepared) await prepare();
      publish(file, replace);
      const flushed = this.flush(file.path);
      await flushed;
      if (this.#swept !== flushed) removeAbandonedFiles(dirname(file.path));
      this.#swept = flushed;
    };
    return {
      write: (chunk) => appendMakingRoom(file, [chunk]),
      writeFrom: (chunks) => appendMakingRoom(file, chunks),
      prepare,
      close: () => close().finally(end),
      abort: end,
    };
  }

  /** Makes a change to this name durable. Changes in one turn of the event loop share one flush. */
  flush(path: string): Promise<void> {
    if (!this.#nextFlush) {
      const paths: string[] = [];
      const done = new Promise((resume) => setImmediate(resume)).then(async () => {
        this.#nextFlush = undefined;
        const made = this.#provisional().reverse();
        await flushDirectoriesOf([...paths, ...made]);
        for (const directory of made) provisional.delete(directory);
      });
      this.#nextFlush = { paths, done };
    }
    this.#nextFlush.paths.push(path);
    return this.#nextFlush.done;
  }

  #removeIfUnused(): void {
    for (const path of this.#openSinks > 0 ? [] : this.#provisional()) {
      ifPossible(() => {
        rmdirSync(path);
        provisional.delete(path);
      });
    }
  }

  /** This directory and its parents, as far as they are provisional, innermost first. */
  #provisional(): string[] {
    const paths: string[] = [];
    for (let path = this.#path; provisional.has(path); path = dirname(path)) paths.push(path);
    return paths;
  }
}
