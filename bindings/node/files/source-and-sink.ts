// `fileSource` and `fileSink`: the files of this folder as programs get them, with their arguments checked.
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

export interface FileSource extends ByteSource {
  readonly name: string;
  readonly remote: false;
  readInto: NonNullable<ByteSource['readInto']>;
  /** Gives up the file's descriptor. */
  close(): void;
}

export interface FileSinkOptions {
  /** Replace an existing file. Default: fail with the code `EEXIST`. */
  overwrite?: boolean;
  /** The new file's mode, less the umask. Use `0o600` for secrets. Default: as the file replaced, or `0o666`. */
  mode?: number;
}

export function checkPath(path: string | URL): string {
  // Under jsdom, a URL is not Node's own.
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

/** A regular file, to read at any position. Thousands may be open: they share a few descriptors. */
export async function fileSource(path: string | URL): Promise<FileSource> {
  const file = await InputFile.open(checkPath(path));
  // Files in /proc claim to be empty, and would pass for empty data.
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

/** A file that appears, whole and durable, when the sink is closed, and not at all if it is aborted. */
export function fileSink(path: string | URL, options: FileSinkOptions = {}): Required<ByteSink> {
  checkKeys('options', options, ['overwrite', 'mode']);
  const replace = checkFlag('overwrite', options.overwrite);
  const mode = checkInteger('mode', options.mode ?? 0o666, 0, 0o777);
  const target = followLink(checkPath(path));
  const occupant = statOutput(target);
  if (occupant && !(replace && occupant.isFile())) {
    const problem = replace ? 'it is not a regular file' : 'it exists, and overwrite is not set';
    throw new FileError('write', target, systemError('EEXIST', problem));
  }
  if (!occupant) checkNewName(target);
  const access = options.mode === undefined ? accessForReplacing(occupant, mode) : { mode };
  const file = new StagedFile(target, { ...access, sparse: true });
  // Callers need not wait between calls. After a failed write the file has a gap, so all later calls fail.
  let written = Promise.resolve();
  const writeFrom = (chunks: readonly Uint8Array[]): Promise<void> => {
    written = written.then(() => file.append(Array.from(chunks, (chunk) => checkBytes('chunk', chunk))));
    // The failure comes up again on closing.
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
