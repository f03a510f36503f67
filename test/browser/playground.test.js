import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createCodec } from '../../bindings/index.js';
import { ROOT, temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { expectBytes, others } from '../support/shards.js';
import { useChromium } from './harness.js';

const data = seeded(8).bytes(3_000_001);
const open = useChromium({ fullRunOnly: true });
let vite;

beforeAll(async () => {
  const server = { host: '127.0.0.1', port: 0, watch: null };
  vite = await createServer({ root: join(ROOT, 'examples/playground'), server, logLevel: 'warn' });
  await vite.listen();
});
afterAll(() => vite.close());

const openPlayground = (options) => open(vite.resolvedUrls.local[0], options);
const button = (page, name) => page.getByRole('button', { name });
const shown = (page, text) => page.getByText(text).waitFor();
const fileOf = (name, bytes) => ({ name, mimeType: 'application/octet-stream', buffer: Buffer.from(bytes) });

async function chooseFile(page, name = 'notes.bin', bytes = data) {
  await page.getByLabel('Choose a file').setInputFiles(fileOf(name, bytes));
  await shown(page, /shards of/);
}

/** Chart bars as shares of the longest, by row. */
function barsOf(page, title) {
  return page
    .getByRole('table', { name: title })
    .locator('tbody tr')
    .evaluateAll((rows) =>
      rows.map((row) =>
        Array.from(row.querySelectorAll('.bar'), (bar) => +bar.style.getPropertyValue('--share')),
      ),
    );
}

async function downloaded(download) {
  return fileOf(download.suggestedFilename(), readFileSync(await download.path()));
}

async function downloadBy(page, name) {
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name }).click(),
  ]);
  return downloaded(download);
}

async function drop(page, selector, files) {
  const plain = files.map(({ name, buffer }) => ({ name, base64: buffer.toString('base64') }));
  const dataTransfer = await page.evaluateHandle((files) => {
    const transfer = new DataTransfer();
    for (const { name, base64 } of files) {
      transfer.items.add(new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name));
    }
    return transfer;
  }, plain);
  await page.dispatchEvent(selector, 'drop', { dataTransfer });
}

test('drop a file, lose a shard, repair it, download the shards and drop them back', async () => {
  const page = await openPlayground();
  await drop(page, '#file-drop', [fileOf('notes.bin', data)]);
  const original = await downloadBy(page, 'notes.bin.03.shard');

  await button(page, 'Shard 3, data').click();
  expect(await page.getByRole('link').count()).toBe(13);
  await button(page, 'Repair').click();
  await shown(page, 'Rebuilt 1 shard from 13 helpers, byte for byte.');
  const [[clay], [plain]] = await barsOf(page, /This repair moved 6\d% less/);
  expect(clay / plain).toBeCloseTo(0.325, 1);
  const helpers = await barsOf(page, 'What each helper sent');
  expect(helpers.map((bars) => bars.filter(Boolean).length).join('')).toBe('2222222222111');
  const [[onAverage], [atWorst], [decoding]] = await barsOf(page, 'Had one more shard been away');
  const codec = createCodec({ code: 'clay', n: 14, k: 10 });
  const planned = others(14, [3]).map(
    (away) => codec.planRepair({ lost: [3], available: others(14, [3, away]) }).traffic,
  );
  expect(onAverage / decoding).toBeCloseTo(planned.reduce((a, b) => a + b) / 130, 1);
  expect(atWorst / decoding).toBeCloseTo(Math.max(...planned) / 10, 1);

  const downloads = [];
  page.on('download', (download) => downloads.push(downloaded(download)));
  await button(page, 'Download all').click();
  await expect.poll(() => downloads.length, { timeout: 60_000 }).toBe(14);
  const shards = (await Promise.all(downloads)).sort((a, b) => a.name.localeCompare(b.name));
  expectBytes(shards[3].buffer, original.buffer);

  await page.reload();
  await drop(page, '#shard-drop', shards.slice(5));
  await shown(page, 'Cannot recover the file');
  await page.getByLabel('Choose shards').setInputFiles([shards[3], fileOf('stray.txt', [1, 2, 3])]);
  await shown(page, 'Recovered 3 MB from 10 of 14 shards');
  await shown(page, 'stray.txt is no shard');
  const recovered = await downloadBy(page, 'Download notes.bin');
  expect(recovered.name).toBe('notes.bin');
  expectBytes(recovered.buffer, data);
});

test('every code on offer repairs for less than plain Reed–Solomon, and too many losses are explained', async () => {
  const page = await openPlayground();
  await chooseFile(page, 'notes.bin', data.subarray(0, 300_000));
  const codes = await page.locator('#codes label').all();
  expect(codes.length).toBe(7);
  for (const code of codes.reverse()) {
    await code.click();
    await button(page, /^Shard 1,/).click();
    await button(page, 'Repair').click();
    await shown(page, /This repair moved \d+% less/);
  }
  for (let lost = 0; lost < 5; lost++) await button(page, 'Knock one out').click();
  await shown(page, '5 lost: more than this code is sure to survive.');
  await button(page, 'Repair').click();
  await shown(page, 'Cannot repair');
});

