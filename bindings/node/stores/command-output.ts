import { type ChildProcess, spawn } from 'node:child_process';
import { ShardError } from '../../errors.js';
import { checkArray, checkKeys, expected } from '../../validate.js';

/** Options of `commandOutput`. */
export interface CommandOptions {
  /** The program's working directory. Default: this process's. */
  cwd?: string;
  /** The program's whole environment. Default: this process's. */
  env?: Record<string, string | undefined>;
}

/** Resolves once the program has ended, with an error unless its exit status was 0. */
function failureOf(child: ChildProcess, program: string): Promise<ShardError | undefined> {
  return new Promise((resolve) => {
    const fail = (what: string, details: object, cause?: unknown): void =>
      resolve(new ShardError('COMMAND_FAILED', `${program} ${what}`, { program, ...details }, { cause }));
    child.on('error', (error: NodeJS.ErrnoException) => {
      fail(
        `could not be run: ${error.code === 'ENOENT' ? 'there is no such program' : error.message}`,
        {},
        error,
      );
    });
    child.on('exit', (status, signal) => {
      if (status === 0) resolve(undefined);
      else fail(signal ? `was ended by ${signal}` : `exited with status ${status}`, { status, signal });
    });
  });
}

/**
 * The standard output of a program, as a stream that fails unless the program exits with status 0. Given to
 * `encodeToStores`, it therefore never publishes the partial output of a program that failed.
 *
 * No shell is involved. The program starts when the stream is first read, shares this process's standard input and
 * standard error, and is sent SIGTERM if the stream is cancelled. The stream can be read only once.
 *
 * @param program A path, or a name to look up in `PATH`.
 * @param args The program's arguments, which it receives exactly as they are.
 * @throws {ShardError} On reading: `COMMAND_FAILED`, with the exit `status` or the `signal` in `details`.
 * @example
 * ```js
 * import { commandOutput, directoryStore } from 'shardmend/node';
 * import { encodeToStores } from 'shardmend/stores';
 *
 * const dump = commandOutput(process.execPath, ['--print', '"a dump of the database"']);
 * await encodeToStores(dump, [directoryStore('shards')], { code: 'rs', n: 3, k: 2 }, { name: 'db', overwrite: true });
 * ```
 */
export function commandOutput(
  program: string,
  args: readonly string[] = [],
  options: CommandOptions = {},
): AsyncIterable<Uint8Array> {
  if (typeof program !== 'string' || program === '')
    throw new TypeError(expected('program', 'a name or a path', program));
  checkArray('args', args);
  checkKeys('options', options, ['cwd', 'env']);
  let child: ChildProcess | undefined;
  const stop = (): void => {
    child?.kill();
    child?.stdout?.destroy();
  };
  async function* read(): AsyncGenerator<Uint8Array, void> {
    if (child) throw new TypeError(`the output of ${program} has been read already`);
    child = spawn(program, args, { ...options, stdio: ['inherit', 'pipe', 'inherit'] });
    const ended = failureOf(child, program);
    let readFailure: unknown;
    try {
      yield* child.stdout ?? [];
    } catch (error) {
      readFailure = error;
      stop();
    }
    const failure = (await ended) ?? readFailure;
    if (failure) throw failure;
  }
  return {
    [Symbol.asyncIterator]() {
      const chunks = read();
      return {
        next: () => chunks.next(),
        // A generator's own `return` would first wait for the next chunk, which a silent program may never send.
        return() {
          stop();
          return chunks.return();
        },
      };
    },
  };
}
