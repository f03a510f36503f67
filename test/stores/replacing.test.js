// What must hold when one set takes the place of another, and when stores are not what they seem.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { DISK } from '../../bindings/stores/disk.js';
import {
  encodeToStores,
  repairAllSets,
  repairStores,
  StoreError,
  verifyStores,
} from '../../bindings/stores/index.js';
import { expectBytes, failure } from '../support/shards.js';
import {
  broken,
  contents,
  decoded,
  expectUntouched,
  failing,
  heal,
  memoryStore,
  memoryStores,
  SIX,
  spread,
} from './memory-store.js';

const NEW = Buffer.from('the new version');
const replace = (stores, options, { input = NEW, code = SIX } = {}) =>
  encodeToStores(input, stores, code, { name: 'f', overwrite: true, ...options });

afterEach(() => vi.restoreAllMocks());

test.each([0, Date.UTC(2026, 5, 1), Date.UTC(2300, 0, 1)])(
  'a clock at %i still gives a later time',
  async (now) => {
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.UTC(2040, 0, 1));
    const { stores } = await spread(SIX);
    clock.mockReturnValue(now);
    failing(stores[0], /./, broken);
    expect((await replace(stores, { allowMissing: 1 })).created).toBe('2040-01-01T00:00:00.001Z');
    heal(stores[0]);
    expectBytes((await decoded(stores)).bytes, NEW);
  },
);

test('a superseded set is not repaired, even where one shard of it would do', async () => {
  const code = { code: 'rs', n: 3, k: 1 };
  const { stores, report: old } = await spread(code);
  failing(stores[0], /./, broken);
  await replace(stores, { allowMissing: 1 }, { code });
  heal(stores[0]);
  expect((await failure(() => repairStores(stores, { set: old.set }))).message).toMatch(/superseded/);
  expect((await repairAllSets(stores)).superseded).toMatchObject([{ set: old.set, shards: 1 }]);
  expect([...contents(stores).keys()]).toEqual([
    'm0/f.0.shard',
    'm0/f.0-2.shard',
    'm1/f.1.shard',
    'm2/f.2.shard',
  ]);
});

test.each([/./, /write/])(
  'a smaller shape may not leave the old set whole in stores that fail at %s',
  async (calls) => {
    const { stores, whole } = await spread(SIX);
    for (const store of stores.slice(2)) failing(store, calls, broken);
    const error = await failure(() =>
      replace(stores, { allowMissing: 4 }, { code: { code: 'rs', n: 6, k: 2 } }),
    );
    expect(error.message).toMatch(/enough of the old set/);
    expectUntouched(stores, whole);
  },
);

describe('an empty input', () => {
  const streams = [() => [], () => [new Uint8Array(0)], () => new Blob([]).stream()];

  test.each(streams)('never replaces data if it is a stream: %#', async (stream) => {
    const { stores, whole } = await spread(SIX);
    expect((await failure(() => replace(stores, {}, { input: stream() }))).code).toBe('EMPTY_INPUT');
    expectUntouched(stores, whole);
  });

  test('does not replace files whose labels are lost, or supersede what a failed store may hold', async () => {
    const [store] = memoryStores(1);
    store.files.set('f.0.shard', new Uint8Array(500));
    expect((await failure(() => replace([store], {}, { input: [] }))).code).toBe('EMPTY_INPUT');
    const stores = memoryStores(6);
    failing(stores[0], /./, broken);
    expect((await failure(() => replace(stores, { allowMissing: 1 }, { input: [] }))).code).toBe(
      'EMPTY_INPUT',
    );
  });

  test('is stored if it states its length, or if it replaces no data', async () => {
    const { stores } = await spread(SIX);
    await replace(stores, {}, { input: new Uint8Array(0) });
    await replace(stores, {}, { input: [] });
    await replace(stores, { name: 'g' }, { input: [] });
    expect(contents(stores).size).toBe(12);
  });
});

describe('mount points', () => {
  /** The same stores as directories on these file systems. */
  const onDisks = (stores, disks) =>
    stores.map((store, at) => ({ ...store, local: true, [DISK]: { fileSystem: () => disks[at] } }));
  const unmounted = (stores, count) =>
    onDisks(
      [...stores.slice(0, -count), ...memoryStores(6).slice(-count)],
      [1, 2, 3, 4, 5, 6].fill(0, -count),
    );

  test('repair and encode report the directories that share a file system, unless all do', async () => {
    const { stores } = await spread(SIX);
    expect((await verifyStores(onDisks(stores, Array(6).fill(1)))).sharedFileSystems).toBeUndefined();
    expect((await verifyStores(onDisks(stores, [1, 2, 3, 4, 5, 6]))).sharedFileSystems).toBeUndefined();
    expect((await repairStores(unmounted(stores, 2))).sharedFileSystems).toEqual([['m4', 'm5']]);
    expect((await replace(unmounted(stores, 2))).sharedFileSystems).toEqual([['m4', 'm5']]);
  });

  test.each(['f', 'another name'])(
    '%s is not written where mounting would hide too much of it',
    async (name) => {
      const { stores, whole } = await spread(SIX);
      expect((await failure(() => replace(unmounted(stores, 3), { name }))).message).toMatch(
        /^m3: .*is its disk mounted\?/,
      );
      expectUntouched(stores, whole);
    },
  );
});

