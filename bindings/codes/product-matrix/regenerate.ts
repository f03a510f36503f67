import { type Matrix, matrixFromRows } from '../../algebra/matrix.js';
import type { Region } from '../../engine/builder.js';
import { range } from '../../lists.js';
import type { RepairMethod } from '../code.js';
import { shareFor } from './probes.js';

/** How a product-matrix code rebuilds one shard from one symbol of each of any d others. */
export interface Regeneration {
  readonly d: number;
  readonly piecesPerShard: number;
  /** The vector by which every helper multiplies its shard to repair `lost`. */
  probe(lost: number): Uint8Array;
  /** The matrix that gives the lost shard from the symbols of these d helpers, in the order given. */
  repairMatrix(lost: number, helpers: readonly number[]): Matrix;
}

/**
 * The repair method `regenerate`: rebuilds the lost shards in turn from the first d available. Each rebuilt shard
 * replaces one more helper, starting from the last, so the lost shards cost d, d - 1, d - 2, … symbols.
 */
export function regenerate({ d, piecesPerShard, probe, repairMatrix }: Regeneration): RepairMethod {
  return (lost, available) => {
    if (available.length < d) return undefined;
    const probes = lost.map((index) => probe(index));
    const shares = range(0, Math.min(lost.length, d)).map((last) => shareFor(probes.slice(0, last + 1)));
    return {
      regionsPerShard: piecesPerShard,
      helpers: range(0, d).map((at) => ({
        index: available[at],
        ...shares[Math.min(lost.length, d - at) - 1],
      })),
      combine(builder, payloads) {
        const rebuilt: Region[][] = [];
        for (const [turn, index] of lost.entries()) {
          const replaced = Math.min(turn, d);
          const projection = matrixFromRows([probes[turn]]);
          const helpers = [...available.slice(0, d - replaced), ...lost.slice(0, replaced)];
          const symbols = [
            ...payloads.slice(0, d - replaced).map((payload) => payload[turn]),
            ...rebuilt.slice(0, replaced).flatMap((shard) => builder.apply(projection, shard)),
          ];
          rebuilt.push(builder.apply(repairMatrix(index, helpers), symbols));
        }
        return rebuilt;
      },
    };
  };
}
