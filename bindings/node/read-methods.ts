// The two ways to read a listed file, for the stores that fetch its bytes from another process.
import { Filler } from '../bytes.js';
import type { CallOptions, StoreFile } from '../stores/store.js';
import { checkInteger } from '../validate.js';

/**
 * `read` and `readInto` for a file of `size` bytes. They refuse a range outside the file, and otherwise call
 * `fill`, which must fill `filler` with the bytes from `offset` on.
 */
export function readMethods(
  size: number,
  fill: (offset: number, filler: Filler, options: CallOptions) => Promise<void>,
) {
  async function readInto(
    offset: number,
    targets: readonly Uint8Array[],
    options: CallOptions = {},
  ): Promise<void> {
    const filler = new Filler(targets);
    checkInteger('offset', offset, 0, size - filler.room);
    if (filler.room > 0) await fill(offset, filler, options);
  }

  async function read(offset: number, length: number, options?: CallOptions): Promise<Uint8Array> {
    const bytes = new Uint8Array(checkInteger('length', length, 0, size));
    await readInto(offset, [bytes], options);
    return bytes;
  }

  return { read, readInto } satisfies Partial<StoreFile>;
}
