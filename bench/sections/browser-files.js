// Sharding a `File` on disk in headless Chromium, and joining it from shard `File`s, beside only reading it.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findChromium, launchChromium, NO_CHROMIUM, serve } from '../../test/support/browser.js';
import { inBaseline } from '../baseline.js';
import { randomBytes } from '../measure.js';
import { gigabytes, sizeName, table, times } from '../report.js';

const DIST = fileURLToPath(new URL('../../dist', import.meta.url));
const CODE = { code: 'rs', n: 14, k: 10 };
const FILE_BYTES = 300e6;

const TASKS = {
  read: 'Reading the file with a BYOB reader',
  split: '`splitStream`, sinks with `writeFrom`',
  splitCopying: '`splitStream`, sinks with only `write`',
  join: '`joinStream`, sink with `writeFrom`',
};

/** Runs in the page. Does one of `TASKS` once, and returns its bytes of data a second. */
async function runInPage({ task, libraryUrl, code }) {
  const { splitStream, joinStream } = await import(libraryUrl);
  const [file, ...shards] = document.querySelector('input').files;
  let bytesSeen = 0;
  const write = (chunk) => {
    bytesSeen += chunk.length;
  };
  const borrowingSink = () => ({ write, writeFrom: (chunks) => chunks.forEach(write) });
  const tasks = {
    async read() {
      // The global keeps Chromium from collecting the reader while a read is pending.
      globalThis.reader = file.stream().getReader({ mode: 'byob' });
      for (let buffer = new ArrayBuffer(2 ** 20); ; ) {
        const { done, value } = await globalThis.reader.read(new Uint8Array(buffer));
        if (done) return;
        write(value);
        buffer = value.buffer;
      }
    },
    split: () => splitStream(file, shards.map(borrowingSink), code),
    splitCopying: () =>
      splitStream(
        file,
        Array.from(shards, () => ({ write })),
        code,
      ),
    join: () => joinStream(shards, borrowingSink()),
  };
  const start = performance.now();
  await tasks[task]();
  const seconds = (performance.now() - start) / 1000;
  const expected = task.startsWith('split') ? code.n * shards[0].size : file.size;
  if (bytesSeen !== expected) throw new Error(`${task} gave ${bytesSeen} bytes, not ${expected}`);
  return file.size / seconds;
}

/** Writes random data and its shards. Returns their paths, that of the data first. */
async function writeFiles(directory, library) {
  const data = randomBytes(FILE_BYTES);
  return [data, ...(await library.split(data, CODE))].map((bytes, number) => {
    const path = join(directory, String(number));
    // Flushing now keeps the system from writing these files during the measurement.
    writeFileSync(path, bytes, { flush: true });
    return path;
  });
}

async function measureOn(page, harness) {
  const caseOf = (task, libraryUrl) => () => page.evaluate(runInPage, { task, libraryUrl, code: CODE });
  const cases = async () => ({
    read: caseOf('read', '/shardmend.min.js'),
    splitCopying: caseOf('splitCopying', '/shardmend.min.js'),
    ...(await harness.both((_, isBaseline) => {
      const url = isBaseline ? '/baseline.js' : '/shardmend.min.js';
      return { split: caseOf('split', url), join: caseOf('join', url) };
    })),
  });
  const rate = await harness.measure('File', cases, { rounds: 5 });
  if (!rate) return undefined;
  const rows = Object.entries(TASKS).map(([task, title]) => [
    title,
    gigabytes(rate[task]),
    times(rate[task] / rate.read),
  ]);
  return {
    tables: [table([`${sizeName(FILE_BYTES)}, rs (${CODE.n},${CODE.k})`, 'GB/s', 'Over reading'], rows)],
  };
}

export default async function browserFiles(harness) {
  if (!findChromium()) return console.error(`Skipping the browser: ${NO_CHROMIUM}`);
  const baseline = inBaseline('shardmend.min.js');
  const routes = {
    '/': '<!doctype html><input type="file" multiple>',
    '/baseline.js': baseline && readFileSync(baseline, 'utf8'),
  };
  const server = await serve(DIST, { routes });
  const browser = await launchChromium();
  const directory = mkdtempSync(join(tmpdir(), 'shardmend-bench-'));
  try {
    const page = await browser.newPage();
    await page.goto(server.url);
    await page.setInputFiles('input', await writeFiles(directory, harness.library));
    return await measureOn(page, harness);
  } finally {
    await browser.close();
    await server.close();
    rmSync(directory, { recursive: true, force: true });
  }
}
