// Damages shard files and payloads of every code at random, and fails on one wrong byte or one needless loss.
// Usage: npm run trials -- [count] [seed] [first]. To run trial T of seed S again: npm run trials -- 1 S T
import * as library from '../dist/index.js';
import { runTrials, trialArguments } from '../test/shards/trials/run.js';

const { count, seed, first } = trialArguments('trials');
const onProgress = (done) => done % 10_000 === 0 && console.log(`${done} so far`);
console.table(await runTrials(library, count, seed, { first, onProgress }));
console.log(`${count} trials with seed ${seed}: no wrong byte, and all that had to be recovered was.`);
