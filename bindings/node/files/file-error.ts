/** The system's name for what went wrong, such as `ENOSPC`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Node's own errors do not name the file behind a descriptor, and would name a temporary one. */
export class FileError extends Error {
  readonly code: string;
  readonly path: string;
  readonly reason: string;

  constructor(action: string, path: string, cause: unknown) {
    const text = cause instanceof Error ? cause.message : String(cause);
    const reason = /^E[A-Z0-9]+: ([^,]+)/.exec(text)?.[1] ?? text;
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
export function attempt<T>(action: string, path: string, work: () => T): T {
  try {
    const result = work();
    if (!(result instanceof Promise)) return result;
    return result.catch((error) => Promise.reject(named(action, path, error))) as T;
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