describe('two names for one store', () => {
  const secondName = (store) => ({ ...store, name: `also ${store.name}` });
  const stamped = (store, stamp) => ({
    ...store,
    list: async () => (await store.list()).map((file) => ({ ...file, stamp })),
  });

  test.each([verifyStores, repairStores])('count as one if their stamps agree: %o', async (operation) => {
    const { stores, whole } = await spread(SIX, { count: 3 });
    const given = stores.map((store) => stamped(store, 'at noon'));
    const report = await operation([...given, secondName(given[0])]);
    expect(report.aliases).toEqual([{ name: 'also m0', sameAs: 'm0' }]);
    expect(report.stores.map(({ name }) => name)).toEqual(['m0', 'm1', 'm2']);
    expectUntouched(stores, whole);
  });

  test('a copy of a store, with other stamps or none, counts as a store of its own', async () => {
    const { stores } = await spread({ code: 'rs', n: 2, k: 1 });
    for (const given of [
      [stamped(stores[0], 'at noon'), stores[1], stamped(secondName(stores[0]), 'at one')],
      [...stores, secondName(stores[0])],
    ]) {
      const { aliases, storesSurvived } = await verifyStores(given);
      expect([aliases, storesSurvived]).toEqual([undefined, 2]);
    }
  });

  test('a new, empty store under two names is noticed by what repair writes there', async () => {
    const { stores } = await spread(SIX);
    const fresh = memoryStore('new');
    const report = await repairStores([...stores.slice(0, 4), fresh, secondName(fresh)]);
    expect(report).toMatchObject({ aliases: [{ name: 'also new', sameAs: 'new' }], storesSurvived: 1 });
    expect((await repairStores([...stores.slice(0, 4), ...memoryStores(8).slice(6)])).storesSurvived).toBe(2);
  });
});

test.each([SIX, { code: 'rs', n: 3, k: 1 }])(
  'verify asks for a repair just when that would help: %j',
  async (code) => {
    const { stores } = await spread(code);
    const needsSpreading = async () => (await verifyStores(stores)).needsSpreading;
    expect(await needsSpreading()).toBe(false);
    failing(stores[1], /./, () => Promise.reject(new StoreError('NOT_FOUND', 'm1', 'it is gone')));
    await repairStores(stores);
    expect(await needsSpreading()).toBe(false);
    stores[1] = { name: 'read-only', list: () => [] };
    expect(await needsSpreading()).toBe(false);
    stores[1] = memoryStore('new');
    expect(await needsSpreading()).toBe(true);
    expect((await repairStores(stores)).storesSurvived).toBe(code.n - code.k);
    expect(await needsSpreading()).toBe(false);
  },
);

test('repair tries a store that refuses reads once, and then writes elsewhere', async () => {
  const { stores } = await spread(SIX);
  failing(stores[0], /read/, () => Promise.reject(new StoreError('DENIED', 'm0', 'this key may only write')));
  const paths = [];
  for (let night = 0; night < 3; night++)
    paths.push((await repairStores(stores)).written.map(({ path }) => path));
  expect(paths).toEqual([['m0/f.0-2.shard'], ['m1/f.0.shard'], []]);
});

test('a slow store is waited for where it alone may hold the newest set, also after repairs', async () => {
  const code = { code: 'rs', n: 2, k: 1 };
  const { stores } = await spread(code);
  failing(stores[0], /./, broken);
  await repairStores(stores);
  heal(stores[0]);
  failing(stores[1], /./, broken);
  await replace(stores, { allowMissing: 1 }, { code });
  heal(stores[1]);
  failing(stores[0], /list/, (effect) => new Promise((resume) => setTimeout(resume, 5000)).then(effect));
  vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'clearTimeout', 'clearInterval'] });
  const decoding = decoded(stores);
  await vi.advanceTimersByTimeAsync(6000).finally(() => vi.useRealTimers());
  expectBytes((await decoding).bytes, NEW);
});
