// The command over several directories. Remote stores have tests of their own, against real servers.

import { mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, indices } from '../support/shards.js';
import { sandbox } from './sandbox.js';

const DISKS = 'd0 d1 d2 d3 d4 d5';
const TO_DISKS = DISKS.replace(/d/g, '-o d');
const shardsOn = (box) => DISKS.split(' ').map((disk) => box.list(disk).join(' '));
const ONE_EACH = indices(6).map((index) => `f.${index}.shard`);

/** `rs` with n = 6 and k = 4, and shard i in directory di. */
async function sixDisks() {
  const box = sandbox();
  const set = await box.shards({ code: { code: 'rs', n: 6, k: 4 } });
  for (const [index, file] of set.files.entries()) box.write(`d${index}/f.${index}.shard`, file);
  box.remove('s');
  return { box, ...set };
}

test('encode takes its shape from the stores, and refuses one that a lost store would kill', () => {
  const box = sandbox();
  const data = box.random('f', 100_000);
  expect(box.exits(3, 'encode f -o a -o b -n 14 -k 10').err).toContain('a would hold 7 of the 14 shards');
  expect(box.exits(3, 'encode f -o a -o b --code ramp -n 6 -k 3').err).toContain('tell about the secret');
  box.exits(3, 'encode f -o a -o ./a');
  expect(box.list()).toEqual(['f']);
  expect(box.ok(`encode f ${TO_DISKS} --piece-size 1024`).out).toContain(
    'Any 2 of the 6 stores may be lost.',
  );
  expect(shardsOn(box)).toEqual(ONE_EACH);
  box.remove('d0', 'd4');
  expectBytes(box.ok(`decode ${DISKS} -o - --offset 70000 --length 99`).bytes, data.subarray(70_000, 70_099));
  expect(box.exits(3, `decode ${DISKS} -o - --offset 100001`).err).toContain('--offset must be');
});

test('a store that fails leaves nothing anywhere, unless --allow-missing', () => {
  const box = sandbox();
  box.random('f', 100_000);
  const faults = [{ call: 'linkSync', path: '^d4/', error: 'EEXIST' }];
  expect(box.exits(4, `encode f ${TO_DISKS}`, { faults }).err).toMatch(/d4\/f.4.shard.*\n.*--allow-missing/);
  expect(Object.keys(box.snapshot()).filter((path) => path.includes('shard'))).toEqual([]);
  const { json } = box.exits(1, `encode f ${TO_DISKS} --allow-missing 1 --json`, { faults });
  expect(json).toMatchObject({ missing: [4], storesSurvived: 1 });
  mkdirSync(box.at('d4'), { recursive: true });
  box.ok(`repair ${DISKS}`);
  expect(shardsOn(box)).toEqual(ONE_EACH);
});

test.runIf(FULL_RUN)('killed as it names its shards on several disks, encode can be run again', () => {
  const box = sandbox();
  box.random('f', 1000);
  box.run(`encode f ${TO_DISKS}`, { faults: [{ call: 'linkSync', after: 4, signal: 'SIGKILL' }] });
  expect(box.list('d3')).toContain('f.3.shard');
  box.ok(`encode f ${TO_DISKS}`);
  expect(shardsOn(box)).toEqual(ONE_EACH);
});

test('a disk is absent for one repair, and replaced for the next', async () => {
  const { box, files } = await sixDisks();
  box.remove('d3');
  for (const command of ['repair', 'verify']) {
    const { out, err } = box.ok(`${command} ${DISKS}`);
    expect(out).toContain('Any 1 of the 6 stores may be lost.');
    expect(err).toMatch(/only sure to survive the loss of 1 more store.* any 2 stores/);
  }
  mkdirSync(box.at('d3'));
  expect(box.exits(1, `verify ${DISKS}`).out).toMatch(/All 6 shards are intact.*Run "shardmend repair"/s);
  const { out, err } = box.ok(`repair ${DISKS}`);
  expect([out, err]).toEqual([expect.stringContaining('Any 2 of the 6 stores may be lost.'), '']);
  expect(shardsOn(box)).toEqual(ONE_EACH.with(0, 'f.0.shard f.3.shard'));
  expectBytes(box.read('d3/f.3.shard'), files[3]);
});

test.runIf(FULL_RUN)(
  'a read-only disk with a damaged shard does not keep an empty one from being filled',
  async () => {
    const { box, files } = await sixDisks();
    box.flip('d1/f.1.shard');
    box.remove('d5/f.5.shard');
    const faults = [{ call: 'openSync', path: '^d1/.*tmp$', error: 'EROFS' }];
    expect(box.exits(4, `repair ${DISKS}`, { faults }).err).toContain('cannot write d1/f.1.shard');
    expect(shardsOn(box)).toEqual(ONE_EACH.with(0, 'f.0.shard f.1.shard'));
    expectBytes(box.read('d5/f.5.shard'), files[5]);
    expect(box.ok(`repair ${DISKS} --json`).json).toMatchObject({ repaired: [1], storesSurvived: 2 });
  },
);

