import { type BigIntStats, constants, fstatSync } from 'node:fs';
import type { ByteSource } from '../../index.js';
import { PooledFile } from './descriptors.js';
import { FileError, withFileError } from './file-error.js';
import { BIGINT_STATS } from './status.js';
import { readAll } from './transfer.js';

type Lender = Pick<PooledFile, 'use' | 'close'>;

export abstract class FileReader {
  /** However slow a busy machine makes a read, it is no request. */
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
  /** As it was when opened. */
  readonly stats: BigIntStats;
  readonly #file: Lender;

  private constructor(name: string, stats: BigIntStats, file: Lender) {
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

  /** A file that is open already, and stays so. */
  static borrow(name: string, descriptor: number): InputFile {
    const lender: Lender = { use: async (work) => work(descriptor), close() {} };
    return new InputFile(name, fstatSync(descriptor, BIGINT_STATS), lender);
  }

  readInto(offset: number, targets: readonly Uint8Array[]): Promise<void> {
    return this.#use((descriptor) => readAll(descriptor, targets, offset));
  }

  /** What was read of a file that someone is writing may be a state that it never had. */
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
