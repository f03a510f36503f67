// Finds and opens the shard files that the operands name.
import { type BigIntStats, openSync, readdirSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { inspectShard, ShardError, type ShardInfo } from '../index.js';
import { attempt, FileError } from '../node/files/file-error.js';
import { identity } from '../node/files/identity.js';
import { InputFile } from '../node/files/input-file.js';
import { inside } from '../node/files/paths.js';
import { isTemporary, temporaryPath } from '../node/files/temporary.js';
import { writeAll } from '../node/files/transfer.js';
import { inheritedDescriptor, inputName, inputStats, openInput } from './inputs.js';

export interface ShardFile {
  source: InputFile;
  /** `undefined` if it came through a pipe or a descriptor. */
  path: string | undefined;
  /** `undefined` if neither end says what it is. */
  info?: ShardInfo;
  /** Why there is no `info`. */
  problem?: ShardError;
}

export interface Skipped {
  name: string;
  reason: string;
}

export interface Found {
  files: ShardFile[];
  /** What could not be opened, or is no regular file. */
  skipped: Skipped[];
  /** Why an operand could not be used. */
  failures: FileError[];
  directories: string[];
  /** What an output must not be: the operands, and every file that is or may have been a shard. */
  inputs: BigIntStats[];
}

/** Shards are read out of order, so one that comes through a pipe is first copied to a nameless file. */
export async function openShardFile(path: string): Promise<InputFile> {
  const inherited = inheritedDescriptor(path, 0);
  if (inherited === undefined) return InputFile.open(path);
  if (inputStats(path).isFile()) return InputFile.borrow(inputName(path), inherited);
  const copy = temporaryPath(tmpdir());
  const descriptor = attempt('write in', tmpdir(), () => openSync(copy, 'wx+', 0o600));
  attempt('remove', copy, () => unlinkSync(copy));
  for await (const chunk of (await openInput(path)) as AsyncIterable<Uint8Array>) {
    await attempt('write in', tmpdir(), () => writeAll(descriptor, [chunk], null));
  }
  return InputFile.borrow(inputName(path), descriptor);
}

async function identify(source: InputFile): Promise<Pick<ShardFile, 'info' | 'problem'>> {
  try {
    return { info: await inspectShard(source) };
  } catch (problem) {
    if (problem instanceof ShardError) return { problem };
    throw problem;
  }
}

/** What the file at `path` says of itself, if there is one and it is a shard. */
export async function shardAt(path: string): Promise<ShardInfo | undefined> {
  const source = await InputFile.open(path).catch(() => undefined);
  return source && (await identify(source).finally(() => source.close())).info;
}

export function listDirectory(directory: string): string[] {
  const names = attempt('read', directory, () => readdirSync(directory));
  return names.sort().map((name) => inside(directory, name));
}

/** Opens the files named, and those directly inside the directories named. Each counts once. */
export async function findShardFiles(operands: readonly string[]): Promise<Found> {
  const found: Found = { files: [], skipped: [], failures: [], directories: [], inputs: [] };
  const seen = new Set<string>();

  const skip = (path: string, error: unknown): FileError => {
    if (!(error instanceof FileError)) throw error;
    found.skipped.push({ name: inputName(path), reason: error.reason });
    return error;
  };
  const add = async (path: string): Promise<void> => {
    if (isTemporary(path)) return;
    const source = await openShardFile(path);
    const { info, problem } = await identify(source);
    // Different shards are different files, whatever their inodes say.
    const key = `${info?.set} ${info?.index} ${source.size} ${identity(path, source.stats)}`;
    if (seen.has(key)) return source.close();
    seen.add(key);
    if (info || path.endsWith('.shard')) found.inputs.push(source.stats);
    found.files.push({
      source,
      info,
      problem,
      path: inheritedDescriptor(path, 0) === undefined ? path : undefined,
    });
  };

  for (const operand of operands) {
    try {
      const stats = inputStats(operand);
      found.inputs.push(stats);
      if (stats.isDirectory()) {
        for (const path of listDirectory(operand)) await add(path).catch((error) => skip(path, error));
        found.directories.push(operand);
      } else await add(operand);
    } catch (error) {
      found.failures.push(skip(operand, error));
    }
  }
  return found;
}
