import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import {
  decodeFromStores,
  openFromStores,
  repairAllSets,
  repairStores,
  StoreError,
  verifyStores,
} from '../../bindings/stores/index.js';
import { relabelled } from '../shards/support.js';
import { expectBytes, failure } from '../support/shards.js';
import { contents, decoded, failing, memoryStores, never, SIX } from './memory-store.js';
import { dayOf, version } from './versions.js';

const MIRROR = { code: 'rs', n: 2, k: 1 };
const refuse =
  (store, code = 'DENIED') =>
  () =>
    Promise.reject(new StoreError(code, store.name, 'archived'));
const delayed = (milliseconds) => (effect) => sleep(milliseconds).then(effect);

describe('a name means its newest set', () => {
  test.each([undefined, 'f'])('one of six stores is stale; set: %s', async (set) => {
    const stores = memoryStores(6);
    const old = (await version(1, SIX)).place(stores, [5]);
    const fresh = (await version(2, SIX)).place(stores, [0, 1, 2, 3, 4]);
    const fields = {
      set: fresh.set,
      created: dayOf(2),
      superseded: [{ set: old.set, created: dayOf(1), files: ['m5/f.5.shard'] }],
      mayHoldNewer: [],
    };
    const { bytes, report } = await decoded(stores, { set });
    expectBytes(bytes, fresh.data);
    expect(report).toMatchObject(fields);
    const opened = await openFromStores(stores, { set });
    expectBytes(await opened.read(0, opened.size), fresh.data);
    opened.close();
    expect(await verifyStores(stores, { set })).toMatchObject({ ...fields, missing: [5] });
    expect(await repairStores(stores, { set })).toMatchObject({ ...fields, repaired: [5] });
    expect(await verifyStores(stores, { set })).toMatchObject({ ...fields, missing: [] });
  });

  test('a superseded set can be read by its id, and is never repaired', async () => {
    const stores = memoryStores(3);
    const code = { code: 'rs', n: 3, k: 1 };
    const old = (await version(1, code)).place(stores, [2]);
    const fresh = (await version(2, code)).place(stores, [0, 1]);
    const { sets, superseded } = await repairAllSets(stores);
    expect([sets, superseded]).toMatchObject([[{ set: fresh.set }], [{ set: old.set, shards: 1 }]]);
    const before = contents(stores);
    expect((await failure(() => repairStores(stores, { set: old.set }))).message).toMatch(/superseded/);
    expect([before.size, contents(stores)]).toEqual([4, before]);
    const { bytes, report } = await decoded(stores, { set: old.set.slice(0, 8) });
    expectBytes(bytes, old.data);
    expect(report).toMatchObject({ chosenById: true, supersededBy: fresh.set, superseded: [] });
  });

  test('after a run killed half way, the error gives the older set, which is not returned', async () => {
    const stores = memoryStores(6);
    const old = (await version(1, SIX)).place(stores, undefined, { mark: '-2' });
    const fresh = (await version(2, SIX)).place(stores, [0, 1]);
    for (const set of [undefined, 'f']) {
      const { code, message, details } = await failure(() => decoded(stores, { set }));
      expect([code, details.superseded]).toMatchObject(['TOO_FEW_SHARDS', [{ set: old.set, shards: 6 }]]);
      expect(message).toContain(`${old.set.slice(0, 8)} of ${dayOf(1)}`);
    }
    const report = await verifyStores(stores);
    expect(report).toMatchObject({ set: fresh.set, recoverable: false });
    expect(report.problem).toContain(old.set.slice(0, 8));
  });

  test.each([
    ['no time', [1, undefined, 2]],
    ['the same time', [1, 2, 2]],
  ])('with a set of %s, the name is refused', async (_, days) => {
    const stores = memoryStores(2);
    for (const [at, day] of days.entries()) {
      (await version(day, MIRROR, { seed: at })).place(stores, undefined, { mark: `-${at}` });
    }
    expect((await failure(() => decoded(stores, { set: 'f' }))).code).toBe('MIXED_SETS');
  });

  test('a set of that name in a later format may be the newest', async () => {
    const stores = memoryStores(2);
    const old = (await version(1, MIRROR)).place(stores, [0]);
    stores[1].files.set('f.1.shard', relabelled(old.files[1], { version: 99 }, { version: 99 }));
    expect((await failure(() => decoded(stores, { set: 'f' }))).code).toBe('UNSUPPORTED_FORMAT');
    expectBytes((await decoded(stores, { set: old.set })).bytes, old.data);
  });

  test('a newer set whose long name was cut short is not passed over', async () => {
    const stores = memoryStores(2);
    const name = 'x'.repeat(247);
    (await version(1, MIRROR)).place(stores, [0], { name });
    (await version(2, MIRROR)).place(stores, [1], { name: name.slice(2), mark: '-2' });
    expect((await failure(() => decoded(stores, { set: name }))).code).toBe('MIXED_SETS');
  });
});

