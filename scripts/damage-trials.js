// Damages shard files and payloads of every code at random, and fails on one wrong byte or one needless loss.
// Usage: npm run trials -- [count] [seed] [first]. To run trial T of seed S again: npm run trials -- 1 S T
//
// Trials flip, cut, wipe, misdirect, shift and wrap files, and corrupt pieces silently. Every fourth set is encrypted.
// Partial recovery meets only the silent corruption that something can expose. Runs with different first trials can
// share the work among cores. A trial fails on:
// - a wrong byte outside a listed gap, or damage that `verifyShards` does not name;
// - data that is not recovered although the undamaged blocks or the code's distance determine it;
// - data that was decoded but cannot be verified or repaired;
// - a partial repair that loses data, or leaves a stripe outside its gaps unrepaired.
import * as library from '../dist/index.js';
import { runTrials, trialArguments } from '../test/shards/trials/run.js';

const { count, seed, first } = trialArguments('trials');
const onProgress = (done) => done % 10_000 === 0 && console.log(`${done} so far`);
console.table(await runTrials(library, count, seed, { first, onProgress }));
console.log(`${count} trials with seed ${seed}: no wrong byte, and all that had to be recovered was.`);
