import { expect, test } from 'vitest';
import { join } from '../../bindings/index.js';
import { encodeToStores, listSets, StoreError } from '../../bindings/stores/index.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure } from '../support/shards.js';
import {
  broken,
  contents,
  decoded,
  expectContents,
  failing,
  heal,
  memoryStores,
  never,
  SIX,
  spread,
} from './memory-store.js';

const data = seeded(1).bytes(30_000);
const encode = (stores, code, options) => encodeToStores(data, stores, code, { name: 'f', ...options });

test('shard i goes to store i mod m, and the report says what may be lost and what moved', async () => {
  const stores = memoryStores(3);
  const report = await encode(stores, SIX);
  expect(report.files).toEqual([0, 1, 2, 3, 4, 5].map((index) => `m${index % 3}/f.${index}.shard`));
  expect([...contents(stores).keys()].sort()).toEqual(report.files.toSorted());
  expect(report).toMatchObject({ storesSurvived: 1, storesSurvivedAtBest: 1, missing: [], removed: [] });
  expect(report.stores[1]).toMatchObject({ shards: [1, 4], traffic: { bytesSent: 2 * report.fileSize } });
  expectBytes(await join([...contents(stores.slice(1)).values()]), data);
});

test.each([
  [2, SIX, /m0 would hold 3 of the 6 shards, and only 2 may be lost.*at least 3 different stores/],
  [2, { code: 'lrc' }, /one lost store could take the data/],
  [3, { code: 'ramp', n: 6, k: 3, privacy: 1 }, /more than 1 tell about the secret/],
])('%i stores are refused for %o', async (count, code, message) => {
  const stores = memoryStores(count);
  const error = await failure(() => encode(stores, code));
  expect(error.code).toBe('UNSAFE_PLACEMENT');
  expect(error.message).toMatch(message);
  expect(contents(stores).size).toBe(0);
  await encode(stores.slice(0, 1), code);
});

test('one store given twice is one store', async () => {
  const [store] = memoryStores(1);
  expect((await failure(() => encode([store, store], { code: 'rs', n: 2, k: 1 }))).code).toBe(
    'UNSAFE_PLACEMENT',
  );
});

test.each(['list', 'open', 'write', 'prepare', 'close'])(
  'a failure to %s leaves nothing, or is allowed',
  async (call) => {
    const stores = memoryStores(6);
    failing(stores[2], new RegExp(call), broken);
    const error = await failure(() => encode(stores, SIX));
    expect(error).toBeInstanceOf(StoreError);
    expect(error).toMatchObject({ store: 'm2', message: 'm2: the cable is out' });
    expect(contents(stores).size).toBe(0);
    expect(stores.flatMap(({ unfinished }) => [...unfinished])).toEqual([]);

    const report = await encode(stores, SIX, { allowMissing: 1 });
    expect(report).toMatchObject({ missing: [2], storesSurvived: 1, storesSurvivedAtBest: 2 });
    expect(report.stores[2].problem).toEqual({ code: 'FAILED', message: 'm2: the cable is out' });
    expect(contents(stores).size).toBe(5);
    expectBytes((await decoded(stores)).bytes, data);
  },
);

test('allowMissing never lets a set be written that cannot be read', async () => {
  const stores = memoryStores(6);
  for (const store of stores.slice(3)) failing(store, /write/, broken);
  expect((await failure(() => encode(stores, SIX, { allowMissing: 5 }))).message).toMatch(/m3.*m4.*m5/);
  expect(contents(stores).size).toBe(0);
});

test('a silent store times out, and one that shows signs of life does not', async () => {
  const stores = memoryStores(6);
  failing(stores[0], /write/, never);
  const error = await failure(() => encode(stores, SIX, { timeout: 40 }));
  expect(error).toMatchObject({ code: 'TIMED_OUT', message: 'm0: no answer for 0.04 s' });

  heal(stores[0]);
  const { list } = stores[0];
  stores[0].list = async ({ onActivity }) => {
    for (let beat = 0; beat < 30; beat++)
      await new Promise((resume) => setTimeout(resume, 5)).then(onActivity);
    return list();
  };
  await encode(stores, SIX, { timeout: 40 });
});

