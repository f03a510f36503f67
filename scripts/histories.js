// Runs whole histories of commands and faults on simulated stores, and fails on one stale or lost version.
// A history mixes encode, reshape, repair, remove and list. Stores go away, hang, slow down, refuse reads, are
// emptied or are restored from a backup. Clocks jump, and runs are killed.
// Usage: npm run histories -- [count] [first]. To run history H again: npm run histories -- 1 H
import * as library from '../dist/stores.js';
import { runHistories } from '../test/stores/histories/run.js';

const [count = 20_000, first = 0] = process.argv.slice(2).map(Number);
if (!([count, first].every(Number.isInteger) && count > 0 && first >= 0)) {
  throw new RangeError('usage: npm run histories -- [count] [first]');
}
const onProgress = (done) => done % 2000 === 0 && console.log(`${done} so far`);
const tally = await runHistories(library, count, { first, onProgress });
console.table(Object.fromEntries(Object.entries(tally).sort()));
console.log(`${count} histories from ${first}: every step agreed with the model.`);
