// The command on 1 GiB in a memory file system, beside `cp` of the bytes that it writes.
import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inBaseline } from '../baseline.js';
import { MIB, randomBytes } from '../measure.js';
import { figure, table } from '../report.js';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

async function measureIn(folder, harness) {
  const { UV_THREADPOOL_SIZE: _, ...env } = process.env;
  const run = (command, ...args) => execFileSync(command, args, { cwd: folder, env });
  /** A case whose rate is runs a second. Each run writes into the folder `out`. */
  const writing = (args, check) => () => {
    mkdirSync(join(folder, 'out'));
    const start = performance.now();
    run(...args);
    const rate = 1000 / (performance.now() - start);
    if (check) run(...check);
    rmSync(join(folder, 'out'), { recursive: true });
    return rate;
  };

  const mebibytes = harness.quick ? 256 : 1024;
  for (let written = 0; written < mebibytes; written += 64)
    appendFileSync(join(folder, 'data'), randomBytes(64 * MIB));
  run(process.execPath, CLI, 'encode', 'data', '-o', 'shards', '--json');
  const shards = readdirSync(join(folder, 'shards'))
    .sort()
    .map((name) => join('shards', name));
  const decoding = (from) => [['decode', ...from, '-o', 'out/data'], ['data'], ['cmp', 'data', 'out/data']];
  const tasks = {
    '`encode`': [['encode', 'data', '-o', 'out'], shards],
    '`decode`, nothing lost': decoding(shards),
    '`decode`, 4 data shards lost': decoding(shards.slice(4)),
  };
  const rows = [];
  for (const [name, [args, copied, check]] of Object.entries(tasks)) {
    const cases = async () => ({
      ...(await harness.both((_, isBaseline) => ({
        command: writing(
          [process.execPath, isBaseline ? inBaseline('cli.js') : CLI, ...args, '--json'],
          check,
        ),
      }))),
      cp: writing(['cp', ...copied, 'out']),
    });
    const rate = await harness.measure(name, cases, { rounds: 5 });
    if (rate) rows.push([name, figure(1 / rate.command), figure(1 / rate.cp)]);
  }
  return { tables: [table([`${mebibytes / 1024} GiB, rs (14,10)`, 'Seconds', '`cp`, seconds'], rows)] };
}

export default async function files(harness) {
  const folder = mkdtempSync(join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'shardmend-bench-'));
  try {
    return await measureIn(folder, harness);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
