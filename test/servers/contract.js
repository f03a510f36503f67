// The contract suite, which every kind of store runs, and helpers for other tests of stores.
import { expect, test } from 'vitest';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';

export const MIB = 1024 * 1024;

/** Each would mean something else to a shell, a URL, XML, a glob or a parser of options. */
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
  ':a,b=c:[d]{e}',
  ' .hidden ',
];

export async function put(store, name, bytes, options) {
  const sink = await store.write(name, options);
  try {
    await sink.write(bytes);
    await sink.prepare?.();
    await sink.close();
  } catch (error) {
    await sink.abort?.(error);
    throw error;
  }
}

export const namesIn = async (store) => (await store.list()).map(({ name }) => name).sort();

export async function expectFile(store, name, bytes) {
  const file = (await store.list({ prefix: name })).find((found) => found.name === name);
  expectBytes(await file.read(0, file.size), bytes, name);
}

const SMALL = seeded(1).bytes(1000);
const DATA = seeded(2).bytes(MIB + 2000);

/**
 * Defines the tests of what `Store` promises to readers.
 *
 * `holding(name, bytes)` resolves to `{ store, replace(bytes), remove() }`: a new store with that one file, and
 * two ways to change the file behind a reader's back. `absent()` gives a store whose directory or bucket does not
 * exist, and is left out where there is no such thing.
 */
export function readContract({ holding, absent }) {
  async function listed(bytes) {
    const held = await holding('f', bytes);
    return { ...held, file: (await held.store.list())[0] };
  }

  test('lists a file with its name and size, and reads any range of it', async () => {
    const { store } = await holding('a +%41 é', DATA);
    const files = await store.list();
    expect(files.map(({ name, size, problem }) => [name, size, problem])).toEqual([
      ['a +%41 é', DATA.length, undefined],
    ]);
    const end = DATA.length;
    for (const [offset, length] of [
      [0, end],
      [0, 1],
      [end - 1, 1],
      [12_345, 600_000],
      [5, 0],
      [end, 0],
    ]) {
      expectBytes(await files[0].read(offset, length), DATA.subarray(offset, offset + length));
    }
    if (!files[0].readInto) return;
    const targets = [new Uint8Array(7), new Uint8Array(0), new Uint8Array(MIB)];
    await files[0].readInto(1001, targets);
    expectBytes(Buffer.concat(targets), DATA.subarray(1001, 1008 + MIB));
  });

  test('never gives a short read, and an empty file has size 0', async () => {
    const { store, file, replace } = await listed(SMALL);
    await failure(() => file.read(file.size - 1, 2));
    await failure(() => file.read(file.size + 1, 1));
    await replace(new Uint8Array(0));
    const [empty] = await store.list();
    expect([empty.size, (await empty.read(0, 0)).length]).toEqual([0, 0]);
  });

  test('takes many reads at once, and each result belongs to its caller', async () => {
    const { file } = await listed(DATA);
    const offsets = indices(40).map((at) => ((at * 17) % 40) * 20_000);
    const results = await Promise.all(offsets.map((offset) => file.read(offset, 30_000)));
    for (const [at, offset] of offsets.entries()) {
      expectBytes(results[at], DATA.subarray(offset, offset + 30_000));
      results[at].fill(0);
    }
    expectBytes(await file.read(0, file.size), DATA);
  });

  test('can be read again after an abort, and after the file or the store was closed', async () => {
    const { store, file } = await listed(DATA);
    const controller = new AbortController();
    const reading = Promise.resolve(file.read(0, file.size, { signal: controller.signal }));
    controller.abort(new Error('not wanted'));
    await reading.then(
      (bytes) => expectBytes(bytes, DATA),
      (error) => expect(error).toBe(controller.signal.reason),
    );
    expectBytes(await file.read(7, 100), DATA.subarray(7, 107));
    await file.close?.();
    expectBytes(await file.read(9, 100), DATA.subarray(9, 109));
    await store.close?.();
    await expectFile(store, 'f', DATA);
  });

  test.each([
    ['replaced', ({ replace }) => replace(seeded(3).bytes(DATA.length + 1)), /replaced while it was read/],
    ['removed', ({ remove }) => remove(), /./],
  ])(
    'a file that is %s between reads gives its old bytes, or an error that is not damage',
    async (_, change, reason) => {
      const held = await listed(DATA);
      await held.file.read(0, 10);
      await change(held);
      await Promise.resolve(held.file.read(MIB, 1000)).then(
        (bytes) => expectBytes(bytes, DATA.subarray(MIB, MIB + 1000)),
        (error) =>
          expect(error).toMatchObject({
            name: 'StoreError',
            store: held.store.name,
            unreachable: true,
            reason: expect.stringMatching(reason),
          }),
      );
      await held.file.close?.();
    },
  );

  if (!absent) return;
  test('is NOT_FOUND, and not empty, if it does not exist', async () => {
    const store = await absent();
    expect(await failure(() => store.list())).toMatchObject({ code: 'NOT_FOUND', store: store.name });
  });
}

/**
 * Defines the tests of all that `Store` promises, for a store that can be written.
 *
 * `create()` resolves to `{ store, leftovers }`: a new, empty store, and a function that lists whatever the store
 * holds out of sight, such as temporary files and unfinished uploads. `absent` is as for `readContract`.
 * `exclusive` is false for a store that cannot tell that a name is taken. `largeBytes` is a size at which the store
 * uploads in several parts.
 */
