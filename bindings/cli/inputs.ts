// Opens what a command reads in order: a file, a pipe, a device or an inherited descriptor.
import { type BigIntStats, constants, fstatSync, openSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { Socket } from 'node:net';
import { FileError, ifPossible, withFileError } from '../node/files/file-error.js';
import { InputFile } from '../node/files/input-file.js';
import { resolveDevice } from '../node/files/paths.js';
import { BIGINT_STATS } from '../node/files/status.js';
import { readSome } from '../node/files/transfer.js';

const READ_SIZE = 256 * 1024;
const { bun: BUN, deno: DENO } = process.versions;

/** The inherited descriptor that a path such as /dev/fd/3 stands for, if any. `-` stands for `standard`. */
export function inheritedDescriptor(path: string, standard: 0 | 1): number | undefined {
  if (path === '-') return standard;
  const named = ['/dev/stdin', '/dev/stdout', '/dev/stderr'].indexOf(path);
  if (named >= 0) return named;
  const numbered = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path);
  if (!numbered) return undefined;
  const descriptor = Number(numbered[1]);
  if (!DENO || descriptor <= 2) return descriptor;
  // Deno can use descriptors above 2 only through their paths. `chunksOf` does that for an input pipe.
  return standard === 0 && ifPossible(() => statSync(path).isFIFO()) ? descriptor : undefined;
}

export function inputName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

export function inputStats(path: string): BigIntStats {
  return withFileError('read', inputName(path), () =>
    path === '-' ? fstatSync(0, BIGINT_STATS) : statSync(resolveDevice(path), BIGINT_STATS),
  );
}

/** An input that can be read only once and in order, such as a pipe. */
export interface InputStream extends AsyncIterable<Uint8Array> {
  readonly name: string;
  readonly stats: BigIntStats;
}

async function* readDescriptor(descriptor: number): AsyncGenerator<Uint8Array> {
  for (;;) {
    const buffer = Buffer.allocUnsafeSlow(READ_SIZE);
    const length = await readSome(descriptor, buffer);
    if (length === 0) return;
    yield buffer.subarray(0, length);
  }
}

async function* readPath(path: string): AsyncGenerator<Uint8Array> {
  const handle = await open(resolveDevice(path), 'r');
  try {
    yield* readDescriptor(handle.fd);
  } finally {
    await handle.close();
  }
}

/**
 * Reads a pipe through the event loop where that works. A blocking read of an idle pipe takes one of the four
 * threads of Node's pool, so a few would hold up all other file work, and the exit. Only Linux reports the end of a
 * named FIFO to the event loop, and Bun and Deno cannot wrap a pipe in a socket.
 */
function chunksOf(path: string, stats: BigIntStats): AsyncIterable<Uint8Array> {
  const inherited = inheritedDescriptor(path, 0);
  if (inherited === 0) return stats.isFile() || stats.isBlockDevice() ? readDescriptor(0) : process.stdin;
  const pollable =
    stats.isFIFO() && !BUN && !DENO && (inherited !== undefined || process.platform === 'linux');
  if (!pollable) return readPath(path);
  const fd = inherited ?? openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  // A failure before the first read is kept by the socket, and thrown to its reader.
  return new Socket({ fd, readable: true, writable: false }).on('error', () => {});
}

/** Opens a file, a pipe or a device for reading in order. */
export async function openInput(path: string): Promise<InputFile | InputStream> {
  const name = inputName(path);
  const stats = inputStats(path);
  if (stats.isDirectory()) throw new FileError('read', name, 'it is a directory');
  // Standard input may have been read in part, and the files in /proc claim to be empty.
  if (stats.isFile() && stats.size > 0n && inheritedDescriptor(path, 0) !== 0) return InputFile.open(path);
  // A FIFO is opened now, as its writer may be waiting for that before it opens the next FIFO.
  const chunks = withFileError('read', name, () => chunksOf(path, stats));
  return {
    name,
    stats,
    async *[Symbol.asyncIterator]() {
      try {
        yield* chunks;
      } catch (error) {
        throw new FileError('read', name, error);
      }
    },
  };
}

/** Reads a small input into memory. It stops soon after `limit` bytes, so an endless input ends too. */
export async function readWhole(
  path: string,
  limit: number,
): Promise<{ bytes: Uint8Array; stats: BigIntStats }> {
  const input = await openInput(path);
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of input instanceof InputFile
    ? [input.read(0, Math.min(input.size, limit))]
    : input) {
    chunks.push(chunk);
    length += chunk.length;
    if (length >= limit) break;
  }
  const bytes = Buffer.concat(chunks);
  // The input may be a key, of which the caller must hold the only copy.
  for (const chunk of chunks) chunk.fill(0);
  return { bytes, stats: input.stats };
}
