import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { FULL_RUN } from './test/support/scale.js';
import { alias } from './test/transpile.js';

/**
 * Tests run much code only a few times, and V8's background threads spend much of a worker's CPU time on
 * optimising it and on collecting garbage. These flags put off both. A full run keeps V8's defaults.
 */
const LESS_BACKGROUND_WORK = [
  '--interrupt-budget=500000',
  '--single-threaded-gc',
  '--min-semi-space-size=32',
];

// V8's flags differ between versions. Node 20 has relaxed SIMD behind one; later versions have it on.
const NODE_20_FLAGS = ['--experimental-wasm-relaxed-simd', ...(FULL_RUN ? [] : LESS_BACKGROUND_WORK)];
const execArgv = process.versions.node.startsWith('20.') ? NODE_20_FLAGS : [];

/** These tests must see the engines start, so each file has a process of its own. */
const WIPING = 'test/**/*wiping.test.js';

/** These files share processes, and so imports and optimised code. */
const UNIT = 'test/{analysis,codec,codes,engine,format,repair,shards}/**/*.test.js';

/** Node imports these itself: see test/transpile.js. */
const NATIVE = /\/(build\/modules\/.+|dist\/[^/]+|test\/(support|reference)\/[^/]+)\.js$/;

const common = {
  alias: [alias],
  server: { deps: { external: [NATIVE] } },
  execArgv: [...execArgv, '--expose-gc'],
  testTimeout: 120_000,
  hookTimeout: 120_000,
};

/** Files that start other programs take longest, which Vitest cannot know on a first run. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => /\/test\/(browser|package|cli)\//.test(moduleId);
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig({
  test: {
    globalSetup: 'test/transpile.js',
    forceRerunTriggers: ['**/bindings/**', '**/test/{support,reference}/**'],
    // The extra worker uses the time in which another waits for a timer or a disk.
    maxWorkers: availableParallelism() + (FULL_RUN ? 0 : 1),
    sequence: { sequencer: LongestFirst },
    projects: [
      // In a quick run the other files share processes too, but not with the unit tests: some leave a job hanging
      // for ever, which keeps the engine's `StripeArena` from all later jobs.
      {
        test: {
          ...common,
          name: 'integration',
          include: ['test/**/*.test.js'],
          exclude: [UNIT, WIPING],
          isolate: FULL_RUN,
        },
      },
      { test: { ...common, name: 'unit', include: [UNIT], exclude: [WIPING], isolate: false } },
      { test: { ...common, name: 'wiping', include: [WIPING] } },
    ],
  },
});
