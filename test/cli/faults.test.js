import { expect, test } from 'vitest';
import { join } from '../../dist/index.js';
import { testCases } from '../support/cases.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes } from '../support/shards.js';
import { sandbox } from './sandbox.js';

const ENCODE = 'encode f -o new/s -n 5 -k 3';
const isHidden = (path) => path.includes('.shardmend-');

/** A file of several stripes, and a set of it with one shard missing and one damaged. */
async function scene() {
  const box = sandbox();
  const set = await box.shards({ length: 4_000_000 });
  box.write('f', set.data);
  box.remove(set.paths[0]);
  box.flip(set.paths[1]);
  return { box, ...set };
}

testCases({
  always: [
    [ENCODE, 'SIGINT'],
    ['repair s', 'SIGHUP'],
  ],
  inFullRun: [['decode s -o back', 'SIGTERM']],
})('%s survives %s, a full disk and SIGKILL', async (command, signal) => {
  const { box } = await scene();
  const before = box.snapshot();
  const halfway = (fault) => ({ faults: [{ call: 'writev', from: 1_200_000, ...fault }] });

  expect(box.run(command, halfway({ signal })).signal).toBe(signal);
  expect(box.exits(4, command, halfway({ error: 'ENOSPC' })).err).toMatch(
    /cannot write (new\/s\/f|back|s\/f)/,
  );
  box.exits(4, command, { faults: [{ call: 'fsync', error: 'EIO', times: 1 }] });
  expect(box.snapshot()).toEqual(before);

  expect(box.run(command, halfway({ signal: 'SIGKILL' })).signal).toBe('SIGKILL');
  const left = Object.entries(box.snapshot()).filter(([path]) => !['new', 'new/s'].includes(path));
  expect(left.some(([path]) => isHidden(path))).toBe(true);
  expect(Object.fromEntries(left.filter(([path]) => !isHidden(path)))).toEqual(before);
  box.ok(command);
  expect(Object.keys(box.snapshot()).filter(isHidden)).toEqual([]);
});

test.runIf(FULL_RUN)(
  'complete temporary files are not taken for shards, and make room on a full disk',
  () => {
    const box = sandbox();
    box.random('f', 1000);
    box.run(ENCODE, { faults: [{ call: 'linkSync', signal: 'SIGKILL' }] });
    expect(box.list('new/s').filter(isHidden)).toHaveLength(5);
    box.exits(2, 'verify new/s');
    box.exits(4, ENCODE, { faults: [{ call: 'writev', error: 'ENOSPC' }] });
    expect(box.list('new/s')).toEqual([]);
  },
);

test.runIf(FULL_RUN)('the temporary files of a running command are left alone', () => {
  const box = sandbox();
  box.random('f', 8_000_000);
  box.shell(`mkfifo held; shardmend encode held -o s & exec 3> held; cat f >&3
    until ls -A s | grep -q tmp; do sleep 0.05; done
    shardmend encode f -o s; exec 3>&-; wait $!; shardmend decode s --set held -o - | cmp - f`);
});

test('killed while it names its shards, encode can be run again', () => {
  const box = sandbox();
  box.random('f', 1000);
  box.run(ENCODE, { faults: [{ call: 'linkSync', after: 2, signal: 'SIGKILL' }] });
  expect(box.list('new/s').filter((name) => !isHidden(name))).toHaveLength(2);
  box.ok(ENCODE);
  expect(box.list('new/s')).toHaveLength(5);
});

test.runIf(FULL_RUN)('halfway through --force, the old set is still whole', async () => {
  const box = sandbox();
  const old = await box.shards({ code: { code: 'rs', n: 5, k: 4 } });
  const data = box.random('f', 1000, 2);
  const command = 'encode f -o s -n 5 -k 4 --force';
  const before = box.snapshot();
  box.exits(4, command, { faults: [{ call: 'linkSync', after: 2, times: 1, error: 'EEXIST' }] });
  expect(box.snapshot()).toEqual(before);

  box.run(command, { faults: [{ call: 'linkSync', after: 2, signal: 'SIGKILL' }] });
  const { sets } = box.exits(2, 'verify s --json').json.error.details;
  expectBytes(box.ok(`decode s -o - --set ${sets.find(({ shards }) => shards === 5).set}`).bytes, old.data);
  // Once the new set has its names, an interrupt waits until the old one is gone.
  const late = { call: 'fsync', path: '^s$', times: 1, signal: 'SIGINT', resume: true };
  expect(box.run(command, { faults: [late] }).signal).toBe('SIGINT');
  expectBytes(await join(box.list('s').map((name) => box.read(`s/${name}`))), data);
  expect(box.list('s')).toHaveLength(5);
});

