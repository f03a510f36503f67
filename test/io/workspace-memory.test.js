import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { ROOT } from '../support/folders.js';
import { FULL_RUN } from '../support/scale.js';

test.runIf(FULL_RUN)('workspaces that are dropped are freed within one turn of the event loop', () => {
  const script = `
    const codec = (await import('shardmend')).reedSolomon({ n: 14, k: 10 });
    for (let made = 0; made < 60; made++) {
      for (const shard of codec.workspace(2 ** 20).shards) shard.fill(1);
    }
    console.log(process.resourceUsage().maxRSS * 1024);`;
  const peak = Number(execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT }));
  // Together the workspaces take 880 MB.
  expect(peak).toBeLessThan(500e6);
});
