// The value that recovery works on. A block is checked in equal units, each under one checksum. A unit is one
// piece, unless the pieces are so small that the whole block has a single checksum.
import { partAt } from '../../../bytes.js';
import { CHECKSUM_BYTES, type Layout, type StripeExtent } from '../../../format/layout.js';
import { range } from '../../../lists.js';
import type { Scratch } from './scratch.js';

/** The unit was not read. Its memory holds arbitrary bytes. */
export const UNREAD = 0;
/** The unit was read and fails the checksum read with it. After an offset shift, that checksum may be any bytes. */
export const FAILED = 1;
/** The unit fails a checksum that is known to be its own, for instance because a neighbouring unit passes. */
export const FAILED_OWN_CHECKSUM = 2;
/** The unit passes its checksum: as it was read, or after correction or a resync. It may still be silently corrupt. */
export const PASSED = 3;
/** The unit was computed from others: solved for, or encoded from the stripe's message. */
export const COMPUTED = 4;

export type UnitStatus =
  typeof UNREAD | typeof FAILED | typeof FAILED_OWN_CHECKSUM | typeof PASSED | typeof COMPUTED;

/** A new status for one unit of shard `index`, and new contents if they are given. */
export interface UnitChange {
  readonly index: number;
  readonly unit: number;
  readonly status: UnitStatus;
  readonly bytes?: Uint8Array;
  readonly checksum?: Uint8Array;
}

export interface StripeContents {
  readonly layout: Layout;
  readonly extent: StripeExtent;
  /** The block of each of the n shards, and the checksums that were read with it. */
  readonly blocks: readonly Uint8Array[];
  readonly checksums: readonly Uint8Array[];
  /** A `UnitStatus` for each unit, shard after shard. */
  readonly statuses: Uint8Array;
  /** Whether some unit failed its checksum or could not be read, as opposed to not having been asked for. */
  readonly damaged: boolean;
  /** Whether a solved unit contradicts its own checksum. A unit that it was solved from may then be silently corrupt. */
  readonly contradicted?: boolean;
}

/** Which units of a stripe are good. A unit is good (passed or computed), bad (failed), or unread. */
export type GoodUnits = Pick<StripePieces, 'isGood' | 'lacking' | 'whole'>;

/**
 * The blocks of one stripe, and the status of each unit. No method changes it: a change gives a new value. It shares
 * the memory that it was made from, so its bytes are valid only until that stripe is next read into or decoded.
 */
export class StripePieces {
  readonly layout: Layout;
  readonly extent: StripeExtent;
  readonly blocks: readonly Uint8Array[];
  readonly checksums: readonly Uint8Array[];
  readonly damaged: boolean;
  readonly contradicted: boolean;
  /** For each shard, the units that are not good. */
  readonly lacking: readonly (readonly number[])[];
  /** The shards whose units are all good. */
  readonly whole: readonly number[];
  private readonly contents: StripeContents;

  constructor(contents: StripeContents) {
    this.contents = contents;
    this.layout = contents.layout;
    this.extent = contents.extent;
    this.blocks = contents.blocks;
    this.checksums = contents.checksums;
    this.damaged = contents.damaged;
    this.contradicted = contents.contradicted ?? false;
    const units = range(0, this.extent.units);
    this.lacking = this.blocks.map((_, index) => units.filter((unit) => !this.isGood(index, unit)));
    this.whole = range(0, this.blocks.length).filter((index) => this.lacking[index].length === 0);
  }

  /** Whether the whole blocks determine the stripe's message. */
  get decodable(): boolean {
    return this.layout.compiled.isDecodable(this.whole);
  }

  /** Whether damage has left a block with both good units and others. */
  get hasPartlyGoodBlock(): boolean {
    return this.damaged && this.lacking.some(({ length }) => length > 0 && length < this.extent.units);
  }

  statusOf(index: number, unit: number): UnitStatus {
    return this.contents.statuses[index * this.extent.units + unit] as UnitStatus;
  }

  isGood(index: number, unit: number): boolean {
    return this.statusOf(index, unit) >= PASSED;
  }

  /** Whether a unit was read and fails its checksum. Most of its bytes may still be right. */
  isBad(index: number, unit: number): boolean {
    const status = this.statusOf(index, unit);
    return status === FAILED || status === FAILED_OWN_CHECKSUM;
  }

  /** Whether a unit carries no information: it was not read, or it is all zeros under a checksum of zeros. */
  isHole(index: number, unit: number): boolean {
    if (!this.isBad(index, unit)) return !this.isGood(index, unit);
    return !this.checksumOf(index, unit).some(Boolean) && !this.bytesOf(index, unit).some(Boolean);
  }

  bytesOf(index: number, unit: number): Uint8Array {
    return partAt(this.blocks[index], unit, this.extent.unitSize);
  }

  checksumOf(index: number, unit: number): Uint8Array {
    return partAt(this.checksums[index], unit, CHECKSUM_BYTES);
  }

  /** The stripe with some units changed. Blocks that change are copied into `scratch`; the others are shared. */
  withUnits(
    changes: readonly UnitChange[],
    scratch: Scratch,
    contradicted = this.contradicted,
  ): StripePieces {
    const { units, unitSize } = this.extent;
    const [blocks, checksums] = [[...this.blocks], [...this.checksums]];
    const statuses = this.contents.statuses.slice();
    for (const { index, unit, status, bytes, checksum } of changes) {
      statuses[index * units + unit] = status;
      if (bytes) {
        if (blocks[index] === this.blocks[index]) blocks[index] = scratch.copyOf(blocks[index]);
        blocks[index].set(bytes, unit * unitSize);
      }
      if (checksum) {
        if (checksums[index] === this.checksums[index]) checksums[index] = scratch.copyOf(checksums[index]);
        checksums[index].set(checksum, unit * CHECKSUM_BYTES);
      }
    }
    return new StripePieces({ ...this.contents, blocks, checksums, statuses, contradicted });
  }

  /** The stripe with all of its blocks replaced by computed ones. */
  withComputedBlocks(blocks: readonly Uint8Array[]): StripePieces {
    const statuses = this.contents.statuses.slice().fill(COMPUTED);
    return new StripePieces({ ...this.contents, blocks, statuses, contradicted: false });
  }

  /** The stripe as if one shard had not been read. */
  withoutShard(index: number): StripePieces {
    const { units } = this.extent;
    const statuses = this.contents.statuses.slice().fill(UNREAD, index * units, (index + 1) * units);
    return new StripePieces({ ...this.contents, statuses });
  }

  /** The same stripe with its blocks in `scratch`, so that the memory it was read into may be overwritten. */
  copiedInto(scratch: Scratch): StripePieces {
    return new StripePieces({ ...this.contents, blocks: this.blocks.map((block) => scratch.copyOf(block)) });
  }
}
