// Feeds mutated shard files, payloads and plans to the library. Each must give the right bytes or a ShardError.
// A case also fails if it is slow or allocates much. Two in five of the sets are encrypted.
// Usage: npm run fuzz -- [count] [seed]
import * as library from '../dist/index.js';
import { fuzz } from '../test/shards/fuzzer.js';

const [count = 200_000, seed = 1] = process.argv.slice(2).map(Number);
if (!(Number.isInteger(count) && count > 0 && Number.isInteger(seed))) {
  throw new RangeError('usage: npm run fuzz -- [count] [seed]');
}
const { outcomes, most } = await fuzz(library, count, seed);
console.table(outcomes);
console.log(
  `${count} cases with seed ${seed}: no fault. The most for one case: ` +
    `${most.cpuSeconds.toFixed(2)} s of CPU and ${Math.ceil(most.newBytes / 2 ** 20)} MiB of new buffers.`,
);
