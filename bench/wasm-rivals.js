import { reedSolomon } from '../dist/index.js';
import { assertSame, timed } from './measure.js';

/** Cases for one of the npm packages that wrap the reed-solomon-erasure crate. They code one array in place. */
export function wasmRivalCases(rival, dataShards, parities, losses = parities) {
  const [k, size] = [dataShards.length, dataShards[0].length];
  const parityShards = reedSolomon({ n: k + parities, k }).encodeParity(dataShards);
  const joined = new Uint8Array((k + parities) * size);
  for (const [index, shard] of dataShards.entries()) joined.set(shard, index * size);
  const succeed = (status) => {
    if (status !== 0) throw new Error(`the package failed with status ${status}`);
  };
  succeed(rival.encode(joined, k, parities));
  assertSame(joined.subarray(-size), parityShards.at(-1), 'the package');
  const present = Array.from({ length: k + parities }, (_, index) => index >= losses);
  return {
    encode: timed(k * size, () => succeed(rival.encode(joined, k, parities))),
    reconstruct: timed(k * size, () => succeed(rival.reconstruct(joined, k, parities, present))),
  };
}

/** The rate of the faster package at `encode` or `reconstruct`. */
export function bestWasm(rate, operation) {
  const rates = ['shelby', 'digitaldefiance'].map((name) => rate?.[`${name} ${operation}`] ?? 0);
  return Math.max(...rates) || undefined;
}
