import { StoreError, type StoreErrorCode } from '../../stores/store-error.js';
import { FileError } from '../files/file-error.js';

const CODES: Record<string, StoreErrorCode> = {
  ENOENT: 'NOT_FOUND',
  EEXIST: 'EXISTS',
  EACCES: 'DENIED',
  EPERM: 'DENIED',
  EROFS: 'DENIED',
  ENOSPC: 'FULL',
  EDQUOT: 'FULL',
  // Of network mounts, and of disks that were unplugged.
  ETIMEDOUT: 'TIMED_OUT',
  ESTALE: 'UNREACHABLE',
  ENOTCONN: 'UNREACHABLE',
  EHOSTDOWN: 'UNREACHABLE',
  EHOSTUNREACH: 'UNREACHABLE',
  ENODEV: 'UNREACHABLE',
  ENXIO: 'UNREACHABLE',
};

/** What disks and file systems answer for bytes that they have lost. */
const LOST_BYTES = ['EIO', 'EBADMSG', 'EILSEQ', 'ENODATA', 'EUCLEAN'];

/** Runs `work` at once, and turns a failure of a file into one of its store. */
export async function inStore<T>(store: string, work: () => T | Promise<T>, reading = false): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof FileError)) throw cause;
    const code = reading && LOST_BYTES.includes(cause.code) ? 'UNREADABLE' : (CODES[cause.code] ?? 'FAILED');
    throw new StoreError(code, store, cause.message, { cause });
  }
}
