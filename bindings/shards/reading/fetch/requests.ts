// Decides how much of a block to read from a source for which each read is a request.
import type { Code } from '../../../codes/code.js';
import { CHECKSUM_BYTES } from '../../../format/layout.js';
import { runs } from '../../../lists.js';

/** A request costs about as much time as this many bytes. */
const REQUEST_BYTES = 384 * 1024;

function requestsFor(units: readonly number[]): number {
  // The checksums follow the block, and take a request of their own.
  return runs(units).length + 1;
}

/** Whether to fetch just these units of a block. The alternative is whole blocks, of which one request brings many. */
export function worthFetchingApart(units: readonly number[], unitSize: number, allUnits: number): boolean {
  const overhead = requestsFor(units) * REQUEST_BYTES;
  return units.length * unitSize >= overhead && (allUnits - units.length) * unitSize >= overhead;
}

/**
 * The shards to decode from if each read is a request. Any k will do for a code with several pieces to a block.
 * Given more, such a code may read a little of every shard, which takes more requests.
 */
export function fewestShards({ k, piecesPerShard }: Code, usable: number[]): number[] {
  return piecesPerShard > 1 ? usable.slice(0, k) : usable;
}

/** The cost, in bytes, of getting these units of a block. */
export function fetchingCost(units: readonly number[], unitSize: number, allUnits: number): number {
  if (!worthFetchingApart(units, unitSize, allUnits)) return allUnits * (unitSize + CHECKSUM_BYTES);
  return units.length * unitSize + requestsFor(units) * REQUEST_BYTES;
}
