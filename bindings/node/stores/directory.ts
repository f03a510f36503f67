import { type BigIntStats, readdirSync, statSync, unlinkSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { DISK, type DiskFacts } from '../../stores/disk.js';
import type { ListOptions, StagedSink, Store, StoreFile, WriteOptions } from '../../stores/store.js';
import { checkBytes, expected } from '../../validate.js';
import { asDiskSink, fileFacts } from '../disk-files.js';
import { errorCode, ifPossible, withFileError } from '../files/file-error.js';
import { surelySame } from '../files/identity.js';
import { canonicalPath, checkNewName, followLink, isFileName, isTooLong, joinPath } from '../files/paths.js';
import { moveToFreeName } from '../files/publish.js';
import { checkPath } from '../files/source-and-sink.js';
import { StagedFile } from '../files/staged.js';
import { type Access, accessForReplacing, BIGINT_STATS, statOutput } from '../files/status.js';
import { abandonedFiles, isTemporary } from '../files/temporary.js';
import { DirectoryFile, entryAt, type Listing } from './directory-file.js';
import { checkDirectory, DirectoryWriter } from './directory-writer.js';
import { inStore } from './failures.js';

function accessFor({ mode = 0o777, like }: WriteOptions): Access {
  const { stats } = fileFacts(like);
  if (stats?.isFile()) return accessForReplacing(stats, mode);
  return { mode: ((stats ? undefined : like?.mode) ?? 0o666) & mode };
}

/**
 * A test for the files of a run that was killed while it published them. Such a file is still a hard link to one
 * of that run's temporary files.
 */
function unfinishedIn(directory: string): (stats: BigIntStats) => boolean {
  const abandoned = abandonedFiles(directory).flatMap((path) => statOutput(path) ?? []);
  const byInode = new Map(abandoned.filter(({ nlink }) => nlink > 1n).map((stats) => [stats.ino, stats]));
  return (stats) => {
    const temporary = byInode.get(stats.ino);
    return temporary !== undefined && surelySame(temporary, stats);
  };
}

class DirectoryStore implements Store {
  readonly name: string;
  readonly local = true;
  readonly #writer: DirectoryWriter;
  #facts: DiskFacts | undefined;

  constructor(path: string) {
    this.name = path;
    this.#writer = new DirectoryWriter(path);
  }

  get [DISK](): DiskFacts {
    this.#facts ??= {
      identity: canonicalPath(this.name),
      isTooLong: (name) => isTooLong(this.locate(name)),
      fileNames: () => ifPossible(() => readdirSync(this.name).sort()),
      fileSystem: () => ifPossible(() => statSync(this.name, BIGINT_STATS).dev),
    };
    return this.#facts;
  }

  locate(name: string): string {
    return joinPath(this.name, name);
  }

  list(options: ListOptions = {}): Promise<StoreFile[]> {
    return inStore(this.name, () => {
      let isUnfinished: ReturnType<typeof unfinishedIn> | undefined;
      const listing: Listing = {
        directory: this.name,
        factsOf: (path, stats) => ({
          target() {
            const real = followLink(path);
            return real === path
              ? undefined
              : { store: new DirectoryStore(dirname(real)), name: basename(real) };
          },
          isUnfinished: () => {
            isUnfinished ??= unfinishedIn(this.name);
            return stats !== undefined && isUnfinished(stats);
          },
        }),
      };
      return this.#names(options).flatMap((name) => {
        const entry = isTemporary(name) ? undefined : entryAt(this.locate(name));
        return entry ? new DirectoryFile(listing, name, entry) : [];
      });
    });
  }

  write(name: string, options: WriteOptions = {}): Promise<StagedSink> {
    return inStore(this.name, () => {
      const path = this.#pathOf(name);
      const replace = options.replace === true;
      const file = this.#writer.inDirectory(() => {
        if (!replace) checkNewName(path);
        return new StagedFile(replace ? followLink(path) : path, accessFor(options));
      });
      const { write, writeFrom, prepare, close, abort } = this.#writer.sinkFor(file, replace);
      const sink: Required<StagedSink> = {
        write: (chunk) => inStore(this.name, () => write(checkBytes('chunk', chunk))),
        writeFrom: (chunks) => inStore(this.name, () => writeFrom(chunks)),
        prepare: () => inStore(this.name, prepare),
        close: () => inStore(this.name, close),
        abort,
      };
      return asDiskSink(sink, file);
    });
  }

  remove(name: string): Promise<void> {
    return inStore(this.name, async () => {
      const path = this.#pathOf(name);
      try {
        withFileError('remove', path, () => unlinkSync(path));
      } catch (error) {
        if (errorCode(error) === 'ENOENT') return;
        throw error;
      }
      await this.#writer.flush(path);
    });
  }

  /** A rename is not flushed by itself. The flush after the next file is published makes it durable too. */
  rename(from: string, to: string): Promise<void> {
    return inStore(this.name, () => {
      const [path, free] = [this.#pathOf(from), this.#pathOf(to)];
      withFileError('write', path, () => moveToFreeName(path, free));
    });
  }

  #pathOf(name: string): string {
    return this.locate(checkFileName(name));
  }

  #names({ prefix, names }: ListOptions): string[] {
    const named = names?.map(checkFileName);
    if (named && prefix === undefined) return named;
    // Only a caller that is about to write gives both `prefix` and `names`, so check that the path is a directory.
    if (named) checkDirectory(this.name);
    let all: string[] = [];
    try {
      all = withFileError('read', this.name, () => readdirSync(this.name));
    } catch (error) {
      // A directory may permit writing but not listing. The named files can still be looked up there.
      if (!named || errorCode(error) !== 'EACCES') throw error;
    }
    // On a file system that ignores case, one of `names` may be listed under another spelling.
    return [...new Set([...all.filter((name) => name.startsWith(prefix ?? '')), ...(named ?? [])])].sort();
  }
}

function checkFileName(name: string): string {
  if (isFileName(name)) return name;
  throw new RangeError(expected('name', 'a file name without a directory', name));
}

/**
 * A directory as a store. The directory is created when the first file is written. A file appears whole or not at
 * all, and is flushed to disk first. Subdirectories are not searched, and nothing is checked until the store is used.
 *
 * @param path A path or a `file:` URL. A relative path starts from the current directory.
 * @throws {TypeError} If `path` is neither.
 */
export function directoryStore(
  path: string | URL,
): Required<Omit<Store, 'traffic' | 'close' | 'renameCopies' | 'canAssist'>> {
  return new DirectoryStore(checkPath(path));
}
