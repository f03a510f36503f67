// Writes the one output of decode, plan or assist: a file, a pipe or a device.
import { type BigIntStats, closeSync, constants, fchmodSync, fstatSync, open } from 'node:fs';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import type { ByteSink } from '../index.js';
import { attempt, ifPossible } from '../node/files/file-error.js';
import { followLink, namesDirectory, resolveDevice } from '../node/files/paths.js';
import type { StagedFile } from '../node/files/staged.js';
import { accessInPlaceOf, EXACT, occupantOf, PRIVATE } from '../node/files/status.js';
import { flush, writeAll } from '../node/files/transfer.js';
import { outputExists, usageError } from './errors.js';
import { inheritedDescriptor } from './inputs.js';
import { Outputs, refuseGarbled, refuseInput, sinkOf } from './outputs.js';

export interface Destination {
  path: string;
  force: boolean;
  /** The files that are being read. */
  inputs: readonly BigIntStats[];
  /** For a new file, less the umask. */
  mode: number;
  /** Whether it is a secret or a share of one. */
  secret?: boolean;
  /** Whether a terminal may have it. */
  text?: boolean;
}

/** `file` is what lies behind the sink, if that is a staged file. */
type Producer<T> = (sink: ByteSink, file?: StagedFile) => Promise<T>;

export function outputName(path: string): string {
  return path === '-' ? 'standard output' : path;
}

async function writeThrough<T>(descriptor: number, to: Destination, produce: Producer<T>): Promise<T> {
  const name = outputName(to.path);
  const stats = attempt('write', name, () => fstatSync(descriptor, EXACT));
  refuseInput(name, stats, to.inputs);
  if (!to.text && isatty(descriptor)) {
    throw usageError(`${name} is a terminal, and the output is binary; redirect it, or give -o FILE`);
  }
  // The shell has just made this file, knowing nothing of what it will hold.
  if (to.secret && stats.isFile() && stats.size === 0n) ifPossible(() => fchmodSync(descriptor, PRIVATE));
  const result = await produce(
    sinkOf((chunks) => attempt('write', name, () => writeAll(descriptor, chunks, null))),
  );
  if (stats.isFile() || stats.isBlockDevice()) await attempt('write', name, () => flush(descriptor));
  return result;
}

/** A regular file appears whole or not at all. Anything else is written to, and never replaced. */
export async function writeOutput<T>(to: Destination, produce: Producer<T>): Promise<T> {
  const { force, inputs } = to;
  const path = resolveDevice(to.path);
  const inherited = inheritedDescriptor(path, 1);
  if (inherited !== undefined) return writeThrough(inherited, to, produce);

  refuseGarbled(path);
  const occupant = namesDirectory(path) ? undefined : occupantOf(path);
  refuseInput(path, occupant, inputs);
  if (occupant?.isDirectory() || namesDirectory(path)) {
    throw usageError(`-o must name a file, but ${path} is a directory`);
  }
  const replaceable = occupant?.isFile() || occupant?.isSymbolicLink();
  if ((replaceable || occupant?.isBlockDevice()) && !force) throw outputExists(path);
  if (occupant && !replaceable) {
    const descriptor = await attempt('write', path, () => promisify(open)(path, constants.O_WRONLY));
    try {
      return await writeThrough(descriptor, to, produce);
    } finally {
      ifPossible(() => closeSync(descriptor));
    }
  }

  const access = to.secret ? { mode: PRIVATE } : accessInPlaceOf(occupant, to.mode);
  return Outputs.during(async (outputs) => {
    const file = outputs.stage(followLink(path), { ...access, sparse: true });
    const result = await produce(outputs.sink(file), file);
    await outputs.commit([{ file, path: file.path, replace: force }]);
    return result;
  });
}
