import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { examplesIn, runExample } from './support/examples.js';
import { ROOT } from './support/folders.js';

const pages = [
  'README.md',
  'bench/results.md',
  ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));
const read = (page) => readFileSync(join(ROOT, page), 'utf8');

const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d -]/gu, '')
      .replaceAll(' ', '-'),
  );

describe.each(pages)('%s', (page) => {
  for (const [at, code] of examplesIn(read(page)).entries()) {
    test(`example ${at + 1} runs`, async () => expect((await runExample(code)).stderr).toBe(''));
  }

  test('its links lead somewhere', () => {
    const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(
      ([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
      },
    );
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test("the README's first example prints its text", async () => {
  expect((await runExample(examplesIn(read('README.md'))[0])).stdout).toBe(
    'Any 10 of these 14 shard files will do.\n',
  );
});

test('the recipe for a store of your own runs', async () =>
  expect((await runExample(read('examples/recipes/own-store.js'))).stderr).toBe(''));

test('the demo gets its file back', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    join(ROOT, 'examples/demo.js'),
    join(ROOT, 'package-lock.json'),
  ]);
  expect(stdout).toMatch(/identical to the original/);
});
