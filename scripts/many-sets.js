// Measures the command on many small sets in six directories: time, peak memory, and the shard files that it opens.
//
//   node scripts/many-sets.js make DIR COUNT     writes COUNT sets of 1,000 bytes, as rs (6,4)
//   node scripts/many-sets.js run DIR [decode] [list] [verify] [verify-json]
//
// `run` fails if a command holds more than 400 MB, or if `decode --set` opens a file of another set.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { encodeToStores } from '../dist/stores.js';

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const MAX_MEGABYTES = 400;
const FIRST_NAME = 20_261_220;
const COMMANDS = {
  decode: ['decode', '--set', `${FIRST_NAME}`, '-o', '-'],
  list: ['list'],
  verify: ['verify', '--all'],
  'verify-json': ['verify', '--all', '--json'],
};

/** Loaded into the command. It reports on descriptor 3 when the command exits. */
const PROBE = `
  import fs from 'node:fs';
  import { syncBuiltinESMExports } from 'node:module';
  const { openSync } = fs;
  let opens = 0;
  fs.openSync = (path, ...rest) => {
    if (String(path).endsWith('.shard')) opens++;
    return openSync(path, ...rest);
  };
  syncBuiltinESMExports();
  process.on('exit', () => fs.writeSync(3, JSON.stringify({ opens, ...process.resourceUsage() })));`;

const [action, root, ...rest] = process.argv.slice(2);
assert(['make', 'run'].includes(action) && root, 'usage: many-sets.js make DIR COUNT | run DIR [COMMAND...]');
const directories = Array.from({ length: 6 }, (_, at) => join(root, `disk${at}`));

/** A directory store would flush every file, and list the directory for every set. */
function quickStore(directory) {
  mkdirSync(directory, { recursive: true });
  const write = (name) => {
    const chunks = [];
    return {
      write: (chunk) => chunks.push(chunk),
      close: () => writeFileSync(join(directory, name), Buffer.concat(chunks)),
    };
  };
  return { name: directory, local: true, list: () => [], write, remove() {} };
}

if (action === 'make') {
  const stores = directories.map(quickStore);
  for (let at = 0; at < Number(rest[0]); at++) {
    await encodeToStores(
      randomBytes(1000),
      stores,
      { code: 'rs', n: 6, k: 4 },
      { name: `${FIRST_NAME + at}` },
    );
  }
} else {
  for (const name of rest.length > 0 ? rest : Object.keys(COMMANDS)) {
    const probe = `data:text/javascript,${encodeURIComponent(PROBE)}`;
    const started = performance.now();
    const { status, output } = spawnSync(
      process.execPath,
      ['--import', probe, CLI, ...COMMANDS[name], ...directories],
      {
        stdio: ['ignore', 'ignore', 'inherit', 'pipe'],
      },
    );
    const seconds = (performance.now() - started) / 1000;
    assert.equal(status, 0);
    const { opens, maxRSS, userCPUTime, systemCPUTime } = JSON.parse(output[3]);
    const [bytes, cpu] = [1024 * maxRSS, (userCPUTime + systemCPUTime) / 1e6];
    console.log(
      `${COMMANDS[name].join(' ')}: ${seconds.toFixed(2)} s (CPU ${cpu.toFixed(2)} s), ${Math.round(bytes / 1e6)} MB, ${opens} opens`,
    );
    if (bytes > MAX_MEGABYTES * 1e6 || (name === 'decode' && opens > 6)) process.exitCode = 1;
  }
}
