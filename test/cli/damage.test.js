import { expect, test } from 'vitest';
import { flipped, shapeOf, withZeros } from '../shards/support.js';
import { expectBytes } from '../support/shards.js';
import { sandbox } from './sandbox.js';

test('--partial saves what survives, lists the gaps, and exits with 5', async () => {
  const box = sandbox();
  const { data, files, paths } = await box.shards();
  const { stripes } = shapeOf(files[0]);
  const ruined = files.map((file, i) =>
    i % 2 ? file : file.slice().fill(i + 1, stripes[3].start, stripes[3].sums),
  );
  for (const [index, path] of paths.entries())
    box.write(path, flipped(ruined[index], stripes[6].start + index));

  expect(box.exits(2, 'decode s -o out').err).toMatch(
    /\d+ of the 100000 bytes survive, and decode --partial/,
  );
  expect(box.list()).toEqual(['s']);
  expect(box.exits(2, 'verify s').out).toMatch(/\d+ of the 100000 bytes survive, and decode --partial/);
  const { gaps } = box.exits(5, 'decode s -o out --partial --json').json;
  expect(gaps).toHaveLength(2);
  expectBytes(box.read('out'), withZeros(data, gaps));

  box.exits(3, 'repair s --partial --no-scan');
  expect(box.exits(5, 'repair s --partial').err).toContain(`lost      bytes ${gaps[0].offset} to `);
  for (const [index, path] of paths.entries()) expectBytes(box.read(path), ruined[index]);
});

test('shards with other bytes around them are found, and repaired', async () => {
  const box = sandbox();
  const { data, files, paths } = await box.shards();
  for (const path of paths)
    box.change(path, (file) => Buffer.concat([Buffer.alloc(5), file, Buffer.alloc(2)]));
  expectBytes(box.ok('decode s -o - --partial').bytes, data);
  box.ok('repair s');
  for (const [index, path] of paths.entries()) expectBytes(box.read(path), files[index]);
});

test('a copy in text mode is named', async () => {
  const box = sandbox();
  for (const path of (await box.shards()).paths)
    box.change(path, (file) => Buffer.from(file.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'));
  expect(box.exits(2, 'decode s -o out').err).toContain('copied in text mode (LF became CRLF)');
});
