import type { Code } from '../codes/code.js';
import { checkInteger } from '../validate.js';
import { MAX_PIECE_BYTES, MIN_PIECE_BYTES } from './label.js';
import { MAX_STRIPE_BYTES } from './layout.js';

/** Data of this length counts as large, so a stream need be read no further ahead to choose. */
export const LARGE_DATA = 4 * 1024 * 1024;

/** A stripe of 14 such pieces stays in a core's second-level cache from checksum to checksum. */
const LARGEST = 16 * 1024;
/** Data this long has hundreds of stripes even in larger pieces, which cost fewer calls. For few shards only. */
const HUGE_DATA = 256 * 1024 * 1024;
const HUGE_PIECE = 64 * 1024;
const FEW_SHARDS = 32;
/** Keeps checksums under 0.4% of a shard. */
const LEAN_PIECE = 2048;
/** A stripe beyond the first size has its pieces halved once, and beyond the second until it fits. */
const WIDE_STRIPE_BYTES = 16 * 1024 * 1024;
const WIDEST_STRIPE_BYTES = 32 * 1024 * 1024;
const SMALLEST = 512;
/** Damage in different stripes does not add up, so even small data should have this many. */
const WANTED_STRIPES = 16;
const WANTED_STRIPE_BYTES = 1024 * 1024;
/** Kernels take multiples of this, and odd ones keep pieces out of each other's cache sets. */
const GRANULE = 128;

/** The writer's choice, not part of the format: a reader takes the piece size from the header. */
export function choosePieceSize(code: Code, byteLength: number): number {
  const { n, piecesPerShard, dataPieces } = code;
  const pieces = n * piecesPerShard;
  if (piecesPerShard === 1 && n <= FEW_SHARDS && byteLength >= HUGE_DATA) return HUGE_PIECE + GRANULE;
  // Trace repair may send one bit a byte, and a payload's checksums must be small beside that.
  if (piecesPerShard === 1 && byteLength >= LARGE_DATA) {
    let size = n * LARGEST > WIDE_STRIPE_BYTES ? LARGEST / 2 : LARGEST;
    while (size > SMALLEST && n * size > WIDEST_STRIPE_BYTES) size /= 2;
    return size + GRANULE;
  }
  // Small pieces would gain little where α > 1, as scattered bad pieces are solved for one by one.
  let size = piecesPerShard > 1 ? LEAN_PIECE : SMALLEST;
  const wanted = Math.min(
    LARGEST,
    WANTED_STRIPE_BYTES / pieces,
    Math.min(byteLength, LARGE_DATA) / (WANTED_STRIPES * dataPieces),
  );
  while (2 * size <= wanted) size *= 2;
  return Math.min(size + GRANULE, GRANULE * Math.floor(MAX_STRIPE_BYTES / pieces / GRANULE));
}

/** A caller's choice, which must be one that readers accept. */
export function checkPieceSize({ n, piecesPerShard, pieceMultiple = 1 }: Code, value: unknown): number {
  const most = Math.min(MAX_PIECE_BYTES, Math.floor(MAX_STRIPE_BYTES / (n * piecesPerShard)));
  const pieceSize = checkInteger('pieceSize', value, MIN_PIECE_BYTES, most);
  if (pieceSize % pieceMultiple === 0) return pieceSize;
  throw new RangeError(`pieceSize must be a multiple of ${pieceMultiple} for this code, got ${pieceSize}`);
}
