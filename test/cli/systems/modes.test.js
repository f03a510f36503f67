import { chmodSync, chownSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fileSink } from '../../../dist/node.js';
import { FULL_RUN } from '../../support/scale.js';
import { sandbox } from '../sandbox.js';
import { cases } from './support.js';

function oldFile(box, path, mode) {
  box.write(path, 'old');
  chmodSync(box.at(path), mode);
}

test.each([
  ['rs', '644', '755', '755'],
  ...cases(['ramp', '644', '755', '600'], ['rs', '644', '464', '464'], ['rs', '640', '755', '750']),
])('decoding %s shards of mode %s over a file of %s gives %s', async (code, shards, old, expected) => {
  const box = sandbox();
  const { paths } = await box.shards({ code: { code, n: 3, k: 2 }, length: 100 });
  for (const path of paths) chmodSync(box.at(path), shards);
  oldFile(box, 'back', old);
  box.shell('umask 077; shardmend decode s -f -o back');
  expect(box.mode('back').toString(8)).toBe(expected);
});

test.runIf(FULL_RUN)('shards and sinks stay as closed as the files that they replace', async () => {
  const box = sandbox();
  oldFile(box, 'f', 0o644);
  oldFile(box, 's/f.0.shard', 0o600);
  box.shell('shardmend encode f -o s -n 2 -k 1 -f');
  expect(['s/f.0.shard', 's/f.1.shard'].map(box.mode)).toEqual([0o600, 0o644]);

  oldFile(box, 'f', 0o710);
  await fileSink(box.at('f'), { overwrite: true }).close();
  expect(box.mode('f')).toBe(0o710);
  await fileSink(box.at('f'), { overwrite: true, mode: 0o600 }).close();
  expect(box.mode('f')).toBe(0o600);
});

test.runIf(FULL_RUN && process.getuid?.() === 0)(
  "the owner is kept, and one group's rights never go to another",
  async () => {
    const box = sandbox();
    for (const path of (await box.shards()).paths) chmodSync(box.at(path), 0o644);
    oldFile(box, 'back', 0o774);
    chownSync(box.at('back'), 1234, 5678);
    box.ok('decode s -f -o back');
    expect(statSync(box.at('back'))).toMatchObject({ uid: 1234, gid: 5678, mode: 0o100774 });
    box.ok('decode s -f -o back', { faults: [{ call: 'fchownSync', error: 'EPERM' }] });
    expect(box.mode('back')).toBe(0o744);
  },
);
