import { chmodSync, linkSync, lstatSync, renameSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { join } from '../../dist/index.js';
import { testCases } from '../support/cases.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, indices } from '../support/shards.js';
import { sandbox } from './sandbox.js';

test('the main job: encode, lose four, decode, repair', () => {
  const box = sandbox();
  const data = box.random('photos.tar', 3_000_001);
  const { files, spec } = box.ok('encode photos.tar -o a/b --json').json;
  expect(spec).toMatchObject({ code: 'rs', n: 14, k: 10 });
  expect(box.list('a/b')).toEqual(indices(14).map((i) => `photos.tar.${String(i).padStart(2, '0')}.shard`));
  const whole = box.snapshot('a/b');
  expect(box.ok('verify a/b').out).toContain('All 14 shards are intact');
  expect(box.ok(`info ${files[3]}`).out).toMatch(/always survives +the loss of any 4 shards/);

  box.remove(files[0], files[5], files[6], files[13]);
  expect(box.exits(1, 'verify a/b').out).toContain('shards 0,5,6,13');
  box.ok('decode a/b -o back');
  expectBytes(box.read('back'), data);
  expect(box.ok('repair a/b').out).toMatch(/Rebuilding read .* plain decoding would read/);
  expect(box.snapshot('a/b')).toEqual(whole);
});

// In a quick run, payloads.test.js takes the other codes through the command.
testCases({
  always: [
    ['--matrix cauchy -n 6 -k 4 --engine js', { code: 'rs', n: 6, k: 4, matrix: 'cauchy' }],
    ['--code lrc --groups 3,2 --parities 2', { code: 'lrc', k: 5, parities: 2 }],
    ['--code msr -d 10', { code: 'msr', n: 12, k: 6, d: 10 }],
    ['--code ag -n 40 -k 12', { code: 'ag', n: 40, k: 12 }],
  ],
  inFullRun: [
    ['--matrix [[1,1,1],[1,2,4]]', { code: 'rs', n: 5, k: 3 }],
    ['--code lrc', { code: 'lrc', k: 10, parities: 4 }],
    ['--code clay', { code: 'clay', n: 14, k: 10, d: 13 }],
    ['--code mbr --engine relaxed-simd', { code: 'mbr', n: 14, k: 10, d: 13 }],
    ['--code ramp --privacy 1', { code: 'ramp', n: 5, k: 3, privacy: 1 }],
  ],
})('%s through pipes, damage and repair', (flags, spec) => {
  const box = sandbox();
  const input = box.random('f', 200_003);
  const report = box.ok(`encode - -o s --json ${flags}`, { input }).json;
  expect(report.spec).toMatchObject(spec);
  const whole = box.snapshot('s');
  box.remove(report.files[0]);
  box.flip(report.files[1]);
  expectBytes(box.ok('decode s -o -').bytes, input);
  expect(box.ok('repair s --json').json.repaired).toEqual([0, 1]);
  expect(box.snapshot('s')).toEqual(whole);
});

test.runIf(FULL_RUN)('an empty file', () => {
  const box = sandbox();
  box.shell(`: > f; shardmend encode f -o s; cp s/f.00.shard kept; rm s/f.00.shard
    shardmend decode s -o back; shardmend repair s; cmp kept s/f.00.shard`);
  expect(box.read('back').length).toBe(0);
});

test('beyond recovery: status 2, what is missing, and nothing touched', async () => {
  const box = sandbox();
  const { paths } = await box.shards({ length: 3_000_000 });
  box.write('back', 'precious');
  box.remove(paths[0], paths[4]);
  for (const harm of [() => box.flip(paths[2], 0.95), () => box.remove(paths[2])]) {
    harm();
    const before = box.snapshot();
    expect(box.exits(2, 'decode s -o back --force').err).toMatch(/0, (2, )?4/);
    box.exits(2, 'repair s -o new/place --no-scan');
    expect(box.exits(2, 'verify s').out).toContain('Not recoverable');
    expect(box.snapshot()).toEqual(before);
  }
});

test('a glob with strays', async () => {
  const box = sandbox();
  const { data, files } = await box.shards();
  box.write('s/f', data);
  box.write('s/copy', files[1]);
  box.write('s/.DS_Store', 'Bud1');
  box.write('s/sub/other', '');
  const { err } = box.shell('mkfifo s/fifo; shopt -s dotglob; shardmend decode s/* gone.shard -o back');
  for (const name of ['s/f:', '.DS_Store', 's/fifo', 'gone.shard', 'duplicate']) expect(err).toContain(name);
  expectBytes(box.read('back'), data);
  box.ok('verify s');
});

test('two sets in one directory', async () => {
  const box = sandbox();
  await box.shards({ prefix: 's/one' });
  const { data } = await box.shards({ prefix: 's/two', seed: 2 });
  const { json, err } = box.exits(2, 'decode s -o back --json');
  expect(err).toMatch(/--set\n.* one .*\n.* two /);
  expect(box.list()).toEqual(['s']);
  expectBytes(box.ok('decode s -o - --set two').bytes, data);
  expectBytes(box.ok(`decode s -o - --set ${json.error.details.sets[1].set.slice(0, 8)}`).bytes, data);
  box.exits(3, 'verify s --set three');
});

test('existing files are replaced only with --force', async () => {
  const box = sandbox();
  await box.shards({ code: { code: 'rs', n: 12, k: 3 } });
  const other = await box.shards({ prefix: 's/f.1' });
  box.write('s/f.7.shard', 'not a shard');
  const data = box.random('f', 5000, 9);
  box.write('back', 'old');
  chmodSync(box.at('back'), 0o600);
  const before = box.snapshot();
  expect(box.exits(3, 'encode f -o s -n 3 -k 2').err).toContain('s/f.00.shard exists');
  box.exits(3, 'decode s --set f -o back');
  expect(box.snapshot()).toEqual(before);

  expect(box.ok('encode f -o s -n 3 -k 2 --force --json').json.removed).toHaveLength(12);
  const expected = [...other.paths, 's/f.0.shard', 's/f.1.shard', 's/f.2.shard', 's/f.7.shard'];
  expect(box.list('s').map((name) => `s/${name}`)).toEqual(expected.sort());
  box.ok('decode s --set f -o back -f');
  expectBytes(box.read('back'), data);
  expect(box.mode('back')).toBe(0o600);
});

test('an output that is one of the inputs is refused', async () => {
  const box = sandbox();
  const { paths } = await box.shards();
  linkSync(box.at(paths[1]), box.at('hard'));
  symlinkSync(paths[2], box.at('soft'));
  const before = box.snapshot();
  for (const command of [
    'decode s -o hard',
    'decode s -o soft',
    'encode hard -o s --name f',
    `plan soft --lost 1 -o ${paths[2]}`,
  ]) {
    expect(box.exits(3, `${command} --force`).err).toContain('is one of the inputs');
  }
  expect(box.shell('shardmend decode s -o - >> hard || echo $?').out).toBe('3\n');
  expect(box.snapshot()).toEqual(before);
});

test.runIf(FULL_RUN)('FIFOs, descriptors and links are written through, not replaced', async () => {
  const box = sandbox();
  const { data } = await box.shards();
  box.write('disk/target', 'old');
  box.shell(`mkfifo fifo; cat fifo > a & shardmend decode s -o fifo --force; wait
    { printf x; shardmend decode <(cat s/f.4.shard) - s/f.0.shard -o /dev/stdout < s/f.2.shard; } > b
    ln -s disk/target link; shardmend decode s -o link --force
    cat a > fifo & shardmend encode fifo -o t -n 3 -k 2; wait
    { dd bs=1 count=1 of=/dev/null; shardmend encode - -o u -n 3 -k 2; } < b`);
  expect(lstatSync(box.at('fifo')).isFIFO() && lstatSync(box.at('link')).isSymbolicLink()).toBe(true);
  for (const bytes of [box.read('a'), box.read('b').subarray(1), box.read('disk/target')])
    expectBytes(bytes, data);
  for (const set of ['t', 'u'])
    expectBytes(await join(box.list(set).map((name) => box.read(`${set}/${name}`))), data);
});

test('secrets are private from the start, and shards no more open than their file', () => {
  const box = sandbox();
  box.random('key', 100);
  const killed = box.run('encode key -o early --code ramp', {
    faults: [{ call: 'writev', signal: 'SIGKILL' }],
  });
  expect(killed.signal).toBe('SIGKILL');
  box.shell(`shardmend encode key -o s --code ramp; rm s/key.1.shard; chmod 644 s/key.0.shard; shardmend repair s
    shardmend decode s -o back; shardmend decode s -o - > piped
    chmod 640 key; shardmend encode key -o plain; shardmend decode plain -o open`);
  const secrets = [`early/${box.list('early')[0]}`, 's/key.1.shard', 's/key.4.shard', 'back', 'piped'];
  expect(secrets.map(box.mode)).toEqual(secrets.map(() => 0o600));
  expect(['plain/key.00.shard', 'open'].map(box.mode)).toEqual([0o640, 0o640]);
});

test('repair fixes each kind of damage in place, and keeps names and modes', async () => {
  const box = sandbox();
  const { paths, files } = await box.shards({ code: { code: 'rs', n: 14, k: 10 }, length: 6_000_000 });
  renameSync(box.at(paths[13]), box.at('s/renamed'));
  paths[13] = 's/renamed';
  box.write('s/copy', files[4]);
  const whole = box.snapshot('s');
  for (const [index, path] of paths.entries()) box.flip(path, (index + 0.5) / 14);
  box.change(paths[2], (bytes) => bytes.fill(0, 0, 64));
  box.change(paths[12], (bytes) => bytes.subarray(0, -100));
  chmodSync(box.at(paths[7]), 0o464);
  const named = box.exits(1, 'verify s').out;
  for (const path of paths) expect(named).toContain(`damaged   ${path}`);
  box.ok('repair s');
  expect(box.snapshot('s')).toEqual(whole);
  expect(box.mode(paths[7])).toBe(0o464);
});

test('repair overwrites no other file that has the name it wants', async () => {
  const box = sandbox();
  const { paths, files } = await box.shards({ code: { code: 'rs', n: 6, k: 3 } });
  renameSync(box.at(paths[1]), box.at(paths[0]));
  box.write('notes/todo', 'my notes');
  chmodSync(box.at('notes/todo'), 0o700);
  box.remove(paths[2]);
  symlinkSync('../notes/todo', box.at(paths[2]));
  box.change(paths[3], (bytes) => bytes.subarray(0, -1000).fill(0, 0, 1000));
  const remnant = box.read(paths[3]);
  box.ok('repair s');
  expectBytes(box.read(paths[0]), files[1]);
  expectBytes(box.read('s/f.0-2.shard'), files[0]);
  expect(box.read(paths[2]).toString()).toBe('my notes');
  expectBytes(box.read('s/f.2-2.shard'), files[2]);
  expect(box.mode('s/f.2-2.shard')).toBe(box.mode(paths[5]));
  expect(box.list('notes')).toEqual(['todo']);
  expectBytes(box.read(paths[3]), files[3]);
  expectBytes(box.read(`${paths[3]}.damaged`), remnant);
  expect(box.ok('repair s').out).toContain('Nothing to repair');
});

test.runIf(FULL_RUN)('repair replaces every damaged copy, but leaves an archive alone', async () => {
  const box = sandbox();
  const { paths, files } = await box.shards({ length: 1_000_000 });
  renameSync(box.at(paths[0]), box.at('s/nameless'));
  box.write('s/twin', files[1]);
  box.write('s/archive', Buffer.concat([files[2], Buffer.from('and more')]));
  const whole = box.snapshot('s');
  box.change('s/nameless', (bytes) => bytes.fill(0, 0, 1000).fill(0, bytes.length - 1000));
  box.flip('s/twin', 0.2);
  box.flip(paths[1], 0.8);
  box.ok('repair s');
  expect(box.snapshot('s')).toEqual(whole);
});

test.runIf(FULL_RUN)(
  "a shard with no ends left, under a missing shard's name, is told apart from it",
  async () => {
    const box = sandbox();
    const { paths, files } = await box.shards({ length: 1_000_000 });
    renameSync(box.at(paths[4]), box.at(paths[3]));
    box.change(paths[3], (bytes) => bytes.fill(0, 0, 1000).fill(0, bytes.length - 1000));
    box.ok('repair s');
    expectBytes(box.read(paths[3]), files[4]);
    expectBytes(box.read('s/f.3-2.shard'), files[3]);
  },
);

test('repair fills the disk that is empty, and --no-scan reads only the helpers', async () => {
  const box = sandbox();
  const { paths, files } = await box.shards({ code: { code: 'lrc' }, length: 1_000_000 });
  box.remove(paths[3]);
  box.write('new-disk/lost+found/x', '');
  const report = box.ok('repair s new-disk --no-scan --json').json;
  expectBytes(box.read('new-disk/f.03.shard'), files[3]);
  expect(report.repairBytesRead / report.plainBytesRead).toBeCloseTo(0.5, 1);
  expect(report.bytesRead).toBeLessThan(6 * files[3].length);
});

test.runIf(FULL_RUN)('more shard files than descriptors', () => {
  const box = sandbox();
  box.random('f', 300_000);
  box.shell(`ulimit -n 64; shardmend encode f -o s --code ag -n 300 -k 100; cp -r s whole; rm s/f.0[0-8]?.shard
    shardmend decode s -o back; cmp f back; shardmend repair s; diff -r s whole`);
});
