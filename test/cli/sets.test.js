import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { version } from '../stores/versions.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes } from '../support/shards.js';
import { sandbox } from './sandbox.js';

const MIRROR = { code: 'rs', n: 2, k: 1 };

/** Writes these shards of a set, each to the directory d0 or d1 that has its number. */
async function put(box, name, day, shards = [0, 1], mark = '') {
  const set = await version(day, MIRROR);
  for (const index of shards) box.write(`d${index}/${name}.${index}${mark}.shard`, set.files[index]);
  return set;
}

test('list, remove --superseded and remove --set', async () => {
  const box = sandbox();
  const old = await put(box, 'db', 1, [1], '-2');
  await put(box, 'db', 2);
  box.write('d0/._db.0.shard', new Uint8Array(4096));
  mkdirSync(box.at('d1/lost+found'));
  const lines = box.ok('list d0 d1').out.split('\n');
  expect(lines).toHaveLength(4);
  expect(lines[1]).toMatch(
    new RegExp(`^${old.set.slice(0, 8)} +2027-01-01 00:00:00 .* 1/2 +superseded +db$`),
  );
  expect(box.ok('remove d0 d1 --superseded --json').json.removed).toEqual(['d1/db.1-2.shard']);
  expect(box.exits(4, 'remove d0 away --set db -q').err).toContain('Could not reach away');
  expect(box.exits(1, 'list d0 d1 --json').json.sets).toMatchObject([
    { name: 'db', byteLength: 3000, shards: 1 },
  ]);
});

test('decode --all writes only regular files in its directory', async () => {
  const box = sandbox();
  const { data } = await put(box, 'plain', 1);
  for (const name of ['..', 'link']) await put(box, name, 2);
  box.write('outside', 'mine');
  box.write('out/plain', 'earlier');
  symlinkSync('../outside', box.at('out/link'));
  const { err } = box.exits(3, 'decode d0 d1 --all -o out --force');
  expect(err).toMatch(/"\.\." cannot be the name of a file.*\n.*link is not a regular file/);
  expectBytes(box.read('out/plain'), data);
  expect(readFileSync(box.at('outside'), 'utf8')).toBe('mine');
  expect([box.list(), box.list('out')]).toEqual([
    ['d0', 'd1', 'out', 'outside'],
    ['link', 'plain'],
  ]);
});

test.runIf(FULL_RUN)('decode --all warns that stores which are away may hold whole sets', async () => {
  const box = sandbox();
  const { files } = await version(1, { code: 'rs', n: 6, k: 4 });
  for (const index of [2, 3, 4, 5]) box.write(`d${index}/db.${index}.shard`, files[index]);
  expect(box.ok('decode d0 d1 d2 d3 d4 d5 --all -q -o out').err).toMatch(/d0.*d1 could not be listed/);
  expect(box.ok('decode d2 d3 d4 d5 --all -q -o other').err).not.toContain('Warning');
});

test.runIf(FULL_RUN)('reshape -o warns if the name no longer means the original in its stores', async () => {
  const box = sandbox();
  const { set, data } = await put(box, 'db', undefined);
  expect(box.ok('reshape d0 d1 --set db -q -o x -o y').err).toBe('');
  expect(box.ok('reshape d0 d1 --set db -q -o d0 -o d1 --name other').err).toBe('');
  expect(box.ok('reshape d0 d1 --set db -q -o d0 -o d1').err).toContain(`--set ${set.slice(0, 8)}`);
  expectBytes(box.ok(`decode d0 d1 -o - --set ${set.slice(0, 8)}`).bytes, data);
});

test.runIf(FULL_RUN)('doubt about the version, and a choice by id, are said even under --quiet', async () => {
  const box = sandbox();
  const { set } = await put(box, 'db', 1, [0]);
  expect(box.ok('decode d0 d1 -q -o out').err).toMatch(/d1 did not answer.*newer version/);
  expect(box.exits(1, 'verify d0 d1 -q').err).toMatch(/newer version/);
  expect(box.ok(`decode d0 -q -o - --set ${set.slice(0, 4)}`).err).toContain(
    `Chose db (set ${set.slice(0, 8)})`,
  );
});

test.runIf(FULL_RUN)('a set that cannot be read gives status 4, and is named under --quiet', async () => {
  const box = sandbox();
  await put(box, 'fine', 1);
  await put(box, 'locked', 2);
  const faults = [{ call: 'openSync', path: 'locked', error: 'EACCES' }];
  for (const command of [
    'verify --all',
    'repair --all',
    'list',
    'decode --all -o out',
    'decode --set locked',
  ]) {
    expect(box.exits(4, `${command} -q d0 d1`, { faults }).err).toMatch(/locked.*injected fault/);
  }
  expect(box.list('out')).toEqual(['fine']);
});

test.runIf(FULL_RUN)('no output replaces a shard, and nothing is removed unasked', async () => {
  const box = sandbox();
  await put(box, 'f', 1);
  await put(box, 'f.0.shard', 2);
  box.write('d0/f', 'earlier');
  const before = box.snapshot();
  box.exits(3, 'decode d0 d1 --all -o d0');
  box.exits(3, 'decode d0 d1 --set f -o d0/f.0.shard.0.shard --force');
  box.exits(3, 'remove d0 d1');
  expect(box.ok('remove d0 d1 --set f --dry-run').out).toContain('Would remove 2 files of 1 set.');
  expect(box.snapshot()).toEqual(before);
  expect(box.exits(3, 'decode d0 d1 --all -o d0 --force').err).toContain('is one of the inputs');
  mkdirSync(box.at('empty'));
  expect(box.exits(2, 'list empty --json').json.sets).toEqual([]);
});