describe.concurrent('a store that does not answer', () => {
  test('is waited for if it may hold a newer set', async () => {
    const stores = memoryStores(2);
    (await version(1, MIRROR)).place(stores, [0]);
    const fresh = (await version(2, MIRROR)).place(stores, [1]);
    failing(stores[1], /list/, delayed(800));
    expectBytes((await decoded(stores)).bytes, fresh.data);
  });

  test('is waited for if repairs have gathered an old set in too few stores', async () => {
    const stores = memoryStores(6);
    (await version(1, SIX)).place(stores.slice(0, 2));
    const fresh = (await version(2, SIX)).place(stores, [2, 3, 4, 5]);
    for (const store of stores.slice(2)) failing(store, /list/, delayed(800));
    expectBytes((await decoded(stores, { set: 'f' })).bytes, fresh.data);
  });

  test.each([
    ['one of six', SIX, 6, [0]],
    ['two of six', SIX, 6, [0, 3]],
    ['one of three', SIX, 3, [1]],
    ['two of ten', SIX, 10, [0, 1]],
    ['one of four, in uneven shares', { code: 'rs', n: 14, k: 10 }, 4, [0]],
  ])('is not waited for with 2k > n: %s', async (_, code, count, hung) => {
    const stores = memoryStores(count);
    const { data, set } = (await version(1, code)).place(stores);
    for (const at of hung) failing(stores[at], /list/, never);
    const reads = [undefined, 'f', set].map((wanted) => decoded(stores, { set: wanted, timeout: Infinity }));
    for (const { bytes, report } of await Promise.all(reads)) {
      expectBytes(bytes, data);
      expect(report.mayHoldNewer).toEqual([]);
    }
  });

  test.each([
    ['hangs', /list/, () => never],
    ['cannot be listed', /list/, refuse],
    ['lists but refuses reads', /read/, refuse],
    ['has a disk that fails every read', /read/, (store) => refuse(store, 'UNREADABLE')],
  ])('is named if it %s', async (_, calls, fault) => {
    const stores = memoryStores(2);
    (await version(1, MIRROR)).place(stores);
    failing(stores[1], calls, fault(stores[1]));
    const options = { timeout: 300 };
    expect((await decoded(stores, options)).report.mayHoldNewer).toEqual(['m1']);
    expect((await verifyStores(stores, options)).mayHoldNewer).toEqual(['m1']);
  });

  test('is named if the other stores of a newer set were emptied', async () => {
    const stores = memoryStores(6);
    (await version(1, SIX)).place(stores.slice(0, 2));
    failing(stores[5], /list/, refuse(stores[5]));
    expect((await decoded(stores)).report.mayHoldNewer).toEqual(['m5']);
  });

  test('is named if it serves an old shard, and refuses the one beside it', async () => {
    const stores = memoryStores(6);
    (await version(1, SIX)).place(stores, undefined, { mark: '-2' });
    (await version(2, SIX)).place(stores);
    for (const store of stores) {
      store.around = (call, effect, file) =>
        call === 'read' && !file.includes('-2') ? refuse(store)() : effect();
    }
    expect((await decoded(stores)).report.mayHoldNewer).toHaveLength(6);
  });

  test('fails the decoding if it shows a newer set of another shape before the end', async () => {
    const stores = memoryStores(6);
    (await version(1, SIX)).place(stores, [2, 3, 4, 5]);
    (await version(2, MIRROR)).place(stores);
    let answer;
    const answering = new Promise((resolve) => {
      answer = resolve;
    });
    for (const store of stores.slice(0, 2)) failing(store, /list/, (effect) => answering.then(effect));
    const ends = [];
    const write = () => answer() ?? sleep(300);
    const sink = { write, close: () => ends.push('close'), abort: () => ends.push('abort') };
    expect((await failure(() => decodeFromStores(stores, sink))).code).toBe('MIXED_SETS');
    expect(ends).toEqual(['abort']);
  });
});

describe('the option `set`', () => {
  test('is an id only from four digits, and the report then says so', async () => {
    const stores = memoryStores(2);
    (await version(undefined, MIRROR, { id: 'db12'.padEnd(32, '0') })).place(stores);
    for (const set of ['d', 'db', 'db1']) {
      expect((await failure(() => decoded(stores, { set }))).code).toBe('NO_SUCH_SET');
    }
    expect((await decoded(stores, { set: 'db12' })).report).toMatchObject({ chosenById: true, name: 'f' });
    expect((await decoded(stores, { set: 'f' })).report).not.toHaveProperty('chosenById');
  });

  test("gives the store's reason for a set that cannot be read, and no other set", async () => {
    const stores = memoryStores(2);
    (await version(undefined, MIRROR, { id: '2026'.padEnd(32, '0') })).place(stores);
    (await version(1, MIRROR)).place(stores, undefined, { name: '2026' });
    for (const store of stores) {
      store.around = (call, effect, file) =>
        call === 'read' && file[0] === '2' ? refuse(store)() : effect();
    }
    expect(await failure(() => decoded(stores, { set: '2026' }))).toMatchObject({
      code: 'DENIED',
      reason: 'archived',
    });
    const only = stores.map((store, at) => ({ store, files: [`2026.${at}.shard`] }));
    expect((await failure(() => decoded(only))).code).toBe('DENIED');
  });

  test.each([true, false])(
    "reads only that set's files, even if it lacks a shard; local: %s",
    async (local) => {
      const stores = memoryStores(6).map((store) => Object.assign(store, { local }));
      const { data } = (await version(1, SIX)).place(stores, [0, 1, 2, 3, 4], { name: '20261220' });
      for (const name of ['20261220.old', '20261221'])
        (await version(2, SIX)).place(stores, undefined, { name });
      expectBytes((await decoded(stores, { set: '20261220' })).bytes, data);
      const read = stores.flatMap(({ reads }) => reads.map(({ file }) => file.slice(0, -'.0.shard'.length)));
      expect(new Set(read)).toEqual(new Set(['20261220']));
    },
  );

  test('finds renamed shards where the named ones are not all there', async () => {
    const stores = memoryStores(6).map((store) => Object.assign(store, { local: true }));
    const set = (await version(1, SIX)).place(stores, [0, 1, 2, 3]);
    stores[4].files.set('renamed', set.files[4]);
    expect((await verifyStores(stores, { set: 'f' })).missing).toEqual([5]);
    stores[3].files.clear();
    stores[4].files.clear();
    set.place(stores, [5], { name: 'g' });
    expectBytes((await decoded(stores, { set: 'f' })).bytes, set.data);
  });
});