test('it works by keyboard, at the width of a phone', async () => {
  const page = await openPlayground({ viewport: { width: 320, height: 640 } });
  async function press(name) {
    const target = await button(page, name).elementHandle();
    for (let tabs = 0; !(await target.evaluate((node) => node === document.activeElement)); tabs++) {
      expect(tabs).toBeLessThan(50);
      await page.keyboard.press('Tab');
    }
    await page.keyboard.press('Enter');
  }
  await press('Use a sample picture');
  await shown(page, '14 shards');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Tab');
  await page.keyboard.press('ArrowRight');
  await page.keyboard.press('ArrowRight');
  await shown(page, '16 shards');
  await press('Shard 2, data');
  await press('Repair');
  await shown(page, 'Rebuilt 1 shard from 5 helpers');
  await press('Use the surviving shards');
  await page.waitForFunction(() => document.querySelector('#recovered img')?.naturalWidth > 0);
  await press('Measure');
  await shown(page, 'This browser uses the relaxed-simd engine');

  const chart = page.getByRole('table', { name: 'Encode' });
  expect(await chart.getByRole('rowheader').allTextContents()).toEqual([
    'relaxed-simd',
    'simd',
    'TypeScript',
  ]);
  for (const [share] of await barsOf(page, 'Encode')) expect(share).toBeGreaterThan(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
});

test('a file name is shown as text, and an empty file works', async () => {
  const name = '<b id="markup">bold.txt';
  const page = await openPlayground();
  await chooseFile(page, name, []);
  await button(page, 'Knock one out').click();
  await button(page, 'Repair').click();
  await shown(page, 'Rebuilt 1 shard');
  await button(page, 'Use the surviving shards').click();
  await shown(page, `Download ${name}`);
  expect(await page.locator('#file-name').textContent()).toBe(`${name} · 0 B`);
  expect(await page.locator('#markup').count()).toBe(0);
});

test('a share is rebuilt without disclosure, with a warning about one more unavailable share', async () => {
  const page = await openPlayground();
  await chooseFile(page, 'key.bin', data.subarray(0, 5000));
  await page.locator('#codes label', { hasText: 'Keeps a secret' }).click();
  await button(page, 'Shard 1, share').click();
  await button(page, 'Repair').click();
  await shown(page, 'Rebuilt 1 shard from 7 helpers');
  await shown(page, 'the repairer would learn the secret');
});

test('a long job runs in a Worker, shows progress and can be cancelled', async () => {
  const path = join(temporaryFolder(), 'sparse.bin');
  writeFileSync(path, '');
  truncateSync(path, 2 ** 32);
  const page = await openPlayground();
  await page.getByLabel('Choose a file').setInputFiles(path);
  await page.waitForFunction(() => document.querySelector('progress').value > 0);
  expect(page.workers().length).toBe(1);
  await button(page, 'Cancel').click();
  await shown(page, 'Cancelled.');
  expect(await page.getByRole('progressbar').count()).toBe(0);
  await chooseFile(page);
});

test('the user can continue after a cancelled split, and after losing two secret shards', async () => {
  const page = await openPlayground();
  const press = (name) => button(page, name).click();

  const file = { name: 'key.bin', mimeType: 'application/octet-stream', buffer: Buffer.alloc(5000, 1) };
  await page.getByLabel('Choose a file').setInputFiles(file);
  await press('Shard 0, data');
  await press('Use the surviving shards');
  await page.getByText('Recovered 5 kB from 13 of 14 shards').waitFor();

  // In one turn of the page, so that the Worker cannot finish first.
  await page.getByLabel('Keeps a secret').evaluate((radio) => {
    radio.click();
    document.getElementById('cancel').click();
  });
  expect(await page.locator('#recover-status, #recovered').allTextContents()).toEqual(['', '']);
  await press('Try again');

  await press('Shard 1, share');
  await press('Shard 6, share');
  await press('Repair');
  await page.getByText('the repairer learns the secret').waitFor();
  expect(await page.getByRole('button', { name: 'Try again' }).count()).toBe(0);
});

test('with the switch for encryption, one shard is unreadable and enough shards give the file', async () => {
  const page = await openPlayground();
  const notes = Buffer.alloc(200_000, 'Meet me at noon. ');
  await chooseFile(page, 'notes.txt', notes);
  expect(await page.locator('#peek-bytes').textContent()).toContain('Meet me at noon.');

  await page.getByRole('checkbox', { name: 'Encrypt' }).check();
  await shown(page, 'Shard 0 alone is unreadable');
  expect(await page.locator('#peek-bytes').textContent()).toMatch(/^(?!.*noon).{160}$/);
  expect((await downloadBy(page, 'notes.txt.00.shard')).buffer.includes('noon.')).toBe(false);

  await button(page, 'Shard 3, data').click();
  await button(page, 'Repair').click();
  await shown(page, /Rebuilt 1 shard/);
  await button(page, 'Use the surviving shards').click();
  await shown(page, 'It is decrypted and authentic.');
  expectBytes((await downloadBy(page, /^Download notes.txt$/)).buffer, notes);
});
