// Runs the damage trials on this build and on the latest release, fails if this build recovers less, and counts
// the other differences. Usage: npm run trials:differential -- [count] [seed] [first]
// It compares bytes, gaps, errors and reports, on plain sets only.

import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { buildBaseline, inBaseline } from '../bench/baseline.js';
import * as current from '../dist/index.js';
import { comparedWith } from '../test/shards/trials/differential.js';
import { runTrials, trialArguments } from '../test/shards/trials/run.js';

const { count, seed, first } = trialArguments('trials:differential');
buildBaseline();
if (!inBaseline('index.js')) throw new Error('the latest release could not be built');
const released = await import(pathToFileURL(inBaseline('index.js')));

// The release keeps digests of earlier calls in the memory that small jobs share, and with them sometimes recovers
// more by luck. A job that never ends holds that memory, so that every other job gets fresh memory.
for (const engine of released.availableEngines()) {
  await new Promise((resolve) => {
    const stuckSink = () => ({ write: () => new Promise(() => resolve()) });
    released.splitStream(
      new Uint8Array(1),
      [stuckSink(), stuckSink()],
      { code: 'rs', n: 2, k: 1 },
      { engine },
    );
  });
}

const differences = {};
let trial = first;
const library = comparedWith(released, current, (what, ...results) => {
  differences[what] ??= { count: 0, firstTrial: trial };
  differences[what].count++;
  // A single trial is run in order to look at it.
  if (count > 1) return;
  console.log(what, ...results.map(({ report, error }) => inspect(report ?? { ...error }, { depth: 5 })));
});
const onProgress = (done) => {
  trial = first + done;
};
// The release cannot read encrypted sets.
console.table(await runTrials(library, count, seed, { first, onProgress, plainOnly: true }));
console.table(differences);
console.log(`${count} trials with seed ${seed}: nothing is recovered less than by the latest release.`);
