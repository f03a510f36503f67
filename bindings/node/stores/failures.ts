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
  // These come from network mounts, and from disks that were unplugged.
  ETIMEDOUT: 'TIMED_OUT',
  ESTALE: 'UNREACHABLE',
  ENOTCONN: 'UNREACHABLE',
  EHOSTDOWN: 'UNREACHABLE',
  EHOSTUNREACH: 'UNREACHABLE',
  ENODEV: 'UNREACHABLE',
  ENXIO: 'UNREACHABLE',
};

/** The error codes with which disks and file systems report lost bytes, such as a bad sector. */
const LOST_BYTES = ['EIO', 'EBADMSG', 'EILSEQ', 'ENODATA', 'EUCLEAN'];

/** Starts `work` synchronously, and turns a `FileError` into a `StoreError`. Only `reading` can find bytes lost. */
export async function inStore<T>(store: string, work: () => T | Promise<T>, reading = false): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof FileError)) throw cause;
    const code = reading && LOST_BYTES.includes(cause.code) ? 'UNREADABLE' : (CODES[cause.code] ?? 'FAILED');
    throw new StoreError(code, store, cause.message, { cause });
  }
}
