import { mkdirSync, rmdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { StagedSink } from '../../stores/store.js';
import { errorCode, FileError, ifPossible, systemError, withFileError } from '../files/file-error.js';
import { isForbidden, resolveDevice } from '../files/paths.js';
import { flushDirectoriesOf, publish } from '../files/publish.js';
import type { StagedFile } from '../files/staged.js';
import { removeAbandonedFiles } from '../files/temporary.js';

/** Made for files that have no names yet. Stores may share such a parent. */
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
    // With `recursive`, it is no error that another process has just made it.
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

/** The writing of files in one directory: it is made for them, and their names are made durable together. */
export class Folder {
  readonly #path: string;
  #writers = 0;
  #nextFlush: { paths: string[]; done: Promise<void> } | undefined;
  /** The flush after which it was last cleared of what killed runs left. */
  #swept: unknown;

  constructor(path: string) {
    this.#path = path;
  }

  /** Makes the directory, and runs `stage` in it. Unless a file comes of that, the directory goes again. */
  inDirectory(stage: () => StagedFile): StagedFile {
    try {
      if (this.#writers === 0) {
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
    this.#writers++;
    const end = (): void => {
      file.discard();
      if (!ended) this.#writers--;
      ended = true;
      this.#removeIfUnused();
    };
    const prepare = async (): Promise<void> => {
      await file.finish();
      prepared = true;
    };
    // Once prepared it takes its name at once, so sinks that are closed together appear together.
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
    for (const path of this.#writers > 0 ? [] : this.#provisional()) {
      ifPossible(() => {
        rmdirSync(path);
        provisional.delete(path);
      });
    }
  }

  /** Innermost first. */
  #provisional(): string[] {
    const paths: string[] = [];
    for (let path = this.#path; provisional.has(path); path = dirname(path)) paths.push(path);
    return paths;
  }
}
