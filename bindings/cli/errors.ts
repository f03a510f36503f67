// Turns any error into a message and an exit status.
import { ShardError } from '../index.js';
import { FileError } from '../node/files/file-error.js';
import { type SetListing, type Skipped, StoreError } from '../stores/index.js';
import { shortId } from '../stores/names.js';
import { codeName, shortened, shortTime, table } from './text.js';

export const EXIT = { fine: 0, degraded: 1, unrecoverable: 2, usage: 3, io: 4, partial: 5 } as const;

/** A failure as the user sees it. */
export class Failure extends Error {
  readonly status: number;
  readonly code: string;
  readonly details: Record<string, unknown>;
  /** Further lines to print after the message. They are left out of the JSON. */
  readonly notes: string[];

  constructor(status: number, code: string, message: string, details = {}, notes: string[] = []) {
    super(message);
    this.status = status;
    this.code = code;
    this.details = { ...details };
    this.notes = notes;
  }

  /** What --json prints as `error`. */
  toJSON(): Pick<Failure, 'code' | 'message' | 'details'> {
    return { code: this.code, message: this.message, details: this.details };
  }
}

export function usageError(message: string): Failure {
  return new Failure(EXIT.usage, 'USAGE', message);
}

/** Runs `work` on values from the user, and turns the library's `TypeError` or `RangeError` into a usage error. */
export async function asUsage<T>(work: () => T | Promise<T>, advice = ''): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof TypeError || error instanceof RangeError
      ? usageError(error.message + advice)
      : error;
  }
}

/** Rethrows an error. If the library has refused the value of a flag, it becomes a usage error that names the flag. */
export function refusedValue(error: unknown): never {
  if (!(error instanceof RangeError && /^(offset|length|pieceSize) /.test(error.message))) throw error;
  throw usageError(`--${error.message.replace(/^pieceSize/, 'piece-size')}`);
}

/** Rethrows an error. If the stores hold sets of several names, it adds the advice to use --all. */
export function offerAll(error: unknown): never {
  const failure = asFailure(error);
  const names = new Set((failure.details.sets as SetListing[] | undefined)?.map(({ name }) => name));
  if (failure.code === 'MIXED_SETS' && names.size > 1) failure.message += ', or take them all with --all';
  throw failure;
}

/** The codes that give the exit status for bad usage. */
const USAGE_CODES = [
  'INVALID_PLAN',
  'NOT_A_HELPER',
  'WOULD_DISCLOSE_SECRET',
  'ENGINE_UNAVAILABLE',
  'NO_SUCH_SET',
  'KEY_REQUIRED',
  'UNSAFE_PLACEMENT',
  'OUTPUT_EXISTS',
  'OUTPUT_IS_INPUT',
  'EMPTY_INPUT',
];

/** The library's options, as messages name them, and the flags that stand for them. */
const FLAGS_FOR = {
  allowDisclosure: '--allow-disclosure',
  '`overwrite`': '--force',
  '`set`': '--set',
  '`key`': '--key-file',
  '`output`': '-o',
  '`name`': '--name',
  '`partial`': 'decode --partial',
};

/** Rewrites a message of the library so that it names flags in place of options. */
export function withFlags(message: string): string {
  return Object.entries(FLAGS_FOR).reduce((text, [option, flag]) => text.replace(option, flag), message);
}

function setTable(sets: readonly SetListing[]): string[] {
  const rows = sets.map(({ set, name, created, spec, n, shards, files }) => [
    shortId(set),
    name ?? files[0],
    shortTime(created),
    codeName(spec),
    `${shards} of ${n} shards`,
  ]);
  return shortened(table(rows, '  '));
}

function fromShardError({ code, message, details: all }: ShardError): Failure {
  const { strays = [], ...details } = all as { strays?: Skipped[]; skipped?: Skipped[]; sets?: SetListing[] };
  const status = USAGE_CODES.includes(code) ? EXIT.usage : EXIT.unrecoverable;
  const text = withFlags(message);
  if (code === 'UNUSABLE_OUTPUT') return usageError(text);
  if (code === 'COMMAND_FAILED') return new Failure(EXIT.io, code, message, details);
  const passedOver =
    status === EXIT.unrecoverable || code === 'NO_SUCH_SET' ? [...(details.skipped ?? []), ...strays] : [];
  const notes = shortened(passedOver.map(({ name, reason }) => `  skipped ${name}: ${reason}`));
  if (details.sets && code === 'UNSUPPORTED_FORMAT') {
    notes.push('The other shards can be read: choose their set with --set.');
  } else if (details.sets) notes.push(...setTable(details.sets));
  return new Failure(status, code, text, details, notes);
}

export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (error instanceof FileError)
    return new Failure(EXIT.io, error.code, error.message, { path: error.path });
  if (error instanceof StoreError) {
    if (error.cause instanceof FileError) return asFailure(error.cause);
    return new Failure(EXIT.io, error.code, withFlags(error.message), { store: error.store });
  }
  if (error instanceof ShardError) return fromShardError(error);
  if (error instanceof RangeError && /allocation failed|out of memory/i.test(error.message)) {
    return new Failure(EXIT.io, 'ENOMEM', 'out of memory');
  }
  const trace = error instanceof Error ? error.stack?.split('\n').slice(1) : undefined;
  return new Failure(EXIT.io, 'INTERNAL', `internal error: ${error}`, {}, trace);
}
