/** The system's name for what went wrong, such as `ENOSPC`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** An error of ours, under the code that the system would give it. */
export function systemError(code: string, reason: string): Error {
  return Object.assign(new Error(reason), { code });
}

/** Node replaces the bytes of a name that are not UTF-8, after which the name leads elsewhere. */
export function hasInvalidUtf8(path: string): boolean {
  return path.includes('\ufffd');
}

function reasonOf(path: string, cause: unknown): string {
  if (errorCode(cause) === 'ENOENT' && hasInvalidUtf8(path)) return 'its name is not valid UTF-8; rename it';
  // Under Jest, Node's own errors and promises fail `instanceof`.
  const text = (cause as Error | undefined)?.message ?? String(cause);
  return /^E[A-Z0-9]+: ([^,]+)/.exec(text)?.[1] ?? text;
}

/** Node's own errors do not name the file behind a descriptor, and would name a temporary one. */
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

function named(action: string, path: string, error: unknown): FileError {
  return error instanceof FileError ? error : new FileError(action, path, error);
}

/** Runs `work`, and names the file in any failure. */
export function withFileError<T>(action: string, path: string, work: () => T): T {
  try {
    const result = work();
    const promise = result as Promise<unknown> | undefined;
    if (typeof promise?.catch !== 'function') return result;
    return promise.catch((error) => Promise.reject(named(action, path, error))) as T;
  } catch (error) {
    throw named(action, path, error);
  }
}

/** For tidying up, where a failure must not hide the outcome that matters. */
export function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
