// How Files and Blobs are read in a browser: through reused buffers, and never short or wrong without an error.
import { createHash } from 'node:crypto';
import { closeSync, openSync, truncateSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import * as shardmend from 'shardmend';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { serve } from '../support/browser.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { useChromium } from './harness.js';

/** Several batches long, so that most reads follow another. */
const data = seeded(22).bytes(20_000_003);
const DIGEST = createHash('sha256').update(data).digest('hex');
const CODE = { code: 'rs', n: 6, k: 4 };

const open = useChromium({ fullRunOnly: true, args: ['--js-flags=--expose-gc'] });
let server;
beforeAll(async () => {
  server = await serve(ROOT, { routes: { '/': '<!doctype html><input type="file" multiple>' } });
});
afterAll(() => server.close());

/** Runs in the page. Defines the globals that the tests use, and counts what is done with Blobs in `seen`. */
function preparePage(code) {
  const seen = { slicedBytes: 0, streams: 0, openStreams: 0 };
  const { arrayBuffer, stream } = Blob.prototype;
  const { cancel } = ReadableStreamBYOBReader.prototype;
  Blob.prototype.arrayBuffer = function () {
    seen.slicedBytes += this.size;
    return arrayBuffer.call(this);
  };
  Blob.prototype.stream = function () {
    seen.streams++;
    seen.openStreams++;
    return stream.call(this);
  };
  const cancelled = new WeakSet();
  ReadableStreamBYOBReader.prototype.cancel = function () {
    if (!cancelled.has(this)) seen.openStreams--;
    cancelled.add(this);
    return cancel.call(this);
  };
  const ends = [];
  const sinkInto = (chunks) => ({
    write: (chunk) => chunks.push(chunk),
    close: () => ends.push('closed'),
    abort: () => ends.push('aborted'),
  });
  const digestOf = async (bytes) => new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)).toHex();
  /** Splits `input`, and gives the digest of the data that its shards hold. */
  async function roundTrip(input, afterWrite) {
    const shards = Array.from({ length: code.n }, () => []);
    const sinks = shards.map(sinkInto);
    sinks[0].write = (chunk) => shards[0].push(chunk) && afterWrite?.();
    await library.splitStream(input, sinks, code);
    return digestOf(await library.join(await Promise.all(shards.map((chunks) => new Blob(chunks).bytes()))));
  }
  const files = [...document.querySelector('input').files];
  Object.assign(globalThis, { seen, ends, digestOf, roundTrip, files, file: files[0] });
}

/** Opens a page on which the user has chosen files with these contents. */
async function choose(...contents) {
  const directory = temporaryFolder();
  const paths = contents.map((_, number) => join(directory, String(number)));
  for (const [number, path] of paths.entries()) writeFileSync(path, contents[number]);
  const page = await open(server.url);
  await page.setInputFiles('input', paths);
  await page.evaluate("import('/dist/index.js').then((module) => { globalThis.library = module; })");
  await page.evaluate(preparePage, CODE);
  return { page, paths };
}

function overwriteEnd(path, size) {
  const descriptor = openSync(path, 'r+');
  writeSync(descriptor, 'changed', size - 1000);
  closeSync(descriptor);
}

test('a File is read through one stream, which is closed afterwards', async () => {
  const { page } = await choose(data);
  const { digest, seen } = await page.evaluate(async () => ({ digest: await roundTrip(file), seen }));
  expect(digest).toBe(DIGEST);
  expect(seen).toMatchObject({ streams: 1, openStreams: 0 });
  expect(seen.slicedBytes).toBeLessThan(data.length / 3);
});

test('shard Files are streamed too, and the others make up for a damaged one', async () => {
  const shards = await shardmend.split(data, CODE);
  shards[1][3_000_000] ^= 1;
  const { page } = await choose(...shards);
  const { digest, damaged, seen } = await page.evaluate(async () => {
    const chunks = [];
    const { damaged } = await library.joinStream(files, { write: (chunk) => chunks.push(chunk) });
    return { digest: await digestOf(await new Blob(chunks).bytes()), damaged, seen };
  });
  expect([digest, damaged, seen.openStreams]).toEqual([DIGEST, [1], 0]);
  expect(seen.slicedBytes).toBeLessThan(data.length / 2);
});

test.each([
  ['is overwritten in place', (path) => overwriteEnd(path, data.length)],
  ['is truncated', (path) => truncateSync(path, data.length - 1000)],
])('a File that %s while its stream is open is an error, and the sinks are aborted', async (_, change) => {
  const { page, paths } = await choose(data);
  await page.exposeFunction('changeFile', () => change(paths[0]));
  const { error, ends, seen } = await page.evaluate(async () => {
    const error = await roundTrip(file, () => seen.streams > 0 && changeFile()).catch(({ name }) => name);
    return { error, ends, seen };
  });
  expect(error).toBe('NotReadableError');
  expect(ends).toEqual(new Array(CODE.n).fill('aborted'));
  expect(seen).toMatchObject({ streams: 1, openStreams: 0 });
});

test.each(['is missing', 'is not a byte stream', 'fails', 'ends early'])(
  "where a Blob's stream %s, slices give the right bytes",
  async (fault) => {
    const { page } = await choose(data);
    const digest = await page.evaluate((fault) => {
      const { stream } = Blob.prototype;
      const failing = { type: 'bytes', pull: (controller) => controller.error(new Error('no')) };
      Blob.prototype.stream = {
        'is not a byte stream': () => new ReadableStream(),
        fails: () => new ReadableStream(failing),
        'ends early'() {
          return stream.call(this.slice(0, 100_000));
        },
      }[fault];
      return roundTrip(file);
    }, fault);
    expect(digest).toBe(DIGEST);
  },
);

test('a set of many shards opens at most 32 streams at once', async () => {
  const { page } = await choose(...(await shardmend.split(data, { code: 'rs', n: 42, k: 40 })));
  const { digest, seen } = await page.evaluate(async () => ({
    digest: await digestOf(await library.join(files)),
    seen,
  }));
  expect(digest).toBe(DIGEST);
  expect(seen).toMatchObject({ streams: 32, openStreams: 0 });
});

// Chromium does not keep a Blob's stream alive for a pending BYOB read, so the library must.
test('a stream that the library is waiting for is not garbage-collected', async () => {
  const { page } = await choose(data);
  const survived = await page.evaluate(async () => {
    const reference = await new Promise((resolve) => {
      Blob.prototype.stream = () => {
        const silent = new ReadableStream({ type: 'bytes' });
        resolve(new WeakRef(silent));
        return silent;
      };
      roundTrip(file);
    });
    for (let round = 0; round < 5; round++) {
      await new Promise((resolve) => setTimeout(resolve, 50));
      await gc({ type: 'major', execution: 'async' });
    }
    return reference.deref() !== undefined;
  });
  expect(survived).toBe(true);
});