export function storeContract({ create, absent, exclusive = true, largeBytes = 2 * MIB }) {
  async function holding(name, bytes) {
    const { store } = await create();
    await put(store, name, bytes);
    return {
      store,
      replace: (other) => put(store, name, other, { replace: true }),
      remove: () => store.remove(name),
    };
  }
  readContract({ holding, absent });

  /** A test of a new store, which must have nothing hidden left in it afterwards. */
  const tidyTest = (title, body) =>
    test(title, async () => {
      const { store, leftovers } = await create();
      await body(store);
      expect(await leftovers()).toEqual([]);
    });

  tidyTest('takes every name as text, to write, rename, read and remove', async (store) => {
    await Promise.all(ODD_NAMES.map((name) => put(store, name, Buffer.from(name))));
    expect(await namesIn(store)).toEqual([...ODD_NAMES].sort());
    for (const name of ODD_NAMES) {
      await store.rename(name, `${name} 2`);
      await expectFile(store, `${name} 2`, Buffer.from(name));
      await store.remove(`${name} 2`);
    }
    await store.remove('never there');
    expect(await namesIn(store)).toEqual([]);
  });

  tidyTest('lists at least the files that the hints cover', async (store) => {
    await Promise.all(['a*.0', 'a*.1', 'ab', 'b'].map((name) => put(store, name, SMALL)));
    for (const [hints, wanted] of [
      [{ prefix: 'a*.' }, ['a*.0', 'a*.1']],
      [{ names: ['b', 'ab', 'none'] }, ['ab', 'b']],
      [{ prefix: 'a*.', names: ['b'] }, ['a*.0', 'a*.1', 'b']],
    ]) {
      const names = (await store.list(hints)).map(({ name }) => name);
      expect(names).toEqual(expect.arrayContaining(wanted));
      expect(names).not.toContain('none');
    }
  });

  tidyTest('shows files only once they are closed, and keeps interleaved uploads apart', async (store) => {
    await (await store.write('empty')).close();
    const contents = [4, 5].map((seed) => seeded(seed).bytes(largeBytes));
    const sinks = await Promise.all(['a', 'b'].map((name) => store.write(name)));
    // `writeFrom` only borrows its chunks, so one buffer serves for all of them.
    const buffer = new Uint8Array(300_001);
    for (let at = 0; at < largeBytes; at += buffer.length) {
      for (const [index, sink] of sinks.entries()) {
        const chunk = contents[index].subarray(at, at + buffer.length);
        buffer.set(chunk);
        if (sink.writeFrom) await sink.writeFrom([buffer.subarray(0, 1), buffer.subarray(1, chunk.length)]);
        else await sink.write(chunk.slice());
      }
    }
    for (const sink of sinks) await sink.prepare();
    expect(await namesIn(store)).toEqual(['empty']);
    for (const sink of sinks) await sink.close();
    await expectFile(store, 'a', contents[0]);
    await expectFile(store, 'b', contents[1]);
    await expectFile(store, 'empty', new Uint8Array(0));
  });

  tidyTest(
    'leaves nothing of an upload that is aborted at any stage, even after its signal has fired',
    async (store) => {
      await put(store, 'old', SMALL);
      const large = seeded(4).bytes(largeBytes);
      for (const [name, bytes, prepared] of [
        ['new', undefined, false],
        ['new', SMALL, false],
        ['new', large, false],
        ['new', SMALL, true],
        ['old', large, true],
      ]) {
        const controller = new AbortController();
        const sink = await store.write(name, { signal: controller.signal, replace: name === 'old' });
        if (bytes) await sink.write(bytes.slice());
        if (prepared) await sink.prepare();
        controller.abort(new Error('not wanted'));
        await sink.abort(controller.signal.reason);
      }
      expect(await namesIn(store)).toEqual(['old']);
      await expectFile(store, 'old', SMALL);
    },
  );

  tidyTest('keeps a file until its replacement is closed, even one of the same size', async (store) => {
    await put(store, 'f.0.shard', SMALL);
    const other = SMALL.toReversed();
    const sink = await store.write('f.0.shard', { replace: true });
    await sink.write(other.slice());
    await sink.prepare();
    await expectFile(store, 'f.0.shard', SMALL);
    await sink.close();
    await expectFile(store, 'f.0.shard', other);
    expect(await namesIn(store)).toEqual(['f.0.shard']);
  });

  if (!exclusive) return;
  tidyTest('replaces nothing unasked, even a file that appears during the upload', async (store) => {
    const exists = { code: 'EXISTS', store: store.name };
    const late = await store.write('f');
    await late.write(SMALL.toReversed());
    await Promise.all([put(store, 'f', SMALL), put(store, 'g', DATA)]);
    const error = await failure(async () => {
      await late.prepare();
      await late.close();
    });
    await late.abort(error);
    expect(error).toMatchObject(exists);
    expect(await failure(() => put(store, 'f', Buffer.from('x')))).toMatchObject(exists);
    expect(await failure(() => store.rename('g', 'f'))).toMatchObject(exists);
    expect(await failure(() => store.rename('none', 'h'))).toMatchObject({ code: 'NOT_FOUND' });
    expect(await namesIn(store)).toEqual(['f', 'g']);
    await expectFile(store, 'f', SMALL);
    await expectFile(store, 'g', DATA);
  });
}
