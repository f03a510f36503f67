/** The `code` of a system error, such as `ENOSPC`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Creates an error with the `code` that the system would use for the same problem. */
export function systemError(code: string, reason: string): Error {
  return Object.assign(new Error(reason), { code });
}

/**
 * Whether a name seems to have had bytes that are not UTF-8. Node replaces those with U+FFFD, after which the
 * path no longer leads to the file.
 */
export function hasInvalidUtf8(path: string): boolean {
  return path.includes('\ufffd');
}

function reasonOf(path: string, cause: unknown): string {
  if (errorCode(cause) === 'ENOENT' && hasInvalidUtf8(path)) return 'its name is not valid UTF-8; rename it';
  // `instanceof Error` is avoided, because under Jest it is false for Node's own errors.
  const text = (cause as Error | undefined)?.message ?? String(cause);
  return /^E[A-Z0-9]+: ([^,]+)/.exec(text)?.[1] ?? text;
}

/**
 * An error that names the file as the user knows it. Node's own errors name no file for a call on a descriptor,
 * and name the temporary file for a staged one.
 */
export class FileError extends Error {
  readonly code: string;
  readonly path: string;
  readonly reason: string;

  constructor(action: string, path: string, cause: unknown) {
    const reason = reasonOf(path, cause);
    super(`cannot ${action} ${path}: ${reason}`, { cause });
    this.code = errorCode(cause) ?? 'EIO';
    this.path = path;
    this.reason = reason;
  }
}

function asFileError(action: string, path: string, error: unknown): FileError {
  return error instanceof FileError ? error : new FileError(action, path, error);
}

/** Runs `work`, which may be asynchronous, and turns any failure into a `FileError` that names `path`. */
export function withFileError<T>(action: string, path: string, work: () => T): T {
  try {
    const result = work();
    const promise = result as Promise<unknown> | undefined;
    if (typeof promise?.catch !== 'function') return result;
    return promise.catch((error) => Promise.reject(asFileError(action, path, error))) as T;
  } catch (error) {
    throw asFileError(action, path, error);
  }
}

/**
 * Runs `work`, and returns `undefined` if it throws. For optional steps such as cleaning up, whose failure must
 * not hide the real outcome.
 */
export function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
