import { NO_BYTES, slice } from '../../bytes.js';
import { type Code, hasFreeDataShards } from '../../codes/code.js';
import { roundUp } from '../../engine/machine.js';
import { CHECKSUM_BYTES, type StripeExtent } from '../../format/layout.js';
import { sum } from '../../lists.js';

const ALIGNMENT = 64;

/** Which of a stripe's buffers an operation uses. The other buffers are empty. */
export interface Needs {
  readonly message?: boolean;
  /** The shards that need a block. Default: all. */
  readonly shards?: readonly number[];
  readonly payloadSizes?: (blockSize: number) => number[];
}

/** Gives zeroed memory. */
export type Allocate = (size: number) => Uint8Array;

/** How many of the first shards are simply slices of the message. Their blocks share its memory. */
export function plainShards(code: Code): number {
  return hasFreeDataShards(code) ? code.k : 0;
}

/** The sizes of the buffers of stripes that have pieces of one size. */
export class StripeShape {
  readonly n: number;
  /** The shards that have a block, or `undefined` if all have. */
  readonly shards: readonly number[] | undefined;
  /** How many of the first shards have their blocks inside the message. */
  readonly plain: number;
  readonly message: number;
  readonly block: number;
  readonly checksums: number;
  readonly payloads: readonly number[];
  /** The memory that one stripe takes. */
  readonly bytes: number;

  constructor(code: Code, needs: Needs, { pieceSize, units }: Pick<StripeExtent, 'pieceSize' | 'units'>) {
    this.n = code.n;
    this.shards = needs.shards;
    this.plain = needs.message ? plainShards(code) : 0;
    this.message = needs.message ? code.dataPieces * pieceSize : 0;
    this.block = code.piecesPerShard * pieceSize;
    this.checksums = units * CHECKSUM_BYTES;
    this.payloads = needs.payloadSizes?.(this.block) ?? [];
    const count = needs.shards?.length ?? code.n;
    const blocks = aligned((this.plain > 0 ? 0 : aligned(this.message)) + count * this.block);
    this.bytes = blocks + aligned(count * this.checksums) + sum(this.payloads.map(aligned));
  }

  /** Whether two shapes divide memory in the same way. It is false for shapes with payloads or only some shards. */
  matches(other: StripeShape): boolean {
    const usual = !this.shards && !other.shards && this.payloads.length + other.payloads.length === 0;
    const sameCode = this.n === other.n && this.plain === other.plain && this.checksums === other.checksums;
    return usual && sameCode && this.message === other.message && this.block === other.block;
  }
}

function aligned(size: number): number {
  return roundUp(size, ALIGNMENT);
}

/** The memory in which one stripe is worked on. It may move while the stripe is read, so keep no buffer across a read. */
export class Stripe {
  extent: StripeExtent;
  /** The B data pieces: data, padding, digest. */
  message = NO_BYTES;
  /** The α pieces of each of the n shards. */
  blocks: readonly Uint8Array[] = [];
  /** The checksums of each block. */
  checksums: readonly Uint8Array[] = [];
  /** All the blocks end to end, and all the checksums end to end. */
  allBlocks = NO_BYTES;
  allChecksums = NO_BYTES;
  payloads: readonly Uint8Array[] = [];
  readonly shape: StripeShape;
  private memory: Uint8Array;
  private hasMoved = false;

  constructor(extent: StripeExtent, shape: StripeShape, memory: Uint8Array) {
    this.extent = extent;
    this.shape = shape;
    this.memory = memory;
    this.divide();
  }

  /** Whether the stripe has left the memory that it was given. */
  get moved(): boolean {
    return this.hasMoved;
  }

  /**
   * Reuses the memory for another stripe of the same shape. Only the digest is cleared. If the stripe is lost, those
   * bytes serve as a guess at its digest, and an earlier operation's bytes would make the gaps vary from run to run.
   */
  reuseFor(extent: StripeExtent): void {
    this.extent = extent;
    this.message.fill(0, -CHECKSUM_BYTES);
  }

  /** The part of the message that is data. */
  get data(): Uint8Array {
    return slice(this.message, 0, this.extent.dataSize);
  }

  /** Moves the stripe to a copy of its memory, because a late read may still write to the old memory. */
  move(allocate: Allocate): void {
    const copy = allocate(this.memory.length);
    copy.set(this.memory);
    this.memory = copy;
    this.hasMoved = true;
    this.divide();
  }

  private divide(): void {
    const { n, shards, plain, message, block, checksums, payloads } = this.shape;
    const { buffer, byteOffset } = this.memory;
    const count = shards?.length ?? n;
    let used = byteOffset;
    const take = (size: number): Uint8Array => {
      const bytes = new Uint8Array(buffer, used, size);
      used += aligned(size);
      return bytes;
    };
    const byShard = ({ byteOffset: start }: Uint8Array, size: number): Uint8Array[] => {
      const parts: Uint8Array[] = new Array(n).fill(NO_BYTES);
      for (let at = 0; at < count; at++)
        parts[shards?.[at] ?? at] = new Uint8Array(buffer, start + at * size, size);
      return parts;
    };
    this.message = plain > 0 ? new Uint8Array(buffer, used, message) : take(message);
    this.allBlocks = take(count * block);
    this.allChecksums = take(count * checksums);
    this.blocks = byShard(this.allBlocks, block);
    this.checksums = byShard(this.allChecksums, checksums);
    this.payloads = payloads.map(take);
  }
}
