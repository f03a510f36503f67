import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { alias } from './test/transpile.js';

// Node 20 has relaxed SIMD behind a flag; later versions have it on.
const execArgv = process.versions.node.startsWith('20.') ? ['--experimental-wasm-relaxed-simd'] : [];

/** These files share processes, and so optimised code. Wiping tests must see the engines start. */
const SHARING = 'test/{analysis,codec,codes,engine,format,repair,shards}/**/!(*wiping).test.js';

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
    maxWorkers: availableParallelism(),
    sequence: { sequencer: LongestFirst },
    projects: [
      { test: { ...common, name: 'isolated', include: ['test/**/*.test.js'], exclude: [SHARING] } },
      { test: { ...common, name: 'shared', include: [SHARING], isolate: false } },
    ],
  },
});