testCases({
  always: [['with', []]],
  inFullRun: [['without', [{ call: 'linkSync', error: 'EPERM' }]]],
})('a file that appears meanwhile is not replaced, %s hard links', (_, faults) => {
  const box = sandbox();
  box.random('f', 1000);
  const rival = { call: 'fsync', times: 1, write: ['new/s/f.3.shard', 'theirs'] };
  expect(box.exits(4, ENCODE, { faults: [...faults, rival] }).err).toContain(
    'f.3.shard: file already exists',
  );
  expect(box.list('new/s')).toEqual(['f.3.shard']);
  expect(box.read('new/s/f.3.shard').toString()).toBe('theirs');
  box.ok(`${ENCODE} --force`, { faults });
  expect(box.list('new/s')).toHaveLength(5);
});

test('all shards are flushed before any is named, and the directories after', () => {
  const box = sandbox();
  box.random('f', 1000);
  box.ok(ENCODE, { faults: ['fsync', 'linkSync'].map((call) => ({ call, log: 'log' })) });
  const calls = box
    .read('log')
    .toString()
    .trim()
    .replace(/ \S+\.tmp/g, '')
    .split('\n');
  const five = (call) => Array(5).fill(call);
  expect(calls).toEqual([...five('fsync'), ...five('linkSync'), 'fsync new/s', 'fsync .', 'fsync new']);
});

test.runIf(FULL_RUN)('a real limit on file size, and a closed pipe', async () => {
  const { box } = await scene();
  const before = box.snapshot();
  const { out, err } = box.shell(`(ulimit -f 1000; shardmend ${ENCODE}) || echo $?
    shardmend decode s -o - | head -c 1 > /dev/null || echo $?`);
  expect(out).toBe('4\n4\n');
  expect(err).toMatch(/file too large\n.*cannot write standard output: broken pipe\n$/);
  expect(box.snapshot()).toEqual(before);
});

test('short transfers, and an output that is not ready', () => {
  const box = sandbox();
  const data = box.random('f', 100_000);
  const faults = ['readv', 'writev'].map((call) => ({ call, atMost: 777 }));
  box.ok(ENCODE, { faults });
  faults.push({ call: 'writev', path: 'stdout', error: 'EAGAIN', after: 3, times: 3 });
  expectBytes(box.ok('decode new/s -o -', { faults }).bytes, data);
});

test.runIf(FULL_RUN)('an unreadable shard and a read error partway are named and worked around', async () => {
  const box = sandbox();
  const { data } = await box.shards({ length: 3_000_000 });
  const before = box.snapshot();
  const faults = [
    { call: 'openSync', path: 'f.0.shard', error: 'EACCES' },
    { call: 'readv', path: 'f.1.shard', from: 500_000, to: 500_512, error: 'EIO' },
  ];
  const { bytes, err } = box.ok('decode s -o -', { faults });
  expectBytes(bytes, data);
  expect(err).toMatch(/skipped +s\/f.0.shard.*\ndamaged +s\/f.1.shard/);
  expect(box.ok('repair s --json', { faults: [faults[1]] }).json.repaired).toEqual([1]);
  expect(box.snapshot()).toEqual(before);
  faults.push({ call: 'openSync', path: 'f.2.shard', error: 'EACCES' });
  expect(box.exits(2, 'decode s -o back', { faults }).err).toContain('skipped s/f.2.shard');
});

testCases({
  always: [
    ['grows', { write: ['f', 'more', 'a'] }, 'changed while it was read'],
    ['cannot be read', { error: 'EIO' }, 'injected fault'],
  ],
  inFullRun: [
    ['is rewritten', { write: ['f', 'other', 'r+'] }, 'changed while it was read'],
    ['shrinks', { write: ['f', 'less', 'w'] }, 'became shorter'],
  ],
})('an input that %s gives no shards', (_, fault, message) => {
  const box = sandbox();
  box.random('f', 6_000_000);
  const { err } = box.exits(4, ENCODE, { faults: [{ call: 'readv', from: 5_000_000, times: 1, ...fault }] });
  expect(err).toMatch(new RegExp(`cannot read f: .*${message}`));
  expect(box.list()).toEqual(['f']);
});
