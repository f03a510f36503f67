import { readFileSync, renameSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fileSink } from '../../../dist/node.js';
import { FULL_RUN } from '../../support/scale.js';
import { expectBytes } from '../../support/shards.js';
import { sandbox } from '../sandbox.js';
import { cases, on } from './support.js';

const LINUX = process.platform === 'linux';

test.each(
  cases(
    ['255 bytes', '𝄞'.repeat(61).concat('abc'), (box, script) => box.shell(script)],
    ['143 bytes', 'x'.repeat(135), (box, script) => on('names of 143 bytes', box, script)],
  ),
)('shards whose names fill %s can be repaired and replaced', async (_, name, shell) => {
  const box = sandbox();
  const { files, paths } = await box.shards({ prefix: `s/${name}` });
  box.write(paths[0], '');
  box.write(paths[1], 'my notes');
  const [emptied, displaced] = shell(box, 'shardmend repair s --json').json.written;
  expectBytes(box.read(paths[0]), files[0]);
  expect(emptied.keptAs).toMatch(/^s\/(𝄞|x)+\.0\.shard\.damaged$/u);
  expect(displaced.path).toMatch(/\.1-2\.shard$/);
  expectBytes(box.read(displaced.path), files[1]);

  box.remove(emptied.keptAs);
  const data = box.random(name, 1000, 2);
  shell(box, `shardmend encode ${name} -o s -n 5 -k 3 -f; shardmend decode s -o back`);
  expect(box.list('s').map((file) => `s/${file}`)).toEqual(paths);
  expectBytes(box.read('back'), data);
});

test.runIf(FULL_RUN)("--force spares another set whose name only begins like the file's", async () => {
  const box = sandbox();
  const { paths } = await box.shards({ prefix: 's/ab' });
  renameSync(box.at(paths[0]), box.at('s/ab.0-2.shard'));
  box.random('abc', 10);
  expect(box.ok('encode abc -o s -f --json').json.removed).toEqual([]);
});

test('a name that cannot fit points to --name', async () => {
  const box = sandbox();
  const name = 'é'.repeat(125);
  box.write(name, 'data');
  box.remove((await box.shards()).paths[0]);
  const before = box.snapshot();
  for (const command of cases(`encode ${name} -o new`, `encode ${name} -o s`, `repair s --name ${name}`)) {
    expect(box.exits(4, command).err).toMatch(/name too long.*--name/);
  }
  expect(box.snapshot()).toEqual(before);
});

test.runIf(LINUX)('an input whose name is not UTF-8 is explained', () => {
  const { out, err } = sandbox().shell(`echo data > $'caf\\xe9'; shardmend encode caf* -o s || echo $?`);
  expect(out).toBe('4\n');
  expect(err).toMatch(/not valid UTF-8.*< FILE/s);
});

test.runIf(LINUX && FULL_RUN)('an output whose name is not UTF-8 is not made under another', async () => {
  const box = sandbox();
  await box.shards();
  const { out, err } = box.shell(`bad=$'caf\\xe9'; echo data > $bad; ln -s $bad link
    shardmend decode s -o link -f || echo $?
    shardmend decode s -o $bad.2 || echo $?
    shardmend encode link -o $bad.2/t || echo $?
    ls | wc -l`);
  expect(out).toBe('4\n3\n3\n3\n');
  expect(err.match(/valid UTF-8/g)).toHaveLength(3);
});

test.runIf(FULL_RUN)('for a directory, encode offers a pipe that works', () => {
  const box = sandbox();
  const data = box.random("it's $HOME/a", 100);
  const { err } = box.exits(4, ['encode', "it's $HOME/", '-o', 'my shards']);
  const pipe = /^ +(tar .*)$/m.exec(err)[1];
  box.shell(`${pipe}; shardmend decode 'my shards'; mkdir out; tar xf *.tar -C out`);
  expect(box.list()).toContain("it's $HOME.tar");
  expectBytes(box.read("out/it's $HOME/a"), data);
});

test.runIf(FULL_RUN)('a path that can only be a directory is no file to write', async () => {
  const box = sandbox();
  await box.shards();
  expect(box.exits(3, 'decode s -o new/.').err).toContain('is a directory');
  expect(() => fileSink(`${box.at('new')}/`)).toThrow('names a directory');
  expect(box.list()).toEqual(['s']);
});

test("without -o, decode takes the shards' name, and never replaces a file", async () => {
  const box = sandbox();
  const { data } = await box.shards({ prefix: 's/photos.tar' });
  expect(box.ok('decode s --json').json.output).toBe('photos.tar');
  expectBytes(box.read('photos.tar'), data);
  box.write('photos.tar', 'edited');
  expect(box.exits(3, 'decode s --force --json').json.error.code).toBe('OUTPUT_EXISTS');
  expect(readFileSync(box.at('photos.tar'), 'utf8')).toBe('edited');
});

test.runIf(FULL_RUN)("the shards' name never stands for a device, a pipe or a directory", async () => {
  const box = sandbox();
  const { data } = await box.shards();
  symlinkSync('/dev/null', box.at('f'));
  box.exits(3, 'decode s');
  await box.shards({ prefix: 'dash/-' });
  expect(box.ok('decode dash -q').out).toBe('');
  expectBytes(box.read('-'), data);
  await box.shards({ prefix: 'dots/..' });
  expect(box.exits(3, 'decode dots').err).toContain('missing -o FILE');
});
