// Writes the one output of decode, plan or assist: a file, a pipe or a device.
import { type BigIntStats, closeSync, constants, fchmodSync, fstatSync, open } from 'node:fs';
import { dirname } from 'node:path';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import type { ByteSink } from '../index.js';
import { asDiskSink } from '../node/disk-files.js';
import { ifPossible, withFileError } from '../node/files/file-error.js';
import { checkNewName, followLink, namesDirectory, resolveDevice } from '../node/files/paths.js';
import { StagedFile } from '../node/files/staged.js';
import { accessForReplacing, BIGINT_STATS, statOutput } from '../node/files/status.js';
import { flush } from '../node/files/transfer.js';
import { DirectoryWriter } from '../node/stores/directory-writer.js';
import { PRIVATE } from '../stores/disk.js';
import { sinkOf } from '../stores/writing/publication.js';
import { EXIT, Failure, usageError } from './errors.js';
import { inheritedDescriptor } from './inputs.js';
import { refuseGarbled, refuseInput } from './outputs.js';
import { writeInOrder } from './signals.js';

export interface SingleOutput {
  /** `-` is standard output. */
  path: string;
  /** Whether an existing file may be replaced. */
  force: boolean;
  /** The files that are being read, which the output must not be. */
  inputs: readonly BigIntStats[];
  /** The mode of a new file, before the umask applies. */
  mode: number;
  /** Whether the output is a secret or a share of one. */
  secret?: boolean;
  /** Whether the output is text, and so may go to a terminal. */
  text?: boolean;
}

export function outputName(path: string): string {
  return path === '-' ? 'standard output' : path;
}

/** A sink that writes to an open descriptor. It calls `release` once it has been closed. */
function sinkThrough(descriptor: number, to: SingleOutput, release = (): void => {}): ByteSink {
  const name = outputName(to.path);
  const stats = withFileError('write', name, () => fstatSync(descriptor, BIGINT_STATS));
  refuseInput(name, stats, to.inputs);
  if (!to.text && isatty(descriptor)) {
    throw usageError(`${name} is a terminal, and the output is binary; redirect it, or give -o FILE`);
  }
  // The shell has just created this file for a redirection, without knowing that it will hold a secret.
  if (to.secret && stats.isFile() && stats.size === 0n) ifPossible(() => fchmodSync(descriptor, PRIVATE));
  return {
    ...sinkOf((chunks) => withFileError('write', name, () => writeInOrder(descriptor, chunks))),
    async close() {
      if (stats.isFile() || stats.isBlockDevice())
        await withFileError('write', name, () => flush(descriptor));
      release();
    },
  };
}

/** Opens the output. A regular file appears whole when the sink is closed. A pipe or device is written directly. */
export async function openOutput(to: SingleOutput): Promise<ByteSink> {
  const { force, inputs } = to;
  const path = resolveDevice(to.path);
  const inherited = inheritedDescriptor(path, 1);
  if (inherited !== undefined) return sinkThrough(inherited, to);

  refuseGarbled(path);
  const occupant = namesDirectory(path) ? undefined : statOutput(path);
  refuseInput(path, occupant, inputs);
  if (occupant?.isDirectory() || namesDirectory(path)) {
    throw usageError(`-o must name a file, but ${path} is a directory`);
  }
  const replaceable = occupant?.isFile() || occupant?.isSymbolicLink();
  if ((replaceable || occupant?.isBlockDevice()) && !force) {
    throw new Failure(EXIT.usage, 'OUTPUT_EXISTS', `${path} exists; --force replaces it`, { path });
  }
  if (occupant && !replaceable) {
    const descriptor = await withFileError('write', path, () => promisify(open)(path, constants.O_WRONLY));
    return sinkThrough(descriptor, to, () => ifPossible(() => closeSync(descriptor)));
  }

  if (!occupant) checkNewName(path);
  const access = to.secret ? { mode: PRIVATE } : accessForReplacing(occupant, to.mode);
  const file = new StagedFile(followLink(path), { ...access, sparse: true });
  return asDiskSink(new DirectoryWriter(dirname(file.path)).sinkFor(file, force), file);
}
