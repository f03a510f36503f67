import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/browser.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { FULL_RUN } from '../support/scale.js';
import { useChromium } from './harness.js';

const MIB = 2 ** 20;
const MAX_GROWTH = 256 * MIB;
/** The size exceeds `MAX_GROWTH`, so the test fails if the file is held in memory. */
const FILE_BYTES = 1024 * MIB;

const open = useChromium();

/** Resident memory of all the browser's processes, as the kernel counts it: `VmRSS` now, `VmHWM` at its peak. */
async function residentBytes(page, field) {
  const session = await page.context().browser().newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  const kilobytes = ({ id }) => readFileSync(`/proc/${id}/status`, 'utf8').match(`${field}:\\s*(\\d+)`)[1];
  return processInfo.reduce((total, process) => total + 1024 * kilobytes(process), 0);
}

/** Splits on the page's main thread. A timer records how much data is processed between its ticks. */
async function splitChosenFile() {
  const [file] = document.querySelector('input').files;
  const written = new Array(14).fill(0);
  const sinks = written.map(
    (_, index) =>
      new WritableStream({
        write(chunk) {
          written[index] += chunk.length;
        },
      }),
  );
  let done = 0;
  let doneAtLastTurn = 0;
  let longestStretch = 0;
  const timer = setInterval(() => {
    doneAtLastTurn = done;
  });
  const onProgress = (progress) => {
    done = progress.done;
    longestStretch = Math.max(longestStretch, done - doneAtLastTurn);
  };
  const info = await shardmend.splitStream(file, sinks, { code: 'rs', n: 14, k: 10 }, { onProgress });
  clearInterval(timer);
  return { info, written, done, longestStretch };
}

test.runIf(FULL_RUN && process.platform === 'linux')(
  `a File of ${FILE_BYTES / MIB} MiB streams in bounded memory, without blocking the page`,
  async () => {
    const path = join(temporaryFolder(), 'sparse.bin');
    writeFileSync(path, '');
    truncateSync(path, FILE_BYTES);
    const server = await serve(ROOT, { routes: { '/': '<!doctype html><input type="file">' } });
    onTestFinished(server.close);
    const page = await open(server.url);
    await page.evaluate("import('/dist/index.js').then((module) => { globalThis.shardmend = module; })");
    await page.setInputFiles('input', path);

    const before = await residentBytes(page, 'VmRSS');
    const { info, written, done, longestStretch } = await page.evaluate(splitChosenFile);
    const growth = (await residentBytes(page, 'VmHWM')) - before;

    expect([info.byteLength, done]).toEqual([FILE_BYTES, FILE_BYTES]);
    expect(info.fileSize).toBeGreaterThan(FILE_BYTES / 10);
    expect(written).toEqual(new Array(14).fill(info.fileSize));
    expect(growth).toBeLessThan(MAX_GROWTH);
    expect(longestStretch).toBeLessThan(64 * MIB);
  },
);
