import type { Code } from '../codes/code.js';
import { range } from '../lists.js';
import { checkInteger } from '../validate.js';
import { MAX_PIECE_BYTES, MIN_PIECE_BYTES } from './label.js';
import { CHECKSUM_BYTES, MAX_STRIPE_BYTES } from './layout.js';

/** Data of this length counts as large, so a stream need be read no further ahead to choose. */
export const LARGE_DATA = 4 * 1024 * 1024;

/** A stripe of 14 such pieces stays in a core's second-level cache from checksum to checksum. */
const LARGE_PIECE = 16 * 1024;
/** From this length on, codes of few shards get larger pieces: fewer calls, and still hundreds of stripes. */
const HUGE_DATA = 256 * 1024 * 1024;
const HUGE_PIECE = 64 * 1024;
const FEW_SHARDS = 32;
/** Pieces of this size keep the checksums under 0.4% of a shard. */
const LEAN_PIECE = 2048;
/** A stripe larger than this has its pieces halved once. */
const WIDE_STRIPE_BYTES = 16 * 1024 * 1024;
/** A stripe that is still larger than this has its pieces halved until it fits. */
const WIDEST_STRIPE_BYTES = 32 * 1024 * 1024;
const SMALL_PIECE = 512;
/** Damage in different stripes does not add up, so even small data should have this many stripes. */
const WANTED_STRIPES = 16;
const WANTED_STRIPE_BYTES = 1024 * 1024;
/** Kernels work in multiples of this size. An odd multiple keeps pieces out of each other's cache sets. */
const GRANULE = 128;
/** For a repair by ranges. Larger pieces than this would save few requests, and make every small read dearer. */
const RANGED_PIECE = 128 * 1024;
/** For a repair by ranges. Three such stripes fill a batch that is read over a network. */
const RANGED_STRIPE_BYTES = 12 * 1024 * 1024;

/** The default piece size. This choice is no part of the format: a reader takes the size from the header. */
export function choosePieceSize(code: Code, byteLength: number): number {
  const { n, piecesPerShard, dataPieces } = code;
  const pieces = n * piecesPerShard;
  if (piecesPerShard === 1 && n <= FEW_SHARDS && byteLength >= HUGE_DATA) return HUGE_PIECE + GRANULE;
  // Trace repair may send one bit a byte, and a payload's checksums must be small beside that.
  if (piecesPerShard === 1 && byteLength >= LARGE_DATA) {
    let size = n * LARGE_PIECE > WIDE_STRIPE_BYTES ? LARGE_PIECE / 2 : LARGE_PIECE;
    while (size > SMALL_PIECE && n * size > WIDEST_STRIPE_BYTES) size /= 2;
    return size + GRANULE;
  }
  // Small pieces would gain little where α > 1, as scattered bad pieces are solved for one by one.
  let size = piecesPerShard > 1 ? LEAN_PIECE : SMALL_PIECE;
  const wanted = Math.min(
    LARGE_PIECE,
    WANTED_STRIPE_BYTES / pieces,
    Math.min(byteLength, LARGE_DATA) / (WANTED_STRIPES * dataPieces),
  );
  while (2 * size <= wanted) size *= 2;
  return Math.min(size + GRANULE, GRANULE * Math.floor(MAX_STRIPE_BYTES / pieces / GRANULE));
}

/** Whether a repair of the first shard reads only some pieces of its helpers' blocks. */
function repairsFromSomePieces({ n, piecesPerShard, repairMethods }: Code): boolean {
  if (piecesPerShard === 1) return false;
  return Object.values(repairMethods).some((method) => {
    const scheme = method([0], range(1, n));
    return scheme?.helpers.some(({ reads }) => reads.length < scheme.regionsPerShard);
  });
}

/**
 * The default piece size for shards that a repair must fetch by range requests. Where a repair needs only some pieces
 * of each block, they are made large enough to be worth a request each, as far as the size of a stripe allows.
 */
export function choosePieceSizeForRanges(code: Code, byteLength: number): number {
  const usual = choosePieceSize(code, byteLength);
  // Small data has little traffic to save, and needs its many stripes against damage.
  if (byteLength < LARGE_DATA || !repairsFromSomePieces(code)) return usual;
  const most = Math.min(RANGED_PIECE, RANGED_STRIPE_BYTES / (code.n * code.piecesPerShard) - CHECKSUM_BYTES);
  const granules = Math.floor(most / GRANULE);
  return Math.max(usual, GRANULE * (granules % 2 === 1 ? granules : granules - 1));
}

/** Checks that the caller's `pieceSize` is one that readers accept, and returns it. */
export function checkPieceSize({ n, piecesPerShard, pieceMultiple = 1 }: Code, value: unknown): number {
  const most = Math.min(MAX_PIECE_BYTES, Math.floor(MAX_STRIPE_BYTES / (n * piecesPerShard)));
  const pieceSize = checkInteger('pieceSize', value, MIN_PIECE_BYTES, most);
  if (pieceSize % pieceMultiple === 0) return pieceSize;
  throw new RangeError(`pieceSize must be a multiple of ${pieceMultiple} for this code, got ${pieceSize}`);
}
