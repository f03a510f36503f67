// Compares the units of a stripe with each other and with a message. This exposes a silently corrupt unit: one
// that is wrong although it passes its checksum, as after a memory fault on the machine that wrote it.
import { partAt, sameBytes } from '../../../bytes.js';
import { writeChecksums } from '../../../format/checksums.js';
import { CHECKSUM_BYTES } from '../../../format/layout.js';
import { range } from '../../../lists.js';
import { FAILED_OWN_CHECKSUM, PASSED, type StripePieces } from './pieces.js';
import type { Scratch } from './scratch.js';

/** A block's checksums follow it in the file. If its last bytes, this many, are right, they are assumed to be too. */
const TAIL_BYTES = 8;
/**
 * A stored checksum may itself be damaged, so it supports a unit if this many of its bytes match. A wrong unit
 * matches that well once in 60 million times.
 */
const MATCHING_BYTES = 4;

/** Whether the stripe decodes, and every good unit is seen to belong to one codeword. */
export function allGoodUnitsAgree(pieces: StripePieces): boolean {
  const { layout, whole, blocks, extent } = pieces;
  // The good units of a partly good block take no part in the parity check of the whole blocks.
  if (pieces.contradicted || pieces.hasPartlyGoodBlock || !pieces.decodable) return false;
  return layout.compiled.isConsistent(whole, blocks, extent.pieceSize);
}

/** Whether the stripe would decode without any one of its whole blocks. If not, a wrong block may agree with the rest. */
export function hasRedundantShard({ layout, whole }: StripePieces): boolean {
  const { n, tolerance } = layout.compiled.code;
  return n - whole.length < tolerance;
}

/** The n blocks that a message encodes to. Not for a secret, whose blocks also depend on random pieces. */
export function encodeBlocks(pieces: StripePieces, message: Uint8Array, scratch: Scratch): Uint8Array[] {
  const { engine, programs } = pieces.layout.compiled;
  const size = pieces.blocks[0].length;
  const joined = scratch.allocate(pieces.blocks.length * size);
  engine.run(programs.encodeJoined(), [message], [joined], pieces.extent.pieceSize);
  return pieces.blocks.map((_, index) => partAt(joined, index, size));
}

/** The shards that have a unit which passes its checksum and yet differs from the same unit in `rightBlocks`. */
export function silentlyCorruptShards(pieces: StripePieces, rightBlocks: readonly Uint8Array[]): number[] {
  const { units, unitSize } = pieces.extent;
  const isSilentlyCorrupt = (index: number, unit: number): boolean =>
    pieces.statusOf(index, unit) === PASSED &&
    !sameBytes(pieces.bytesOf(index, unit), partAt(rightBlocks[index], unit, unitSize));
  return range(0, rightBlocks.length).filter((index) =>
    range(0, units).some((unit) => isSilentlyCorrupt(index, unit)),
  );
}

/**
 * Whether the stored checksum of a bad unit rules out `block`, which was computed for shard `index`. Only
 * checksums that are known to be their units' own count, unless `everyChecksum` is set.
 */
export function checksumRulesOut(
  pieces: StripePieces,
  index: number,
  block: Uint8Array,
  everyChecksum = false,
): boolean {
  const { layout, extent } = pieces;
  const computed = new Uint8Array(CHECKSUM_BYTES);
  return pieces.lacking[index].some((unit) => {
    const counts = everyChecksum
      ? pieces.isBad(index, unit)
      : pieces.statusOf(index, unit) === FAILED_OWN_CHECKSUM;
    if (!counts) return false;
    const stored = pieces.checksumOf(index, unit);
    const bytes = partAt(block, unit, extent.unitSize);
    // A blank checksum says nothing. If the computed bytes are those that were read, only the checksum is damaged.
    if (!stored.some(Boolean) || sameBytes(pieces.bytesOf(index, unit), bytes)) return false;
    writeChecksums(layout, extent, index, bytes, computed, unit);
    return stored.filter((byte, at) => byte === computed[at]).length < MATCHING_BYTES;
  });
}

/** For blocks that no digest confirms: whether a unit that passes, or the checksum of a bad unit, rules them out. */
export function isRuledOut(pieces: StripePieces, blocks: readonly Uint8Array[]): boolean {
  if (silentlyCorruptShards(pieces, blocks).length > 0) return true;
  // Agreement that includes a redundant shard outweighs a checksum, which may itself be what is damaged.
  if (hasRedundantShard(pieces)) return false;
  return blocks.some((block, index) => {
    const tailIsIntact = sameBytes(pieces.blocks[index].subarray(-TAIL_BYTES), block.subarray(-TAIL_BYTES));
    return checksumRulesOut(pieces, index, block, tailIsIntact);
  });
}
