import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fileSink } from '../../dist/node.js';
import { relabelled } from '../shards/support.js';
import { FULL_RUN } from '../support/scale.js';
import { sandbox } from './sandbox.js';

const LIBRARY = new URL('../../dist/index.js', import.meta.url).href;

test('a file sink keeps the order of calls that were not awaited, and publishes nothing after a failed one', async () => {
  const box = sandbox();
  const sink = fileSink(box.at('whole'));
  sink.write(Buffer.from('aaaa'));
  sink.write(Buffer.from('bb'));
  await sink.close();
  expect(box.read('whole').toString()).toBe('aaaabb');

  const failing = fileSink(box.at('partial'));
  await failing.write(Buffer.from('aaaa'));
  await expect(failing.write('text')).rejects.toThrow(TypeError);
  await expect(failing.close()).rejects.toThrow(TypeError);
  expect(box.list()).toEqual(['whole']);
});

test('a FileHandle that takes only part of the data fails the job', () => {
  const box = sandbox();
  box.write(
    'join.mjs',
    `import { open } from 'node:fs/promises';
    import { joinStream, split } from '${LIBRARY}';
    for (const length of [2000, 2100]) {
      const files = await split(new Uint8Array(length), { code: 'rs', n: 41, k: 40 });
      const outcome = joinStream(files, await open(String(length), 'w'));
      console.log(await outcome.then(() => 'done', (error) => error.code));
    }`,
  );
  expect(box.shell('ulimit -f 2; "$NODE" join.mjs').out).toBe('done\nEFBIG\n');
  expect(box.read('2000')).toEqual(Buffer.alloc(2000));
});

test('--set passes over what a later version wrote', async () => {
  const box = sandbox();
  const { data, files } = await box.shards();
  box.write('s/later.0.shard', relabelled(files[0], { version: 2 }, { version: 2 }));
  expect(box.exits(2, 'decode s -o out').err).toMatch(/version 2.*\n.*--set/);
  box.ok('decode s -o out --set f');
  expect(box.read('out').equals(data)).toBe(true);
});

test.runIf(FULL_RUN)('repair says what it did about a header, and what --no-scan left', async () => {
  const box = sandbox();
  const { paths } = await box.shards();
  box.flip(paths[1], 0);
  expect(box.ok('repair s').out).toContain('Repaired 1 shard (no stripe was damaged).');
  box.remove(paths[4]);
  box.flip(paths[0]);
  expect(box.ok('repair s --no-scan -q').err).toMatch(/shard 0 and is not repaired/);
});

test.runIf(process.platform === 'linux')('a name that is not UTF-8 is explained', async () => {
  const box = sandbox();
  const { files } = await box.shards();
  writeFileSync(Buffer.concat([Buffer.from(box.at('s/caf')), Buffer.of(0xe9)]), files[0]);
  expect(box.ok('verify s').out).toMatch(/not valid UTF-8/);
});
