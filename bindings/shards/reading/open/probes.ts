// Finds out from a file's stripes what its lost labels would have said.
import { bitsApart, readUint64, sameBytes } from '../../../bytes.js';
import { passingUnits } from '../../../format/checksums.js';
import { statedIndex } from '../../../format/label.js';
import { CHECKSUM_BYTES, END_MARK_BYTES, type Layout, type StripeExtent } from '../../../format/layout.js';
import type { Attempt } from '../../../io/attempt.js';
import { range } from '../../../lists.js';
import type { SourceFile } from '../fetch/source-file.js';
import type { FileLabels } from './file-labels.js';
import { textModeOfLines } from './text-mode.js';

/** How many stripe boundaries before a file's end are tried for the end mark. */
const MARK_ATTEMPTS = 64;
/** How many bits of a label may be wrong for it still to show which shard its file holds. */
const MAX_WRONG_BITS = 10;
/** How much of a file is examined for the marks of a copy in text mode. */
const SAMPLE_BYTES = 16 * 1024;

/** The candidate shard under whose index the file's first unit in a stripe passes its checksum, if any. */
async function shardOfBlock(
  attempt: Attempt,
  layout: Layout,
  file: SourceFile,
  extent: StripeExtent,
  candidates: readonly number[],
): Promise<number | undefined> {
  const unit = await file.read(attempt, extent.offset, extent.offset + extent.unitSize);
  try {
    const stored = await file.read(attempt, extent.checksums, extent.checksums + CHECKSUM_BYTES);
    if (unit.length < extent.unitSize || stored.length < CHECKSUM_BYTES) return undefined;
    const checked = { block: unit, checksums: stored };
    return candidates.find((index) => passingUnits(layout, extent, index, checked, [0]).length > 0);
  } finally {
    if (layout.secret) unit.fill(0);
  }
}

async function markAt(
  attempt: Attempt,
  layout: Layout,
  file: SourceFile,
  index: number,
  stripe: number,
): Promise<number | undefined> {
  const mark = await file.read(attempt, layout.boundary(stripe), layout.boundary(stripe) + END_MARK_BYTES);
  if (mark.length < END_MARK_BYTES) return undefined;
  const length = readUint64(mark, 0);
  const valid = layout.lastStripe(length) === stripe && sameBytes(mark, layout.endMark(index, length));
  // At any other stripe boundary, these bytes may be part of a secret's share.
  mark.fill(0);
  return valid ? length : undefined;
}

/** The data's length, from the end mark of a file that starts with the header of shard `index`. */
export async function lengthFromMark(
  attempt: Attempt,
  layout: Layout,
  file: SourceFile,
  index: number,
): Promise<number | undefined> {
  let high = layout.stripesBefore(file.size - END_MARK_BYTES);
  for (let tried = 0; high >= 0 && tried < MARK_ATTEMPTS; tried++, high--) {
    const length = await markAt(attempt, layout, file, index, high);
    if (length !== undefined) return length;
  }
  // The file may be padded, as on a tape. A binary search finds where its full stripes stop, and the mark with it.
  for (let low = 0; low <= high; ) {
    const middle = Math.floor((low + high) / 2);
    const length = await markAt(attempt, layout, file, index, middle);
    if (length !== undefined) return length;
    if ((await shardOfBlock(attempt, layout, file, layout.extent(middle, Infinity), [index])) === index)
      low = middle + 1;
    else high = middle - 1;
  }
  return undefined;
}

/**
 * The message for a file of shard `index` whose line ends show that it was copied in text mode. The data itself
 * may be text with such line ends, so a unit that lies after those lines must also fail its checksum.
 */
export async function detectTextMode(
  attempt: Attempt,
  layout: Layout,
  { file, startsAsShard }: FileLabels,
  index: number,
  length: number,
): Promise<string | undefined> {
  if (!startsAsShard || layout.compiled.code.secrecy) return undefined;
  const end = Math.min(file.size, layout.labelSize + SAMPLE_BYTES);
  const message = textModeOfLines(await file.read(attempt, layout.labelSize, end));
  if (!message) return undefined;
  const stripe = Math.min(layout.lastStripe(length), Math.max(0, layout.stripesBefore(end) - 1));
  const passing = await shardOfBlock(attempt, layout, file, layout.extent(stripe, length), [index]);
  return passing === undefined ? message : undefined;
}

/** The shard whose label the file has, but for a few bits. Another shard's label differs in half its checksum's bits. */
async function shardOfDamagedLabel(attempt: Attempt, layout: Layout, length: number, file: SourceFile) {
  for (const kind of ['header', 'trailer'] as const) {
    const start = kind === 'header' ? 0 : file.size - layout.labelSize;
    const found = await file.read(attempt, start, start + layout.labelSize);
    const index = found.length > 0 ? statedIndex(found) : Infinity;
    const near =
      index < layout.compiled.code.n &&
      bitsApart(found, layout.label(kind, index, kind === 'header' ? 0 : length)) <= MAX_WRONG_BITS;
    found.fill(0);
    if (near) return index;
  }
  return undefined;
}

/** Which shard a file of the right size holds, if both its labels are damaged. Checksums are bound to the index. */
export async function recognise(
  attempt: Attempt,
  layout: Layout,
  length: number,
  file: SourceFile,
): Promise<number | undefined> {
  const { n } = layout.compiled.code;
  const last = layout.lastStripe(length);
  // Files are mostly given in the order of their shards, so the search starts at the file's position.
  const shards = range(0, n).map((at) => (file.position + at) % n);
  for (const stripe of new Set([Math.floor(last / 2), Math.floor(last / 4), last])) {
    const index = await shardOfBlock(attempt, layout, file, layout.extent(stripe, length), shards);
    if (index !== undefined) return index;
  }
  return shardOfDamagedLabel(attempt, layout, length, file);
}
