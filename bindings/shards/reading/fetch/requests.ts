// Decides how much of a block to read from a source for which each read is a request, and in how many requests.
import type { Code, Helper, RepairScheme } from '../../../codes/code.js';
import type { Layout, StripeExtent } from '../../../format/layout.js';
import { runs } from '../../../lists.js';

/** Decoding aims at speed, and counts a request as this many bytes. No range is split into smaller requests. */
const DECODING_REQUEST_BYTES = 384 * 1024;
/**
 * A repair aims at low traffic, and counts a request as this many bytes. Scattered ranges are requested several at
 * a time, so at this price a repair takes about as long as decoding would, at 40 ms a request and 2 MB/s a connection.
 */
const REPAIR_REQUEST_BYTES = 24 * 1024;
/** The most requests that one task has in flight to its file. */
export const MAX_REQUESTS_IN_FLIGHT = 8;
/** A long range is split into this many requests, because one connection is often slower than the link. */
const REQUESTS_PER_TASK = 4;

/** What blocks are read for. That sets the price of a request. */
export type Purpose = 'decoding' | 'repair';

type Units = Pick<StripeExtent, 'units' | 'unitSize'>;

/** Into how many requests to split a range of `length` bytes, where the task's ranges have `total` bytes together. */
export function requestsForRange(length: number, total: number): number {
  return Math.max(1, Math.floor(length / Math.max(DECODING_REQUEST_BYTES, total / REQUESTS_PER_TASK)));
}

function overheadOf(wanted: readonly number[], purpose: Purpose): number {
  // The checksums follow the block, and may take a request of their own.
  return (runs(wanted).length + 1) * (purpose === 'repair' ? REPAIR_REQUEST_BYTES : DECODING_REQUEST_BYTES);
}

/** Whether to fetch just the `wanted` units of a block. The alternative is whole blocks, many to a request. */
export function worthFetchingApart(wanted: readonly number[], block: Units, purpose: Purpose): boolean {
  const saved = (block.units - wanted.length) * block.unitSize;
  const overhead = overheadOf(wanted, purpose);
  // Only a repair accepts requests that bring less than they cost.
  return saved >= overhead && (purpose === 'repair' || wanted.length * block.unitSize >= overhead);
}

/**
 * The shards to decode from if each read is a request. Any k will do for a code with several pieces to a block.
 * Given more, such a code may read a little of every shard, which takes more requests.
 */
export function fewestShards({ k, piecesPerShard }: Code, usable: number[]): number[] {
  return piecesPerShard > 1 ? usable.slice(0, k) : usable;
}

/**
 * What it costs to read all that a helper in a repair needs of its shard, as a share of reading the whole shard.
 * If the shard is `remote`, requests are counted as the bytes that they are worth.
 */
export function readingCost(
  { layout, length, last }: { layout: Layout; length: number; last: StripeExtent },
  { regionsPerShard }: RepairScheme,
  { reads }: Helper,
  remote: boolean,
): number {
  const first = layout.extent(0, length);
  // The last stripe has smaller pieces, and in a small set it is the only stripe.
  const overStripes = (bytesOf: (block: Units) => number): number =>
    last.number * bytesOf(first) + bytesOf(last);
  const whole = ({ units, unitSize }: Units): number => units * unitSize;
  const needed = (block: Units): number => {
    if (regionsPerShard !== block.units) return whole(block);
    if (!remote) return reads.length * block.unitSize;
    const apart = reads.length * block.unitSize + overheadOf(reads, 'repair');
    return worthFetchingApart(reads, block, 'repair') ? apart : whole(block);
  };
  return overStripes(needed) / overStripes(whole);
}
