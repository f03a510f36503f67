// The checksums that follow each block of a shard file.
import { bitsApart, partAt, slice } from '../bytes.js';
import { CHECKSUM_BYTES, type Layout, type Place } from './layout.js';

/** One shard's part of a stripe, as a file holds it. */
export interface Checked {
  readonly block: Uint8Array;
  /** One for each unit of the block. */
  readonly checksums: Uint8Array;
}

/** A wrong unit comes this near to its checksum about once in 2⁴⁸ times. */
const ROTTEN_BITS = 3;

/** Grows to the checksums of the largest block. */
let computed = /* @__PURE__ */ new Uint8Array(0);

/** What a checksum's seed adds to the key of its stripe. */
export function seedOffset(index: number, unit: number): number {
  return index * 2 ** 32 + unit;
}

/** Fills `checksums` for some consecutive units of a shard's block, from unit `first` on. */
export function writeChecksums(
  { compiled: { engine, code } }: Layout,
  place: Place,
  index: number,
  units: Uint8Array,
  checksums: Uint8Array,
  first = 0,
): void {
  const seeds = { key: place.key, offset: seedOffset(index, first), step: 1 };
  engine.hashUnits(units, place.unitSize, seeds, checksums, code.secrecy !== undefined);
}

/** The same for the blocks of all n shards, end to end, in a stripe where each is one unit. */
export function writeAllChecksums(
  { compiled: { engine, code } }: Layout,
  place: Place,
  blocks: Uint8Array,
  checksums: Uint8Array,
): void {
  const seeds = { key: place.key, offset: 0, step: seedOffset(1, 0) };
  engine.hashUnits(blocks, place.unitSize, seeds, checksums, code.secrecy !== undefined);
}

/** Those of the `units`, which are rising, that match their checksums. */
export function passingUnits(
  layout: Layout,
  place: Place,
  index: number,
  { block, checksums }: Checked,
  units: readonly number[],
): readonly number[] {
  const { unitSize } = place;
  if (computed.length < checksums.length) computed = new Uint8Array(checksums.length);
  let failed: Set<number> | undefined;
  // A run of consecutive units at a time.
  for (let at = 0, count = 1; at < units.length; at += count, count = 1) {
    const first = units[at];
    while (at + count < units.length && units[at + count] === first + count) count++;
    writeChecksums(
      layout,
      place,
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

/** Those of the `units` that match their checksums but for a few bits, as rot strikes checksums too. */
export function nearlyPassingUnits(
  layout: Layout,
  place: Place,
  index: number,
  { block, checksums }: Checked,
  units: readonly number[],
): number[] {
  const { unitSize } = place;
  const right = new Uint8Array(CHECKSUM_BYTES);
  return units.filter((unit) => {
    writeChecksums(layout, place, index, partAt(block, unit, unitSize), right, unit);
    return bitsApart(right, partAt(checksums, unit, CHECKSUM_BYTES)) <= ROTTEN_BITS;
  });
}
