// Saves requests to remote stores by keeping small reads, within a fixed budget of memory.

/** A file up to this size may be read whole, in place of several reads of its parts. */
export const SMALL_FILE_BYTES = 256 * 1024;
const BUDGET_BYTES = 32 * 2 ** 20;
/** About what the objects around one cached range take. */
const OVERHEAD_BYTES = 256;

/** The memory that all the files of one survey may use for cached reads. */
export class CacheBudget {
  private left = BUDGET_BYTES;

  /** Reserves room for one range. Returns false if there is none. */
  reserve(length: number): boolean {
    if (length + OVERHEAD_BYTES > this.left) return false;
    this.left -= length + OVERHEAD_BYTES;
    return true;
  }
}

/** Bytes of a file that were read, or are being read. */
export interface CachedRange {
  readonly offset: number;
  readonly length: number;
  readonly bytes: Uint8Array | Promise<Uint8Array>;
}

/** A copy of the bytes wanted, if one of `ranges` holds them all. Readers may overwrite what they are given. */
export async function readCached(
  ranges: readonly CachedRange[],
  offset: number,
  length: number,
): Promise<Uint8Array | undefined> {
  const range = ranges.find((held) => held.offset <= offset && offset + length <= held.offset + held.length);
  return range && (await range.bytes).slice(offset - range.offset, offset - range.offset + length);
}
