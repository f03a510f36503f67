// The checksums that follow each block of a shard file.
import { bitsApart, partAt, slice } from '../bytes.js';
import { CHECKSUM_BYTES, type Layout, type StripeExtent } from './layout.js';

/** One shard's block of a stripe with its checksums, as a file holds them. */
export interface Checked {
  readonly block: Uint8Array;
  /** Eight bytes for each unit of the block. */
  readonly checksums: Uint8Array;
}

/** A wrong unit's checksum is within this many bits of the stored one about once in 2⁴⁸ times. */
const MAX_FLIPPED_BITS = 3;

/** Scratch space for computed checksums. It grows to fit the largest block seen. */
let computed = /* @__PURE__ */ new Uint8Array(0);

/** A checksum's seed is its stripe's key plus this offset, which binds it to one shard and one unit. */
function seedOffset(index: number, unit: number): number {
  return index * 2 ** 32 + unit;
}

/** The seed of the checksum of one unit of shard `index`. */
export function unitSeed(extent: StripeExtent, index: number, unit: number): bigint {
  return BigInt.asUintN(64, extent.key + BigInt(seedOffset(index, unit)));
}

/** Fills `checksums` for some consecutive units of a shard's block, from unit `first` on. */
export function writeChecksums(
  { compiled: { engine, code } }: Layout,
  extent: StripeExtent,
  index: number,
  units: Uint8Array,
  checksums: Uint8Array,
  first = 0,
): void {
  const seeds = { key: extent.key, offset: seedOffset(index, first), step: 1 };
  engine.hashUnits(units, extent.unitSize, seeds, checksums, code.secrecy !== undefined);
}

/** Fills `checksums` for all n blocks of a stripe at once. The blocks lie end to end, and each is one unit. */
export function writeAllChecksums(
  { compiled: { engine, code } }: Layout,
  extent: StripeExtent,
  blocks: Uint8Array,
  checksums: Uint8Array,
): void {
  const seeds = { key: extent.key, offset: 0, step: seedOffset(1, 0) };
  engine.hashUnits(blocks, extent.unitSize, seeds, checksums, code.secrecy !== undefined);
}

/** Returns the `units` that match their checksums. `units` must be in ascending order. */
export function passingUnits(
  layout: Layout,
  extent: StripeExtent,
  index: number,
  { block, checksums }: Checked,
  units: readonly number[],
): readonly number[] {
  const { unitSize } = extent;
  if (computed.length < checksums.length) computed = new Uint8Array(checksums.length);
  let failed: Set<number> | undefined;
  // Each run of consecutive units is hashed in one call.
  for (let at = 0, count = 1; at < units.length; at += count, count = 1) {
    const first = units[at];
    while (at + count < units.length && units[at + count] === first + count) count++;
    writeChecksums(
      layout,
      extent,
      index,
      slice(block, first * unitSize, (first + count) * unitSize),
      computed,
      first,
    );
    for (let byte = 0; byte < count * CHECKSUM_BYTES; byte++) {
      if (computed[byte] === checksums[first * CHECKSUM_BYTES + byte]) continue;
      failed ??= new Set();
      failed.add(first + Math.floor(byte / CHECKSUM_BYTES));
    }
  }
  if (layout.compiled.code.secrecy) computed.fill(0);
  return failed ? units.filter((unit) => !failed.has(unit)) : units;
}

/** Returns the `units` whose stored checksum is only a few bits off: bit rot can hit a checksum too. */
export function nearlyPassingUnits(
  layout: Layout,
  extent: StripeExtent,
  index: number,
  { block, checksums }: Checked,
  units: readonly number[],
): number[] {
  const { unitSize } = extent;
  const right = new Uint8Array(CHECKSUM_BYTES);
  return units.filter((unit) => {
    writeChecksums(layout, extent, index, partAt(block, unit, unitSize), right, unit);
    return bitsApart(right, partAt(checksums, unit, CHECKSUM_BYTES)) <= MAX_FLIPPED_BITS;
  });
}
