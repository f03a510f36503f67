import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { serve } from '../support/browser.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { OFFLINE_ENV } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes } from '../support/shards.js';
import { CODES } from './exercise.js';
import { useChromium } from './harness.js';

const PAGE = `<!doctype html><input type="file" multiple>
<script type="module">import * as shardmend from '/dist/index.js'; globalThis.shardmend = shardmend;</script>`;

const data = seeded(6).bytes(50_003);
const open = useChromium();

const command = (...args) =>
  execFileSync(process.execPath, [join(ROOT, 'dist/cli.js'), ...args], { stdio: 'pipe', env: OFFLINE_ENV });

const flagsOf = (code) =>
  Object.entries(code).flatMap(([key, value]) => [key.length > 1 ? `--${key}` : `-${key}`, `${value}`]);

async function exchangeShards(page, code) {
  const folder = temporaryFolder();
  const original = join(folder, 'original');
  writeFileSync(original, data);

  await page.setInputFiles('input', original);
  const fromBrowser = await page.evaluate(
    (code) => shardmend.split(document.querySelector('input').files[0], code),
    code,
  );
  const paths = fromBrowser.map((_, index) => join(folder, `${index}.shard`));
  for (const [index, path] of paths.entries()) writeFileSync(path, fromBrowser[index]);
  command('decode', ...paths.slice(2), '-o', join(folder, 'decoded'));
  expectBytes(readFileSync(join(folder, 'decoded')), data, `${code.code} from the browser`);

  const shards = join(folder, 'shards');
  command('encode', original, '-o', shards, ...flagsOf(code));
  const fromCommand = readdirSync(shards).map((name) => join(shards, name));
  await page.setInputFiles('input', fromCommand.sort().slice(2));
  const joined = await page.evaluate(() => shardmend.join([...document.querySelector('input').files]));
  expectBytes(joined, data, `${code.code} from the command line`);
}

test('shards pass from the browser to the command line, and the other way', async () => {
  const server = await serve(ROOT, { routes: { '/': PAGE } });
  onTestFinished(server.close);
  const page = await open(server.url);
  // Each code costs two processes, so a quick run takes only two families.
  const codes = FULL_RUN
    ? CODES
    : ['rs16', 'ramp'].map((family) => CODES.findLast(({ code }) => code === family));
  for (const code of codes) await exchangeShards(page, code);
});
