// A set whose files were copied under a second name goes by one of the two, but is still a version of the other.
import { expect, test } from 'vitest';
import {
  decodeAllSets,
  listSets,
  removeSet,
  repairAllSets,
  repairStores,
} from '../../bindings/stores/index.js';
import { expectBytes, failure } from '../support/shards.js';
import { contents, decoded, expectUntouched, memoryStores } from './memory-store.js';
import { version } from './versions.js';

const CODE = { code: 'rs', n: 5, k: 2 };

/** Stores 3 and 4 missed the newest set of "db". In the other stores, that set was then copied as "backup". */
async function copiedAfterMissedWrite() {
  const stores = memoryStores(5);
  const old = (await version(1, CODE)).place(stores, [3, 4], { name: 'db' });
  const newest = await version(2, CODE);
  for (const name of ['backup', 'db']) newest.place(stores, [0, 1, 2], { name });
  return { stores, old, newest };
}

test('repairAllSets does not rebuild the old set', async () => {
  const { stores, old, newest } = await copiedAfterMissedWrite();
  const { sets } = await repairAllSets(stores);
  expect(sets.find(({ set }) => set === old.set).error?.code).toBe('MIXED_SETS');
  expect(sets.find(({ set }) => set === newest.set).report.repaired).toEqual([3, 4]);
  const oldFiles = [...contents(stores).values()].filter((bytes) =>
    old.files.some((file) => Buffer.compare(file, bytes) === 0),
  );
  expect(oldFiles).toHaveLength(2);
});

test('the name does not fall back on the old set when the newest has too few files of that name', async () => {
  const { stores, old, newest } = await copiedAfterMissedWrite();
  for (const at of [1, 2]) stores[at].files.delete(`db.${at}.shard`);
  const before = contents(stores);
  expect((await failure(() => decoded(stores, { set: 'db' }))).code).toBe('MIXED_SETS');
  expect((await failure(() => repairStores(stores, { set: 'db' }))).code).toBe('MIXED_SETS');
  const { sets } = await decodeAllSets(stores, () => ({ write() {} }));
  expect(sets.find(({ set }) => set === old.set).error?.code).toBe('MIXED_SETS');
  expectUntouched(stores, before);
  for (const { set, data } of [old, newest]) expectBytes((await decoded(stores, { set })).bytes, data);
});

test('one misplaced shard of a newer set does not block a name that can have no newer version', async () => {
  const stores = memoryStores(5);
  const own = (await version(1, CODE)).place(stores);
  (await version(2, CODE)).place(stores, undefined, { name: 'g' }).place(stores, [1]);
  expectBytes((await decoded(stores, { set: 'f' })).bytes, own.data);
  expect((await repairAllSets(stores)).sets.map(({ error }) => error)).toEqual([undefined, undefined]);
});

test('a listing marks the old set as ambiguous', async () => {
  const { stores, old } = await copiedAfterMissedWrite();
  const ambiguous = (await listSets(stores)).filter((listed) => listed.ambiguous);
  expect(ambiguous.map(({ set }) => set)).toEqual([old.set]);
});

test('removing the name keeps and names the files of the set that goes by the other name', async () => {
  const { stores, newest } = await copiedAfterMissedWrite();
  for (const at of [1, 2]) stores[at].files.delete(`db.${at}.shard`);
  const { removed, kept } = await removeSet(stores, 'db');
  expect(removed).toHaveLength(2);
  expect(kept).toEqual([
    { name: `${stores[0].name}/db.0.shard`, reason: expect.stringMatching(/name backup$/) },
  ]);
  expectBytes((await decoded(stores, { set: 'backup' })).bytes, newest.data);
});
