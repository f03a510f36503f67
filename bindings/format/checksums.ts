// The checksums that follow each block of a shard file.
import { slice, viewOf } from '../bytes.js';
import { CHECKSUM_BYTES, type Layout, type Place } from './layout.js';

/** One shard's part of a stripe, as a file holds it. */
export interface Checked {
  readonly block: Uint8Array;
  /** One for each unit of the block. */
  readonly checksums: Uint8Array;
}

/** The seed for the checksum of one unit of one shard in one stripe. */
export function seedOf(place: Place, index: number, unit: number): bigint {
  return BigInt.asUintN(64, place.key + BigInt(index * 2 ** 32 + unit));
}

/** The checksum of one unit of a shard's block. */
export function checksumOf(
  layout: Layout,
  place: Place,
  index: number,
  block: Uint8Array,
  unit: number,
): bigint {
  const { engine, code } = layout.compiled;
  const bytes = slice(block, unit * place.unitSize, (unit + 1) * place.unitSize);
  return engine.hash(bytes, seedOf(place, index, unit), code.secrecy !== undefined);
}

export function writeChecksums(
  layout: Layout,
  place: Place,
  index: number,
  { block, checksums }: Checked,
): void {
  const view = viewOf(checksums);
  for (let unit = 0; unit < place.units; unit++) {
    view.setBigUint64(unit * CHECKSUM_BYTES, checksumOf(layout, place, index, block, unit), true);
  }
}

/** Those of the `units` that match their checksums. */
export function passingUnits(
  layout: Layout,
  place: Place,
  index: number,
  { block, checksums }: Checked,
  units: readonly number[],
): readonly number[] {
  const view = viewOf(checksums);
  return units.filter(
    (unit) =>
      checksumOf(layout, place, index, block, unit) === view.getBigUint64(unit * CHECKSUM_BYTES, true),
  );
}
