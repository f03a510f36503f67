import { type BigIntStats, constants, fstatSync } from 'node:fs';
import type { ByteSource } from '../../index.js';
import { PooledFile } from './descriptors.js';
import { FileError, withFileError } from './file-error.js';
import { BIGINT_STATS } from './status.js';
import { readAll } from './transfer.js';

type DescriptorSource = Pick<PooledFile, 'use' | 'close'>;

/** The base of local file sources, which derives `read` from `readInto`. */
export abstract class FileReader {
  /** Stated explicitly, so that slow reads on a busy machine are not mistaken for network requests. */
  readonly remote = false;

  abstract readInto(offset: number, targets: readonly Uint8Array[]): Promise<void>;

  async read(offset: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    await this.readInto(offset, [bytes]);
    return bytes;
  }
}

/** A regular file, read at any position. */
export class InputFile extends FileReader implements ByteSource {
  readonly name: string;
  readonly size: number;
  /** The file's status when it was opened. */
  readonly stats: BigIntStats;
  readonly #file: DescriptorSource;

  private constructor(name: string, stats: BigIntStats, file: DescriptorSource) {
    super();
    this.name = name;
    this.size = Number(stats.size);
    this.stats = stats;
    this.#file = file;
  }

  static async open(path: string): Promise<InputFile> {
    // Without O_NONBLOCK, opening what turns out to be a FIFO would wait for a writer.
    const file = new PooledFile(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = await withFileError('read', path, () =>
      file.use((descriptor) => fstatSync(descriptor, BIGINT_STATS)),
    );
    if (stats.isFile()) return new InputFile(path, stats, file);
    file.close();
    throw new FileError('read', path, stats.isDirectory() ? 'it is a directory' : 'it is not a regular file');
  }

  /** Wraps a descriptor that is already open. `close` leaves it open. */
  static borrow(name: string, descriptor: number): InputFile {
    const file: DescriptorSource = { use: async (work) => work(descriptor), close() {} };
    return new InputFile(name, fstatSync(descriptor, BIGINT_STATS), file);
  }

  readInto(offset: number, targets: readonly Uint8Array[]): Promise<void> {
    return this.#use((descriptor) => readAll(descriptor, targets, offset));
  }

  /**
   * Rejects if the file's size or modification time has changed since it was opened. The bytes read may then be
   * a mix of two versions.
   */
  checkUnchanged(): Promise<void> {
    return this.#use((descriptor) => {
      const { size, mtimeNs } = fstatSync(descriptor, BIGINT_STATS);
      if (size !== this.stats.size || mtimeNs !== this.stats.mtimeNs) {
        throw new Error('it changed while it was read');
      }
    });
  }

  close(): void {
    this.#file.close();
  }

  #use(work: (descriptor: number) => void | Promise<void>): Promise<void> {
    return withFileError('read', this.name, () => this.#file.use(work));
  }
}
