import { type BigIntStats, lstatSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { DISK, type DiskFacts } from '../../stores/disk.js';
import type { StoreFile } from '../../stores/store.js';
import { type FileFacts, fileFacts } from '../disk-files.js';
import { FileError, hasInvalidUtf8, ifPossible, withFileError } from '../files/file-error.js';
import { identity, maybeSame } from '../files/identity.js';
import { FileReader, InputFile } from '../files/input-file.js';
import { joinPath, realPath } from '../files/paths.js';
import { BIGINT_STATS, permissions } from '../files/status.js';
import { inStore } from './failures.js';

export interface DirectoryEntry {
  /** The status of the file. For a symbolic link it is that of the target, or of the link itself if that dangles. */
  stats?: BigIntStats;
  problem?: string;
}

/** What stands at a path, if anything. */
export function entryAt(path: string): DirectoryEntry | undefined {
  const entry: DirectoryEntry = {};
  try {
    entry.stats = withFileError('read', path, () => lstatSync(path, BIGINT_STATS));
    if (entry.stats.isSymbolicLink())
      entry.stats = withFileError('read', path, () => statSync(path, BIGINT_STATS));
    if (entry.stats.isFile()) return entry;
    return {
      ...entry,
      problem: entry.stats.isDirectory() ? 'it is a directory' : 'it is not a regular file',
    };
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const absent =
      !entry.stats && ['ENOENT', 'ENAMETOOLONG'].includes(error.code) && !hasInvalidUtf8(basename(path));
    return absent ? undefined : { ...entry, problem: error.reason };
  }
}

/**
 * Text that changes when a file is written, or '' if the file is gone. It leaves out the inode number, which some
 * file systems do not keep. An ssh host gives the same stamp, so a directory is recognised through ssh too.
 */
export function stampOf(path: string): string {
  const stats = ifPossible(() => statSync(path, BIGINT_STATS));
  return stats ? `${stats.size.toString(36)}-${stats.mtimeNs.toString(36)}` : '';
}

/** What the files of one listing share. */
export interface Listing {
  /** The directory's path, which is also the store's name. */
  readonly directory: string;
  /** The facts of a file that only its store can give. */
  factsOf(path: string, stats: BigIntStats | undefined): DiskFacts;
}

/**
 * A file of a directory store. The first read opens it. A listing may hold hundreds of thousands of these, so each
 * keeps only a few fields, and looks up the rest of its status when that is first asked for.
 */
export class DirectoryFile extends FileReader implements StoreFile {
  readonly name: string;
  readonly size: number;
  readonly mode: number | undefined;
  readonly problem: string | undefined;
  readonly #listing: Listing;
  #facts: FileFacts | undefined;
  #opening: Promise<InputFile> | undefined;
  #input: InputFile | undefined;

  constructor(listing: Listing, name: string, { stats, problem }: DirectoryEntry) {
    super();
    this.#listing = listing;
    this.name = name;
    this.size = problem ? 0 : Number(stats?.size);
    this.mode = stats && permissions(stats);
    this.problem = problem;
  }

  get [DISK](): FileFacts {
    this.#facts ??= this.#lookUpFacts();
    return { ...this.#facts, input: this.#input };
  }

  get stamp(): string {
    return stampOf(this.#path);
  }

  get #path(): string {
    return joinPath(this.#listing.directory, this.name);
  }

  async readInto(offset: number, targets: readonly Uint8Array[]): Promise<void> {
    const input = this.#input ?? (await this.#open());
    await inStore(this.#listing.directory, () => input.readInto(offset, targets), true);
  }

  /** Closes the file. A later read opens it again. */
  async close(): Promise<void> {
    const [input, opening] = [this.#input, this.#opening];
    this.#facts = undefined;
    this.#opening = undefined;
    (input ?? (await opening?.catch(() => undefined)))?.close();
    this.#input = undefined;
  }

  async #open(): Promise<InputFile> {
    this.#opening ??= inStore(this.#listing.directory, () => InputFile.open(this.#path));
    try {
      this.#input = await this.#opening;
      return this.#input;
    } catch (error) {
      this.#opening = undefined;
      throw error;
    }
  }

  #lookUpFacts(): FileFacts {
    const path = this.#path;
    const stats = entryAt(path)?.stats;
    return {
      ...this.#listing.factsOf(path, stats),
      stats,
      identity: stats && identity(path, stats),
      realPath: () => realPath(path),
      isAmong: (inputs) =>
        inputs.some((input) => {
          const other = fileFacts(input).stats;
          return stats?.isFile() && other?.isFile() && maybeSame(other, stats);
        }),
      irregular: stats && !stats.isFile() && !stats.isSymbolicLink(),
    };
  }
}
