// Runs examples/recipes/ and the page in docs/browsers.md as they are written.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { build } from 'esbuild';
import * as shardmend from 'shardmend';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/browser.js';
import { testCases } from '../support/cases.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { readRecipes, writeFiles } from '../support/recipes.js';
import { expectBytes, indices } from '../support/shards.js';
import { useChromium } from './harness.js';

const recipes = readRecipes();
const URLS = indices(6).map((index) => `/store/${index}`);
/** Large enough for several parts in each shard. */
const data = seeded(7).bytes(13 * 2 ** 20);
const open = useChromium();

/** The server that the recipes describe. It refuses uploads to the path `full`. */
function objectStore(full) {
  const pending = new Map();
  const committed = new Map();
  async function handle(request, response) {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    const parts = pending.get(pathname) ?? [];
    const object = committed.get(pathname);
    if (request.method === 'PUT') {
      const part = await buffer(request).catch(() => undefined);
      const inOrder = Number(searchParams.get('offset')) === Buffer.concat(parts).length;
      if (!part || !inOrder || pathname === full) return response.writeHead(507).end();
      pending.set(pathname, [...parts, part]);
    } else if (request.method === 'POST') committed.set(pathname, Buffer.concat(parts));
    else if (request.method === 'DELETE') store.discarded.push(pathname);
    else if (!object) response.writeHead(404);
    else if (request.method === 'HEAD') response.writeHead(200, { 'content-length': object.length });
    else {
      const [first, last] = request.headers.range.match(/\d+/g).map(Number);
      return response.writeHead(206, { 'cache-control': 'no-store' }).end(object.subarray(first, last + 1));
    }
    response.end();
  }
  const store = { handle, pending, committed, discarded: [] };
  return store;
}

/** A page whose globals are the recipes' exports, and `file`. */
async function openRecipes(store) {
  const folder = temporaryFolder();
  writeFiles(folder, { ...recipes, data });
  const entryPoints = ['page.ts', 'worker.ts', 'download.ts'].map((name) => join(folder, name));
  const alias = { shardmend: join(ROOT, 'dist/index.js') };
  await build({ entryPoints, alias, outdir: folder, bundle: true, format: 'esm' });
  const server = await serve(folder, { routes: { '/store/': store.handle } });
  onTestFinished(server.close);
  const page = await open(server.url);
  await page.evaluate(`(async () => {
    const file = new File([await (await fetch('/data')).blob()], 'data');
    Object.assign(globalThis, await import('/page.js'), await import('/download.js'), { file });
  })()`);
  return page;
}

test("the manual's page offers the shards of a chosen File for download", async () => {
  const [, html] = /^```html\n(.*?)^```/ms.exec(readFileSync(join(ROOT, 'docs/browsers.md'), 'utf8'));
  const server = await serve(join(ROOT, 'dist'), { routes: { '/': html } });
  onTestFinished(server.close);
  const page = await open(server.url);
  const original = Buffer.from(data.subarray(0, 1000));
  await page.locator('input').setInputFiles({ name: 'notes', mimeType: '', buffer: original });
  await page.locator('a[download="notes.5.shard"]').waitFor();
  const shards = await page.$$eval('a', (links) =>
    Promise.all(links.map(async ({ href }) => [...(await (await fetch(href)).bytes())])),
  );
  expectBytes(await shardmend.join(shards.slice(2).map((shard) => Uint8Array.from(shard))), original);
});

test('shard files chosen in an input', async () => {
  const server = await serve(join(ROOT, 'dist'), { routes: { '/': recipes['choose.html'] } });
  onTestFinished(server.close);
  const page = await open(server.url);
  const shards = await shardmend.split(data.subarray(0, 1000), { code: 'rs', n: 3, k: 2 });
  const files = shards.map((shard, at) => ({
    name: `${at}.shard`,
    mimeType: '',
    buffer: Buffer.from(shard),
  }));
  await page.locator('input').setInputFiles(files.slice(1));
  expect(await page.locator('output:not(:empty)').textContent()).toBe('Recovered 1000 bytes');
});

test('a File is uploaded from a Worker, and comes back in spite of loss and damage', async () => {
  const store = objectStore();
  const page = await openRecipes(store);
  const { info, progress } = await page.evaluate(async (urls) => {
    const reports = [];
    const info = await uploadInWorker(file, urls, (report) => reports.push(report)).finished;
    return { info, progress: reports.at(-1) };
  }, URLS);
  expect(progress).toEqual({ done: data.length, total: data.length });
  expect(store.pending.get(URLS[0]).length).toBeGreaterThan(1);
  expect(URLS.map((url) => store.committed.get(url).length)).toEqual(URLS.map(() => info.fileSize));
  expectBytes(await shardmend.join([...store.committed.values()]), data);

  store.committed.delete(URLS[0]);
  store.committed.get(URLS[1])[100_000] ^= 1;
  const result = await page.evaluate(async (urls) => {
    const { readable, writable } = new TransformStream();
    const [{ missing, damaged }, received, original] = await Promise.all([
      download(urls, writable),
      new Response(readable).bytes(),
      file.bytes(),
    ]);
    const same = received.length === original.length && received.every((byte, at) => byte === original[at]);
    return { missing, damaged, same };
  }, URLS);
  expect(result).toEqual({ missing: [0], damaged: [1], same: true });
});

testCases({
  always: [['is refused', URLS[3], false, /PUT \/store\/3: 507/]],
  inFullRun: [['is cancelled', undefined, true, /AbortError/]],
})('an upload that %s is discarded', async (_, full, cancels, message) => {
  const store = objectStore(full);
  const page = await openRecipes(store);
  const uploading = page.evaluate(
    ([urls, cancels]) => {
      const { finished, cancel } = uploadInWorker(file, urls, () => {});
      if (cancels) cancel();
      return finished;
    },
    [URLS, cancels],
  );
  await expect(uploading).rejects.toThrow(message);
  expect(store.committed.size).toBe(0);
  expect(store.discarded.sort()).toEqual(URLS);
});
