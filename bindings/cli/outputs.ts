// The files and directories that a command makes, and the checks that come first.
import { type BigIntStats, mkdirSync, rmdirSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { ByteSink } from '../index.js';
import {
  attempt,
  errorCode,
  FileError,
  ifPossible,
  isGarbled,
  systemError,
} from '../node/files/file-error.js';
import { maybeSame } from '../node/files/identity.js';
import { checkNewName, isForbidden, resolveDevice } from '../node/files/paths.js';
import { flushNames, type Publication, publish } from '../node/files/publish.js';
import { StagedFile, type Staging } from '../node/files/staged.js';
import { occupantOf } from '../node/files/status.js';
import { removeAbandonedFiles } from '../node/files/temporary.js';
import { EXIT, Failure, usageError } from './errors.js';
import { dieOf, handleSignals } from './signals.js';

export function sinkOf(writeFrom: (chunks: readonly Uint8Array[]) => Promise<void>): ByteSink {
  return { writeFrom, write: (chunk) => writeFrom([chunk]) };
}

export function refuseInput(
  path: string,
  output: BigIntStats | undefined,
  inputs: readonly BigIntStats[],
): void {
  const isOutput = (input: BigIntStats) =>
    output?.isBlockDevice()
      ? input.isBlockDevice() && input.rdev === output.rdev
      : output?.isFile() && input.isFile() && maybeSame(input, output);
  if (!inputs.some(isOutput)) return;
  const message = `${path} is one of the inputs, so it cannot be the output`;
  throw new Failure(EXIT.usage, 'OUTPUT_IS_INPUT', message, { path });
}

/** Refuses to make a file or directory under another name than the user gave. */
export function refuseGarbled(path: string): void {
  for (let part = path; isGarbled(part) && !occupantOf(part); part = dirname(part)) {
    if (isGarbled(basename(part))) throw usageError(`-o must be valid UTF-8, got "${path}"`);
  }
}

export function checkDirectory(path: string): void {
  refuseGarbled(path);
  const stats = attempt('write in', path, () => statSync(resolveDevice(path), { throwIfNoEntry: false }));
  if (stats && !stats.isDirectory()) {
    throw new FileError('write in', path, systemError('ENOTDIR', 'it is not a directory'));
  }
}

/** The files that one command writes. Unless they are committed, nothing of them remains. */
export class Outputs {
  readonly #files: StagedFile[] = [];
  /** Outermost first. */
  readonly #newDirectories: string[] = [];
  #published = false;

  /** Runs `work`, and cleans up after a failure or a signal. */
  static async during<T>(work: (outputs: Outputs) => Promise<T>): Promise<T> {
    const outputs = new Outputs();
    let caught: NodeJS.Signals | undefined;
    const end = () => {
      outputs.#discard();
      if (caught) dieOf(caught);
      handleSignals();
    };
    handleSignals((signal) => {
      caught = signal;
      // Once the files have their names, finishing is the only way to leave things tidy.
      if (!outputs.#published) end();
    });
    try {
      return await work(outputs);
    } finally {
      end();
    }
  }

  makeDirectory(path: string): void {
    if (ifPossible(() => statSync(path))) return;
    if (isForbidden(path)) throw usageError(`Windows does not allow a directory named ${path}`);
    if (dirname(path) !== path) this.makeDirectory(dirname(path));
    attempt('create', path, () => {
      // With `recursive`, it is no error that another process has just made it.
      if (mkdirSync(path, { recursive: true }) !== undefined) this.#newDirectories.push(path);
    });
  }

  stage(path: string, staging: Staging): StagedFile {
    if (!occupantOf(path)) checkNewName(path);
    const file = new StagedFile(path, staging);
    this.#files.push(file);
    return file;
  }

  sink(file: StagedFile): ByteSink {
    return sinkOf((chunks) =>
      file.append(chunks).catch((error) => {
        if (errorCode(error) !== 'ENOSPC' && errorCode(error) !== 'EDQUOT') throw error;
        // What fills the disk may be the remains of a run that was killed.
        removeAbandonedFiles(dirname(file.path));
        return file.append(chunks);
      }),
    );
  }

  /** Every file is complete and on disk before the first gets its name. */
  async commit(publications: readonly Publication[]): Promise<void> {
    await Promise.all(publications.map(({ file }) => file.finish()));
    publish(publications);
    this.#published = true;
    const paths = publications.map(({ path }) => path);
    await flushNames([...paths, ...this.#newDirectories.splice(0)]);
    for (const directory of new Set(paths.map((path) => dirname(path)))) removeAbandonedFiles(directory);
  }

  #discard(): void {
    for (const file of this.#files.splice(0)) file.discard();
    for (const path of this.#newDirectories.splice(0).reverse()) ifPossible(() => rmdirSync(path));
  }
}
