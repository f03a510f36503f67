// Reads, writes and flushes on a descriptor. Short reads and writes are continued until they are complete.
import { fsync, readv, readvSync, writev, writevSync } from 'node:fs';
import { errorCode } from './file-error.js';

/** The most buffers that one system call takes. */
const IOV_MAX = 1024;

/** An offset in a file, or `null` for the descriptor's current position, which is the only one that a pipe has. */
type Position = number | null;

type SystemCall = (
  descriptor: number,
  buffers: Uint8Array[],
  position: number,
  done: (error: Error | null, count: number) => void,
) => void;

/** Reads synchronously, which saves a round trip to the thread pool. For threads that have nothing else to do. */
export const readBlocking: SystemCall = (descriptor, buffers, position, done) =>
  done(null, readvSync(descriptor, buffers, position));
/** Writes synchronously, which saves a round trip to the thread pool. */
export const writeBlocking: SystemCall = (descriptor, buffers, position, done) =>
  done(null, writevSync(descriptor, buffers, position));

/**
 * Makes one read or write, and returns its byte count. An inherited descriptor may be non-blocking, so `EAGAIN`
 * is retried.
 */
function transferSome(
  call: SystemCall,
  descriptor: number,
  buffers: Uint8Array[],
  position: Position,
): Promise<number> {
  return new Promise((resolve, reject) => {
    const start = () =>
      call(descriptor, buffers, position as number, (error, count) => {
        if (errorCode(error) === 'EAGAIN') setTimeout(start, 1);
        else if (error) reject(error);
        else resolve(count);
      });
    start();
  });
}

/** Repeats `call` until all of `buffers` are transferred. Returns false if a call transfers nothing first. */
async function transferAll(
  call: SystemCall,
  descriptor: number,
  buffers: readonly Uint8Array[],
  position: Position,
): Promise<boolean> {
  const rest = buffers.filter((buffer) => buffer.length > 0);
  for (let next = 0, at = position; next < rest.length; ) {
    let count = await transferSome(call, descriptor, rest.slice(next, next + IOV_MAX), at);
    if (count === 0) return false;
    if (at !== null) at += count;
    while (count > 0 && count >= rest[next].length) count -= rest[next++].length;
    if (count > 0) rest[next] = rest[next].subarray(count);
  }
  return true;
}

/** Reads once at the current position. Returns the number of bytes read, which is 0 at the end. */
export function readSome(descriptor: number, target: Uint8Array): Promise<number> {
  return transferSome(readv, descriptor, [target], null);
}

export async function readAll(
  descriptor: number,
  targets: readonly Uint8Array[],
  position: number,
  call: SystemCall = readv,
) {
  if (!(await transferAll(call, descriptor, targets, position))) {
    throw new Error('it became shorter while it was read');
  }
}

export async function writeAll(
  descriptor: number,
  chunks: readonly Uint8Array[],
  position: Position,
  call: SystemCall = writev,
) {
  if (!(await transferAll(call, descriptor, chunks, position))) throw new Error('it takes no more bytes');
}

/** Waits until the device has stored everything. Pipes and some file systems cannot flush, which is not an error. */
export function flush(descriptor: number): Promise<void> {
  const unsupported = ['EINVAL', 'ENOTSUP', 'ENOSYS'];
  return new Promise((resolve, reject) =>
    fsync(descriptor, (error) =>
      error && !unsupported.includes(error.code ?? '') ? reject(error) : resolve(),
    ),
  );
}
