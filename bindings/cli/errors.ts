// Turns any error into a message and an exit status.
import { ShardError } from '../index.js';
import { FileError } from '../node/files/file-error.js';

export const EXIT = { fine: 0, degraded: 1, unrecoverable: 2, usage: 3, io: 4 } as const;

/** A failure as the user sees it. */
export class Failure extends Error {
  readonly status: number;
  readonly code: string;
  readonly details: Record<string, unknown>;
  /** Further lines, for people. */
  readonly notes: string[];

  constructor(status: number, code: string, message: string, details = {}, notes: string[] = []) {
    super(message);
    this.status = status;
    this.code = code;
    this.details = { ...details };
    this.notes = notes;
  }
}

export function usageError(message: string): Failure {
  return new Failure(EXIT.usage, 'USAGE', message);
}

export function outputExists(path: string): Failure {
  return new Failure(EXIT.usage, 'OUTPUT_EXISTS', `${path} exists; --force replaces it`, { path });
}

/** Passes the user's values to the library, which refuses bad ones with a `TypeError` or `RangeError`. */
export async function asUsage<T>(work: () => T | Promise<T>, advice = ''): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof TypeError || error instanceof RangeError
      ? usageError(error.message + advice)
      : error;
  }
}

const USAGE_CODES = ['INVALID_PLAN', 'NOT_A_HELPER', 'WOULD_DISCLOSE_SECRET', 'ENGINE_UNAVAILABLE'];

export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (error instanceof FileError)
    return new Failure(EXIT.io, error.code, error.message, { path: error.path });
  if (error instanceof ShardError) {
    const status = USAGE_CODES.includes(error.code) ? EXIT.usage : EXIT.unrecoverable;
    const message = error.message.replace('allowDisclosure', '--allow-disclosure');
    return new Failure(status, error.code, message, error.details);
  }
  if (error instanceof RangeError && /allocation failed|out of memory/i.test(error.message)) {
    return new Failure(EXIT.io, 'ENOMEM', 'out of memory');
  }
  const trace = error instanceof Error ? error.stack?.split('\n').slice(1) : undefined;
  return new Failure(EXIT.io, 'INTERNAL', `internal error: ${error}`, {}, trace);
}
