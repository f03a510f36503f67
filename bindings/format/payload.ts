// A payload file is a label, then for each stripe what the helper sends and one checksum.

import { viewOf } from '../bytes.js';
import type { CheckedPlan } from '../repair/plan.js';
import { regionsSent } from '../repair/planner.js';
import { unitSeed } from './checksums.js';
import { CHECKSUM_BYTES, type Layout, type StripeExtent } from './layout.js';

/** No block has this many units, so a payload's checksum never shares a seed with a shard's. */
const PAYLOAD_UNIT = 2 ** 32 - 1;

/** Sizes and checksums of records. A record is the part of a payload that belongs to one stripe. */
export class PayloadRecords {
  private readonly layout: Layout;
  private readonly checked: CheckedPlan;
  private readonly fingerprint: bigint;

  constructor(layout: Layout, checked: CheckedPlan) {
    this.layout = layout;
    this.checked = checked;
    this.fingerprint = BigInt(`0x${checked.plan.fingerprint}`);
  }

  /** The size of the regions into which the repair method cuts a block of this stripe. */
  regionSize(extent: StripeExtent): number {
    return this.regionOf(extent.units * extent.unitSize);
  }

  /** The size of one record, checksum included, from the helper at `position` in the plan. */
  size(position: number, blockSize: number): number {
    return regionsSent(this.checked.scheme.helpers[position]) * this.regionOf(blockSize) + CHECKSUM_BYTES;
  }

  /** The size of all the records from the helper at `position` in the plan. */
  totalSize(position: number, byteLength: number): number {
    const { layout } = this;
    const { piecesPerShard } = layout.compiled.code;
    const last = layout.lastExtent(byteLength);
    const sizeFor = (pieceSize: number): number => this.size(position, piecesPerShard * pieceSize);
    return last.number * sizeFor(layout.pieceSize) + sizeFor(last.pieceSize);
  }

  /** Writes the checksum at the end of a record from shard `index`. */
  seal(record: Uint8Array, extent: StripeExtent, index: number): void {
    viewOf(record).setBigUint64(record.length - CHECKSUM_BYTES, this.checksum(record, extent, index), true);
  }

  /** Whether a record from shard `index` matches its checksum. */
  passes(record: Uint8Array, extent: StripeExtent, index: number): boolean {
    return (
      viewOf(record).getBigUint64(record.length - CHECKSUM_BYTES, true) ===
      this.checksum(record, extent, index)
    );
  }

  private regionOf(blockSize: number): number {
    return Math.ceil(blockSize / this.checked.scheme.regionsPerShard);
  }

  private checksum(record: Uint8Array, extent: StripeExtent, index: number): bigint {
    const { engine, code } = this.layout.compiled;
    const seed = unitSeed(extent, index, PAYLOAD_UNIT) ^ this.fingerprint;
    return engine.hash(record.subarray(0, -CHECKSUM_BYTES), seed, code.secrecy !== undefined);
  }
}
