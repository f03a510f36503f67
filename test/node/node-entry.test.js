import { readdirSync, renameSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { joinStream, splitStream } from '../../dist/index.js';
import { fileSink, fileSource } from '../../dist/node.js';
import { SMALL, sandbox } from '../cli/sandbox.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';

test('files as sources and sinks', async () => {
  const box = sandbox();
  const data = box.random('f', 500_000);
  const paths = indices(5).map((index) => box.at(`f.${index}`));
  const input = await fileSource(pathToFileURL(box.at('f')));
  await splitStream(
    input,
    paths.map((path) => fileSink(path, { mode: 0o400 })),
    SMALL,
  );
  const sources = await Promise.all(paths.slice(2).map(fileSource));
  await joinStream(sources, fileSink(box.at('back')));
  expectBytes(box.read('back'), data);
  expect(box.mode('f.0')).toBe(0o400);

  const before = box.snapshot();
  const error = await failure(() => joinStream(sources.slice(1), fileSink(box.at('f'), { overwrite: true })));
  expect(error.code).toBe('TOO_FEW_SHARDS');
  expect(box.snapshot()).toEqual(before);
  for (const source of [input, ...sources]) source.close();
  await expect(input.read(0, 1)).rejects.toThrow('closed');
});

test('a sink appears only when closed, and replaces only when told to', async () => {
  const box = sandbox();
  const [first, second, aborted] = indices(3).map(() => fileSink(box.at('out')));
  for (const [at, sink] of [first, second, aborted].entries()) await sink.write(Uint8Array.of(at));
  expect(box.list()).not.toContain('out');
  await aborted.abort();
  await first.close();
  expect((await failure(() => second.close())).code).toBe('EEXIST');
  expect((await failure(() => fileSink(box.at('out')))).code).toBe('EEXIST');
  expect(box.list()).toEqual(['out']);
  expect([...box.read('out')]).toEqual([0]);
  await fileSink(box.at('out'), { overwrite: true }).close();
  expect(box.read('out').length).toBe(0);
});

test('misuse and missing files', async () => {
  const box = sandbox();
  expect(() => fileSink(3)).toThrow(TypeError);
  expect(() => fileSink('x', { force: true })).toThrow('no "force"');
  expect(() => fileSink(box.at('.'), { overwrite: true })).toThrow('not a regular file');
  expect((await failure(() => fileSource(box.at('absent')))).code).toBe('ENOENT');
  await expect(fileSource(box.at('.'))).rejects.toThrow('directory');
});

test.runIf(process.platform === 'linux')('a file is an empty source only if it is empty', async () => {
  await expect(fileSource('/proc/version')).rejects.toThrow(/size as 0, yet has bytes/);
  const box = sandbox();
  box.write('empty', '');
  const source = await fileSource(box.at('empty'));
  source.close();
  expect(source.size).toBe(0);
});

test('more buffers than one system call takes', async () => {
  const box = sandbox();
  const data = seeded(3).bytes(9000);
  const cut = (bytes) =>
    indices(3000).flatMap((at) => [bytes.subarray(3 * at, 3 * at + 3), bytes.subarray(0, 0)]);
  const sink = fileSink(box.at('f'));
  await sink.writeFrom(cut(data));
  await sink.close();
  const source = await fileSource(box.at('f'));
  const back = new Uint8Array(9000);
  await source.readInto(0, cut(back));
  source.close();
  expectBytes(back, data);
});

test('many files share few descriptors, and a file that was swapped is noticed', async () => {
  const box = sandbox();
  const descriptors = () => readdirSync('/dev/fd').length;
  const before = descriptors();
  const names = indices(600).map(String);
  for (const name of names) box.write(name, name);
  const sources = await Promise.all(names.map((name) => fileSource(box.at(name))));
  const readAll = () => Promise.allSettled(sources.map((source) => source.read(0, source.size)));
  expect((await readAll()).map(({ value }) => Buffer.from(value).toString())).toEqual(names);
  expect(descriptors() - before).toBeLessThanOrEqual(256);

  for (const name of names) box.write(`new/${name}`, 'xxx');
  for (const name of names) renameSync(box.at(`new/${name}`), box.at(name));
  for (const [at, { value, reason }] of (await readAll()).entries()) {
    if (value) expect(Buffer.from(value).toString()).toBe(names[at]);
    else expect(reason.message).toContain('another file has taken its place');
  }
  for (const source of sources) source.close();
  expect(descriptors()).toBe(before);
});