test('an abort drops every upload, even one that hangs', async () => {
  const stores = memoryStores(6);
  const control = new AbortController();
  failing(stores[5], /prepare/, () => never(control.abort('enough')));
  expect(await failure(() => encode(stores, SIX, { signal: control.signal }))).toBe('enough');
  expect(stores.flatMap(({ unfinished, files }) => [...unfinished, ...files])).toEqual([]);
});

test.each([true, false])('overwrite replaces a larger set, in stores that rename: %s', async (renames) => {
  const { stores, whole } = await spread({ code: 'rs', n: 8, k: 4 }, { count: 8, renames });
  expect((await failure(() => encode(stores, SIX))).code).toBe('OUTPUT_EXISTS');
  expectContents(stores, whole);
  const { files, set } = await encode(stores, SIX, { overwrite: true });
  expect(files[0]).toBe(renames ? 'm0/f.0.shard' : 'm0/f.0-2.shard');
  expect([...contents(stores).keys()]).toEqual(files);
  expect(await listSets(stores)).toMatchObject([{ set, name: 'f', shards: 6 }]);
});

/** Each store, and then each again under another name, as two mounts or host names give. */
const twice = (stores) => [...stores, ...stores.map((store) => ({ ...store, name: `also ${store.name}` }))];

test('overwrite keeps the new shards in stores that are given under two names', async () => {
  const { stores } = await spread(SIX, { count: 3 });
  const { set } = await encode(twice(stores), SIX, { overwrite: true });
  expect(await listSets(stores)).toMatchObject([{ set, shards: 6 }]);
});

test('two names for one store are refused where the store tells that a name is taken', async () => {
  const stores = memoryStores(3);
  for (const store of stores) {
    store.around = (call, effect, file) => {
      if (call === 'close' && store.files.has(file)) throw new StoreError('EXISTS', store.name, 'it exists');
      return effect();
    };
  }
  expect((await failure(() => encode(twice(stores), SIX))).code).toBe('UNSAFE_PLACEMENT');
  expect(stores.flatMap(({ unfinished, files }) => [...unfinished, ...files])).toEqual([]);
});

test('a marker that cannot be removed is named, as it leaves the set open to replacement', async () => {
  const stores = memoryStores(1);
  failing(stores[0], /remove/, broken);
  const [{ problem }] = (await encode(stores, SIX)).stores;
  expect(problem.message).toMatch(/^m0: the cable is out; delete f\.\w{8}\.unfinished/);
});

test('allowMissing counts shards, and the refusal says so', async () => {
  const stores = memoryStores(3);
  failing(stores[1], /./, broken);
  const { message } = await failure(() => encode(stores, SIX, { allowMissing: 1 }));
  expect(message).toBe('m1: the cable is out; so 2 of the 6 shards are missing, and only 1 may be');
  expect((await encode(stores, SIX, { allowMissing: 2 })).missing).toEqual([1, 4]);
});

test.each([
  [() => encode([], SIX), RangeError],
  [() => encode(['folder'], SIX), TypeError],
  [() => encode(memoryStores(1), SIX, { name: 'a/b' }), RangeError],
  [() => encode(memoryStores(1), SIX, { name: undefined }), TypeError],
  [() => encode(memoryStores(1), SIX, { force: true }), TypeError],
  [() => encode(memoryStores(1), SIX, { timeout: 0 }), RangeError],
  [() => encode([{ name: 'read-only', list: () => [] }], SIX), StoreError],
  [() => encode([{ ...memoryStores(1)[0], list: () => ['names'] }], SIX), StoreError],
])('misuse %#', async (action, kind) => expect(await failure(action)).toBeInstanceOf(kind));
