import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  encodeToStores,
  openFromStores,
  StoreError,
  verifyAllSets,
  verifyStores,
} from '../../bindings/stores/index.js';
import { expectBytes, failure } from '../support/shards.js';
import { decoded, failing, flip, heal, never, SIX, spread } from './memory-store.js';

const served = (stores) => stores.reduce((total, store) => total + store.served, 0);

test('decoding reads k shards, each byte once, and counts what moved', async () => {
  const { stores, data, report: set } = await spread(SIX, { length: 2_000_000 });
  const { bytes, report } = await decoded(stores);
  expectBytes(bytes, data);
  expect(report).toMatchObject({ name: 'f', storesSurvived: 2, traffic: { bytesReceived: served(stores) } });
  expect(served(stores)).toBeLessThan(4 * set.fileSize + 2000);
});

test('stores that never answer are not waited for', async () => {
  const { stores, data } = await spread(SIX);
  failing(stores[0], /list/, never);
  failing(stores[1], /read/, never);
  const { bytes, report } = await decoded(stores, { timeout: Infinity });
  expectBytes(bytes, data);
  expect(report.damaged).toEqual([]);
  expect(report.skipped.map(({ name }) => name)).toEqual(['m0', 'm1/f.1.shard']);
});

test('a slow store is waited for once the others prove too few', async () => {
  const { stores, data } = await spread(SIX, { length: 9_000_000 });
  stores[5].files.clear();
  flip(stores[1], 'f.1.shard', 0.95);
  // It answers only after the decoding has begun.
  failing(stores[0], /list/, async (effect) => {
    while (stores[2].served < 2_000_000) await sleep(20);
    return effect();
  });
  expectBytes((await decoded(stores, { offset: 5 })).bytes, data.subarray(5));
});

test('ranges, and a set opened once', async () => {
  const { stores, data, report } = await spread(SIX, { length: 3_000_000 });
  stores[1].files.clear();
  expectBytes(
    (await decoded(stores, { offset: 1_500_000, length: 4096 })).bytes,
    data.subarray(1_500_000, 1_504_096),
  );
  expect(served(stores)).toBeLessThan(3 * report.stripeSize);

  const opened = await openFromStores(stores);
  expect(opened).toMatchObject({ name: 'f', size: data.length });
  for (const offset of [2_999_000, 0, 70_000]) {
    expectBytes(await opened.read(offset, 1000), data.subarray(offset, offset + 1000));
  }
  expect(opened.report().missing).toEqual([1]);
  opened.close();
  expect((await failure(() => opened.read(0, 1))).message).toMatch(/closed/);
});

test('an open set can be read again as soon as an outage is over', async () => {
  const { stores, data } = await spread(SIX);
  const opened = await openFromStores(stores);
  for (const store of stores)
    failing(store, /read/, () => Promise.reject(new StoreError('UNREACHABLE', store.name, 'no route')));
  for (const offset of [0, 1, 2])
    expect((await failure(() => opened.read(offset, 1))).code).toBe('TOO_FEW_SHARDS');
  heal(...stores);
  expectBytes(await opened.read(0, 100), data.subarray(0, 100));
  opened.close();
});

test('too few stores: the error says which failed, and why', async () => {
  const { stores } = await spread(SIX);
  for (const store of stores.slice(3)) failing(store, /list/, () => Promise.reject(new Error('refused')));
  const { code, details } = await failure(() => decoded(stores));
  expect(code).toBe('TOO_FEW_SHARDS');
  expect(details.skipped).toEqual(['m3', 'm4', 'm5'].map((name) => ({ name, reason: 'refused' })));
  expect((await failure(() => decoded(stores.slice(3)))).message).toBe('m3: refused');
});

test('a name spares reading the labels of other sets', async () => {
  const { stores, data } = await spread(SIX);
  await encodeToStores(data.subarray(7), stores, SIX, { name: 'other' });
  expectBytes((await decoded(stores, { set: 'other' })).bytes, data.subarray(7));
  expect(stores[0].reads.filter(({ file }) => file.startsWith('f'))).toEqual([]);
  expect((await failure(() => decoded(stores))).details.sets.map(({ name }) => name)).toEqual(['f', 'other']);
  expect((await failure(() => decoded(stores, { set: 'third' }))).code).toBe('NO_SUCH_SET');
});

test('verify scans where the shards live, and fetches them only when that cannot decide', async () => {
  const { stores, report: set } = await spread(SIX, { length: 1_000_000, far: true });
  flip(stores[0], 'f.0.shard', 0.1);
  expect(await verifyStores(stores)).toMatchObject({ damaged: [0], recoverable: true, storesSurvived: 1 });
  expect(served(stores)).toBeLessThan(set.fileSize / 50);
  for (const at of [1, 2]) flip(stores[at], `f.${at}.shard`, 0.3 * at);
  expect(await verifyStores(stores)).toMatchObject({
    damaged: [0, 1, 2],
    recoverable: true,
    storesSurvived: 0,
  });
  for (const at of [1, 2]) flip(stores[at], `f.${at}.shard`, 0.1);
  expect((await verifyStores(stores)).recoverable).toBe(false);
});

test.each([false, true])('a store that falls silent during the scan is not damaged; far: %s', async (far) => {
  const { stores } = await spread(SIX, { far });
  stores[4].around = (call, effect) => (call === 'scan' || stores[4].served > 400 ? never() : effect());
  const report = await verifyStores(stores, { timeout: 50 });
  expect(report).toMatchObject({
    damaged: [],
    missing: [4],
    unreachable: [4],
    recoverable: true,
    storesSurvived: 1,
  });
  expect(report.stores[4].problem.message).toMatch(/^m4: no answer/);
});

test('a scrub carries on past a lost set, and names shards that belong to none', async () => {
  const { stores, data } = await spread(SIX);
  await encodeToStores(data, stores, SIX, { name: 'g' });
  for (const [at, store] of stores.entries())
    store.files.set(`f.${at}.shard`, store.files.get(`f.${at}.shard`).slice(0, 500));
  stores[0].files.set('h.0.shard', new Uint8Array(100)).set('notes', new Uint8Array(100));
  const seen = [];
  const { sets, orphans } = await verifyAllSets(stores, { onSet: ({ name }) => seen.push(name) });
  expect(seen).toEqual(['f', 'g']);
  expect(sets).toMatchObject([{ error: { code: 'DAMAGED_SHARD' } }, { report: { recoverable: true } }]);
  expect(orphans.map(({ name }) => name)).toEqual(['m0/h.0.shard']);
});
