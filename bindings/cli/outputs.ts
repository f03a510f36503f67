import { type BigIntStats, mkdirSync, rmdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ByteSink } from '../index.js';
import { attempt, errorCode, FileError, ifPossible } from '../node/files/file-error.js';
import { flushNames, type Publication, publish } from '../node/files/publish.js';
import { type Access, StagedFile } from '../node/files/staged.js';
import { identity } from '../node/files/status.js';
import { removeAbandonedFiles } from '../node/files/temporary.js';
import { EXIT, Failure } from './errors.js';
import { clearProgress } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function sinkOf(writeFrom: (chunks: readonly Uint8Array[]) => Promise<void>): ByteSink {
  return { writeFrom, write: (chunk) => writeFrom([chunk]) };
}

export function refuseInput(
  path: string,
  output: BigIntStats | undefined,
  inputs: readonly BigIntStats[],
): void {
  if (!output || !(output.isFile() || output.isBlockDevice())) return;
  if (inputs.some((input) => input.ino === output.ino && identity(input) === identity(output))) {
    throw new Failure(
      EXIT.usage,
      'OUTPUT_IS_INPUT',
      `${path} is one of the inputs, so it cannot be the output`,
      {
        path,
      },
    );
  }
}

export function checkDirectory(path: string): void {
  const stats = attempt('write in', path, () => statSync(path, { throwIfNoEntry: false }));
  if (stats && !stats.isDirectory()) {
    throw new FileError(
      'write in',
      path,
      Object.assign(new Error('it is not a directory'), { code: 'ENOTDIR' }),
    );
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
      for (const signal of SIGNALS) process.off(signal, interrupt);
      if (!caught) return;
      clearProgress();
      // Dying of the signal, rather than exiting, tells a calling shell script to stop too.
      process.kill(process.pid, caught === 'SIGHUP' && process.platform === 'win32' ? 'SIGTERM' : caught);
    };
    const interrupt = (signal: NodeJS.Signals) => {
      caught = signal;
      // Once the files have their names, finishing is the only way to leave things tidy.
      if (!outputs.#published) end();
    };
    for (const signal of SIGNALS) process.on(signal, interrupt);
    try {
      return await work(outputs);
    } finally {
      end();
    }
  }

  makeDirectory(path: string): void {
    if (ifPossible(() => statSync(path))) return;
    if (dirname(path) !== path) this.makeDirectory(dirname(path));
    attempt('create', path, () => {
      // With `recursive`, it is no error that another process has just made it.
      if (mkdirSync(path, { recursive: true }) !== undefined) this.#newDirectories.push(path);
    });
  }

  stage(path: string, access: Access): StagedFile {
    const file = new StagedFile(path, access);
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
