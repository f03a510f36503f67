// `fileSource` and `fileSink`: the public wrappers around `InputFile` and `StagedFile`, which validate their
// arguments.
import { fileURLToPath } from 'node:url';
import type { ByteSink, ByteSource } from '../../index.js';
import { checkBytes, checkFlag, checkInteger, checkKeys, expected } from '../../validate.js';
import { asDiskSink, asDiskSource } from '../disk-files.js';
import { FileError, systemError } from './file-error.js';
import { InputFile } from './input-file.js';
import { checkNewName, followLink, resolveDevice } from './paths.js';
import { flushDirectoriesOf, publish } from './publish.js';
import { StagedFile } from './staged.js';
import { accessForReplacing, statOutput } from './status.js';

/** An open regular file, as {@link fileSource} returns it. */
export interface FileSource extends ByteSource {
  /** The path of the file. */
  readonly name: string;
  /** Always false, even on a network file system. */
  readonly remote: false;
  /** Overwrites all of `targets` with the bytes that start at `offset`. Rejects if the file ends first. */
  readInto: NonNullable<ByteSource['readInto']>;
  /** Closes the file. Later reads reject. The library never calls this for you. */
  close(): void;
}

/** The options of {@link fileSink}. */
export interface FileSinkOptions {
  /** Whether to replace an existing regular file. By default, an existing file is an error with the code `EEXIST`. */
  overwrite?: boolean;
  /**
   * The new file's permissions, less the umask. Use `0o600` for secrets. By default a file that is replaced
   * passes on its permissions and, where the system allows, its owner; any other file gets `0o666`.
   */
  mode?: number;
}

export function checkPath(path: string | URL): string {
  // `instanceof URL` is avoided, because under jsdom a URL is not of Node's class.
  if (typeof path === 'object' && typeof path?.href === 'string') return fileURLToPath(path.href);
  if (typeof path === 'string' && path !== '') return resolveDevice(path);
  throw new TypeError(expected('path', 'a path or a file URL', path));
}

function hasFirstByte(file: InputFile): Promise<boolean> {
  return file.read(0, 1).then(
    () => true,
    () => false,
  );
}

/**
 * Opens a regular file as a source for `splitStream`, `joinStream` and the other streaming functions. Call its
 * `close` when you are done. Thousands may be open at once, because they share a pool of descriptors.
 *
 * The size is fixed when the file is opened. A read beyond the end of a file that has shrunk rejects. Other
 * changes are not detected by `splitStream`, but `encodeToStores` does refuse a file that was written meanwhile.
 *
 * @param path A path or a `file:` URL. Symbolic links are followed.
 * @throws An error with the system's `code`, such as `ENOENT` or `EACCES`, and the `path`. The code is `EIO` for
 * a directory, a device or a pipe, and for a file that reports a size of 0 but has bytes, as those in `/proc` do.
 * Read such a file with `createReadStream`.
 * @throws A `TypeError` if `path` is neither a non-empty string nor a file URL.
 * @example
 * ```js
 * import { writeFileSync } from 'node:fs';
 * import { splitStream } from 'shardmend';
 * import { fileSink, fileSource } from 'shardmend/node';
 *
 * writeFileSync('notes.txt', 'Keep this safe.');
 * const input = await fileSource('notes.txt');
 * const sinks = ['a.shard', 'b.shard', 'c.shard'].map((path) => fileSink(path));
 * await splitStream(input, sinks, { code: 'rs', n: 3, k: 2 }).finally(() => input.close());
 * ```
 */
export async function fileSource(path: string | URL): Promise<FileSource> {
  const file = await InputFile.open(checkPath(path));
  // Files in /proc report a size of 0, and would be mistaken for empty data.
  if (file.size === 0 && (await hasFirstByte(file))) {
    file.close();
    throw new FileError('read', file.name, 'it gives its size as 0, yet has bytes; read it as a stream');
  }
  const source: FileSource = {
    name: file.name,
    size: file.size,
    remote: false,
    read: (offset, length) => file.read(checkInteger('offset', offset, 0), checkInteger('length', length, 0)),
    readInto: (offset, targets) => file.readInto(checkInteger('offset', offset, 0), targets),
    close: () => file.close(),
  };
  return asDiskSource(source, file);
}

/**
 * Creates a sink that writes a file atomically. The bytes go to a temporary file in the same directory. `close`
 * flushes that file to disk and gives it its name, and `abort` removes it. An existing file is replaced only with
 * `overwrite`, and only on `close`. Runs of 32 KiB or more of zeros within one write become holes.
 *
 * The directory is not created, and whether it can be written is not checked until the first write. If the
 * process is killed, a temporary file named `.shardmend-*.tmp` stays behind.
 *
 * @param path A path or a `file:` URL. If it is a symbolic link to a file, that file is the one replaced.
 * @param options Whether to replace an existing file, and the new file's permissions.
 * @throws An error with the code `EEXIST` if something is at `path`, unless it is a regular file and `overwrite`
 * is set; or with `EISDIR`, `ENAMETOOLONG` or `EINVAL` if no file can have that name. Writes and `close` reject
 * with the system's code, such as `ENOENT` or `ENOSPC`. Without `overwrite`, `close` rejects with `EEXIST` if a
 * file has appeared meanwhile.
 * @throws A `TypeError` or `RangeError` for an invalid argument.
 * @example
 * ```js
 * import { joinStream, split } from 'shardmend';
 * import { fileSink } from 'shardmend/node';
 *
 * const shards = await split(new TextEncoder().encode('Hello'), { code: 'rs', n: 3, k: 2 });
 * await joinStream(shards.slice(1), fileSink('hello.txt', { overwrite: true }));
 * ```
 */
export function fileSink(path: string | URL, options: FileSinkOptions = {}): Required<ByteSink> {
  checkKeys('options', options, ['overwrite', 'mode']);
  const replace = checkFlag('overwrite', options.overwrite);
  const mode = checkInteger('mode', options.mode ?? 0o666, 0, 0o777);
  const target = followLink(checkPath(path));
  const existing = statOutput(target);
  if (existing && !(replace && existing.isFile())) {
    const problem = replace ? 'it is not a regular file' : 'it exists, and overwrite is not set';
    throw new FileError('write', target, systemError('EEXIST', problem));
  }
  if (!existing) checkNewName(target);
  const access = options.mode === undefined ? accessForReplacing(existing, mode) : { mode };
  const file = new StagedFile(target, { ...access, sparse: true });
  // Writes are queued, so callers need not wait between them. A failed write leaves a gap in the file, so all
  // later writes fail too.
  let written = Promise.resolve();
  const writeFrom = (chunks: readonly Uint8Array[]): Promise<void> => {
    written = written.then(() => file.append(Array.from(chunks, (chunk) => checkBytes('chunk', chunk))));
    // The caller may ignore this promise: `close` reports the failure again.
    written.catch(() => {});
    return written;
  };
  const sink: Required<ByteSink> = {
    write: (chunk) => writeFrom([chunk]),
    writeFrom,
    async close() {
      try {
        await written;
        await file.finish();
        publish(file, replace);
      } finally {
        file.discard();
      }
      await flushDirectoriesOf([target]);
    },
    abort: () => file.discard(),
  };
  return asDiskSink(sink, file);
}
