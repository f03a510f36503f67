import { linkSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FULL_RUN } from '../../support/scale.js';
import { expectBytes } from '../../support/shards.js';
import { sandbox } from '../sandbox.js';
import { cases, on } from './support.js';

test.each(cases('no inodes', 'one inode for all'))(
  'with %s, every shard is read, and once',
  async (system) => {
    const box = sandbox();
    await box.shards();
    symlinkSync('f.1.shard', box.at('s/link'));
    const { sources } = on(system, box, 'shardmend verify s ./s/f.0.shard --json').json;
    expect(sources.map(({ index }) => index)).toEqual([0, 1, 2, 3, 4]);
  },
);

test.runIf(FULL_RUN)(
  'with no inodes, encode replaces old shards only with --force, and then all of them',
  async () => {
    const box = sandbox();
    await box.shards();
    box.random('f', 1000);
    // What a killed run leaves must not pass for a second name of the old shards.
    box.run('encode f -o s --name g', { faults: [{ call: 'linkSync', signal: 'SIGKILL' }] });
    const encode = 'shardmend encode f -o s -n 3 -k 2 -q';
    expect(on('no inodes', box, `${encode} || echo $?; ${encode} -f`).out).toBe('3\n');
    expect(box.list('s')).toEqual(['f.0.shard', 'f.1.shard', 'f.2.shard']);
  },
);

test.each(cases('two device numbers', 'no inodes'))(
  'with %s, only inputs are refused as outputs',
  async (system) => {
    const box = sandbox();
    const { data, paths } = await box.shards();
    linkSync(box.at(paths[1]), box.at('hard'));
    box.write('back', 'old');
    const before = box.snapshot('s');
    const script = `shardmend decode s -f -o hard || echo $?
    shardmend decode s/f.[0-2].shard -o - >> hard || echo $?
    shardmend decode s -qf -o back`;
    expect(on(system, box, script).out).toBe('3\n3\n');
    expect(box.snapshot('s')).toEqual(before);
    expectBytes(box.read('back'), data);
  },
);

test.each(cases('no inodes while empty', 'a new inode at each opening'))(
  'with %s, files can be closed and opened again',
  (system) => {
    const box = sandbox();
    const data = box.random('f', 300_000);
    const script = 'ulimit -n 64; shardmend encode f -o s -n 80 -k 60; shardmend decode s -o back';
    on(system, box, script);
    expectBytes(box.read('back'), data);
  },
);

test.runIf(FULL_RUN)('with no inodes while empty, threads write 256 shards', () => {
  const box = sandbox();
  const data = box.random('f', 30_000_000);
  const script = 'shardmend encode f -o s -n 256 -k 200 --threads 2; shardmend decode s -o back --threads 2';
  on('no inodes while empty', box, script);
  expect(box.read('back').equals(data)).toBe(true);
});

test.runIf(FULL_RUN)(
  'where open files cannot be renamed, those that were read are still replaced',
  async () => {
    const box = sandbox();
    const { data, files, paths } = await box.shards();
    box.flip(paths[1]);
    box.write(paths[2], '');
    box.write('s/back', 'old');
    on('no renaming of open files', box, 'shardmend repair s; shardmend decode s -f -o s/back');
    for (const index of [1, 2]) expectBytes(box.read(paths[index]), files[index]);
    expectBytes(box.read('s/back'), data);
  },
);
