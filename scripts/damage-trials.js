// Damages shard files and payloads of every code at random, and fails on one wrong byte or one needless loss.
// Usage: npm run trials -- [count] [seed]
import * as library from '../dist/index.js';
import { runTrials } from '../test/shards/trials.js';

const [count = 100_000, seed = 1] = process.argv.slice(2).map(Number);
if (!(Number.isInteger(count) && count > 0 && Number.isInteger(seed))) {
  throw new RangeError('usage: npm run trials -- [count] [seed]');
}
const onProgress = (done) => done % 10_000 === 0 && console.log(`${done} so far`);
console.table(await runTrials(library, count, seed, onProgress));
console.log(`${count} trials with seed ${seed}: no wrong byte, and all that had to be recovered was.`);