test.runIf(FULL_RUN)('a disk that drops out while it is read is not damaged', async () => {
  const { box } = await sixDisks();
  const faults = [{ call: 'readv', path: '^d2/', from: 5000, to: 5001, error: 'ESTALE' }];
  const { json } = box.ok(`repair ${DISKS} --json`, { faults });
  expect(json).toMatchObject({ damaged: [], unreachable: [2], written: [{ path: 'd0/f.2.shard' }] });
});

test('--all is offered for two sets, and carries on past a lost one', async () => {
  const box = sandbox();
  const lost = await box.shards({ prefix: 's/a' });
  const { paths, files } = await box.shards({ prefix: 's/b', seed: 2 });
  expect(box.exits(2, 'verify s').err).toContain('--all');
  box.remove(paths[1]);
  expect(box.exits(1, 'verify s --all').out).toContain('2 sets: 1 fine, 1 not.');
  box.remove(...lost.paths.slice(2));
  const { sets } = box.exits(2, 'repair s --all --json').json;
  expect(sets).toMatchObject([
    { name: 'a', status: 2, error: { code: 'TOO_FEW_SHARDS' } },
    { name: 'b', status: 0, report: { repaired: [1] } },
  ]);
  expectBytes(box.read(paths[1]), files[1]);
});

test('--force replaces shards where their links lead', async () => {
  const { box } = await sixDisks();
  mkdirSync(box.at('s'));
  for (const [index, name] of ONE_EACH.entries()) symlinkSync(`../d${index}/${name}`, box.at(`s/${name}`));
  const data = box.random('f', 999, 5);
  box.ok('encode f -o s -n 6 -k 4 --force');
  expect(shardsOn(box)).toEqual(ONE_EACH);
  expectBytes(box.ok(`decode ${DISKS} -o -`).bytes, data);
});

test.runIf(FULL_RUN)('--force keeps a new shard that a link has led into another of the stores', async () => {
  const { box } = await sixDisks();
  renameSync(box.at('d0/f.0.shard'), box.at('d1/f.0.shard'));
  symlinkSync('../d1/f.0.shard', box.at('d0/f.0.shard'));
  box.random('f', 999, 5);
  box.ok(`encode f ${TO_DISKS} --force`);
  box.ok(`verify ${DISKS}`);
});

test('an address as scp takes it does not become a directory', () => {
  const box = sandbox();
  box.write('f', 'data');
  expect(box.exits(3, 'encode f -o a -o me@nas:shards').err).toContain('ssh://HOST/PATH');
  expect(box.list()).toEqual(['f']);
});

test.runIf(FULL_RUN).each([
  ['a  # the old disk', 'has a comment after the address'],
  ['$HOME/a', 'is for a shell to read'],
  ['s3:/bucket', 'would be a directory here'],
])('%s in a list of stores does not become a directory', (line, message) => {
  const box = sandbox();
  box.write('f', 'data');
  expect(box.exits(3, 'encode f --stores -', { input: `b\n${line}\n` }).err).toContain(message);
  expect(box.list()).toEqual(['f']);
});

test.runIf(FULL_RUN)('a suggested command repeats no key', () => {
  expect(sandbox().exits(3, 'encode . --name f -o s3://id:secret@bucket').err).not.toContain('secret');
});

test('a list of stores, as editors save it', async () => {
  const { box } = await sixDisks();
  const text = `\ufeff# the disks\r\n\r\n${DISKS.replaceAll(' ', ' \r\n  ')}`;
  for (const encoding of ['utf8', 'utf16le']) {
    const { json } = box.ok('verify --stores - --json', { input: Buffer.from(text, encoding) });
    expect(json.stores.map(({ name }) => name).join(' ')).toBe(DISKS);
  }
  box.write('list', Buffer.from('d0\ncaf\xe9\n', 'latin1'));
  expect(box.exits(3, 'verify --stores list').err).toContain('line 2 of list is not UTF-8');
});

test.runIf(FULL_RUN).each([
  ['verify d0 --stores list', '--stores takes the place of SHARD or STORE'],
  ['verify gs://key:secret@bucket', 'there is no store for gs://;'],
  ['verify d0 --timeout 0', '--timeout must be'],
  ['encode f -o http://127.0.0.1:1/shards', 'can only be read'],
  ['encode f -o s --piece-size 3', '--piece-size must be'],
])('%s is bad usage', (command, message) => {
  const box = sandbox();
  box.write('f', 'data');
  expect(box.exits(3, command).err).toContain(message);
  expect(box.list()).toEqual(['f']);
});
