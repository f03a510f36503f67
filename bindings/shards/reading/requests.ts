// What is read of a block where each read is a request.
import type { Code } from '../../codes/code.js';
import { CHECKSUM_BYTES } from '../../format/layout.js';
import { runs } from '../../lists.js';

/** A request costs about as much time as this many bytes. */
const REQUEST_BYTES = 384 * 1024;

function requestsFor(units: readonly number[]): number {
  // The checksums lie apart, after the block.
  return runs(units).length + 1;
}

/** Whether to fetch just these units of a block, rather than all: whole blocks come many to a request. */
export function worthFetchingApart(units: readonly number[], unitSize: number, allUnits: number): boolean {
  const overhead = requestsFor(units) * REQUEST_BYTES;
  return units.length * unitSize >= overhead && (allUnits - units.length) * unitSize >= overhead;
}

/** Where blocks have several pieces any k shards decode, and a code that is given more may read a little of each. */
export function fewestShards({ k, piecesPerShard }: Code, usable: number[]): number[] {
  return piecesPerShard > 1 ? usable.slice(0, k) : usable;
}

/** The cost, in bytes, of getting these units of a block. */
export function fetchingCost(units: readonly number[], unitSize: number, allUnits: number): number {
  if (!worthFetchingApart(units, unitSize, allUnits)) return allUnits * (unitSize + CHECKSUM_BYTES);
  return units.length * unitSize + requestsFor(units) * REQUEST_BYTES;
}
