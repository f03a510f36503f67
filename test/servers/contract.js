// What the tests of the stores that cross a network share.
import { expect } from 'vitest';
import { expectBytes, failure } from '../support/shards.js';

export const MIB = 1024 * 1024;

/** Each would mean something else to a shell, a URL, XML or a parser of options. */
export const ODD_NAMES = [
  'a b',
  "it's",
  '"q"',
  '$HOME $(id) `id`',
  '100% %41',
  'a+b',
  'été 日本',
  '-rf',
  '<&>;*?#\\',
];

export async function put(store, name, bytes, options) {
  const sink = await store.write(name, options);
  try {
    await sink.write(bytes);
    await sink.prepare();
    await sink.close();
  } catch (error) {
    await sink.abort(error);
    throw error;
  }
}

export const namesIn = async (store) => (await store.list()).map(({ name }) => name).sort();

export async function expectFile(store, name, bytes) {
  const file = (await store.list({ prefix: name })).find((found) => found.name === name);
  expectBytes(await file.read(0, file.size), bytes, name);
}

/** Puts a store through all that the `Store` interface promises. It must start empty. */
export async function expectStoreContract(store, data) {
  await Promise.all(ODD_NAMES.map((name) => put(store, name, Buffer.from(name))));
  expect(await namesIn(store)).toEqual([...ODD_NAMES].sort());
  for (const name of ODD_NAMES) {
    await store.rename(name, `${name} 2`);
    await expectFile(store, `${name} 2`, Buffer.from(name));
    await store.remove(`${name} 2`);
  }
  await store.remove('never there');

  const aborted = await store.write('large');
  await aborted.write(data);
  await aborted.prepare();
  expect(await namesIn(store)).toEqual([]);
  await aborted.abort(new Error('not wanted'));

  await put(store, 'large', data);
  await expectFile(store, 'large', data);
  const [file] = await store.list();
  const targets = [new Uint8Array(7), new Uint8Array(0), new Uint8Array(MIB)];
  await file.readInto(1001, targets);
  expectBytes(Buffer.concat(targets), data.subarray(1001, 1008 + MIB));
  await expect(file.read(file.size - 1, 2)).rejects.toThrow(RangeError);

  await (await store.write('empty')).close();
  await expectFile(store, 'empty', new Uint8Array(0));
  await expect(put(store, 'large', Buffer.from('x'))).rejects.toMatchObject({
    code: 'EXISTS',
    store: store.name,
  });
  await expect(store.rename('empty', 'large')).rejects.toMatchObject({ code: 'EXISTS' });
  await expectFile(store, 'large', data);

  await put(store, 'large', Buffer.from(data).reverse(), { replace: true });
  expect((await failure(() => file.read(0, 10))).message).toMatch(/large: it was replaced while it was read/);
  expect(await namesIn(store)).toEqual(['empty', 'large']);
}
