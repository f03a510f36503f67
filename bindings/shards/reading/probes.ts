// What a file's stripes tell where its labels are lost.
import { sameBytes, viewOf } from '../../bytes.js';
import { CHECKSUM_BYTES, checksumOf, END_MARK_BYTES, type Layout, type Place } from '../../format/layout.js';
import type { SourceFile } from './source-file.js';

/** How many stripe boundaries before a file's end are tried for the end mark. */
const MARK_ATTEMPTS = 64;

/** The one of these shards whose checksum the file's first unit in a stripe passes. */
export async function shardOfBlock(
  layout: Layout,
  file: SourceFile,
  place: Place,
  candidates: readonly number[],
): Promise<number | undefined> {
  const unit = await file.read(place.offset, place.offset + place.unitSize);
  const stored = await file.read(place.checksums, place.checksums + CHECKSUM_BYTES);
  if (unit.length < place.unitSize || stored.length < CHECKSUM_BYTES) return undefined;
  const checksum = viewOf(stored).getBigUint64(0, true);
  const index = candidates.find((index) => checksumOf(layout, place, index, unit, 0) === checksum);
  if (layout.compiled.code.secrecy) unit.fill(0);
  return index;
}

async function markAt(
  layout: Layout,
  file: SourceFile,
  index: number,
  stripe: number,
): Promise<number | undefined> {
  const mark = await file.read(layout.boundary(stripe), layout.boundary(stripe) + END_MARK_BYTES);
  if (mark.length < END_MARK_BYTES) return undefined;
  const length = Number(viewOf(mark).getBigUint64(0, true));
  const valid = layout.lastStripe(length) === stripe && sameBytes(mark, layout.endMark(index, length));
  return valid ? length : undefined;
}

/** The data's length, from the end mark of a file that starts with the header of shard `index`. */
export async function lengthFromMark(
  layout: Layout,
  file: SourceFile,
  index: number,
): Promise<number | undefined> {
  let high = layout.stripesBefore(file.size - END_MARK_BYTES);
  for (let attempts = 0; high >= 0 && attempts < MARK_ATTEMPTS; attempts++, high--) {
    const length = await markAt(layout, file, index, high);
    if (length !== undefined) return length;
  }
  // The file may be padded, as to the blocks of a tape. The mark is where its full stripes stop.
  for (let low = 0; low <= high; ) {
    const middle = Math.floor((low + high) / 2);
    const length = await markAt(layout, file, index, middle);
    if (length !== undefined) return length;
    if ((await shardOfBlock(layout, file, layout.place(middle, Infinity), [index])) === index)
      low = middle + 1;
    else high = middle - 1;
  }
  return undefined;
}
