// What reports say after stores have been away, were created, or were repaired only in part.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { directoryStore } from '../../bindings/node/index.js';
import {
  encodeToStores,
  repairStores,
  reshapeAllSets,
  StoreError,
  verifyStores,
} from '../../bindings/stores/index.js';
import { temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { failing, flip, heal, memoryStore, memoryStores, spread } from './memory-store.js';

const away = () => Promise.reject(new StoreError('UNREACHABLE', 'store', 'it is away'));

test('reshapeAllSets does not count a directory that it created as unchecked', async () => {
  const root = temporaryFolder();
  const stores = ['a', 'b', 'c', 'new'].map((name) => directoryStore(join(root, name)));
  for (const name of ['x', 'y']) {
    await encodeToStores(new Uint8Array(100), stores.slice(0, 3), { code: 'rs', n: 3, k: 2 }, { name });
  }
  const silent = memoryStore('silent');
  failing(silent, /./, away);
  const report = await reshapeAllSets(
    [...stores, silent],
    { code: 'rs', n: 4, k: 3 },
    { output: stores.slice(3) },
  );
  expect(report.sets.map(({ error }) => error)).toEqual([undefined, undefined]);
  expect(report.unchecked.map(({ name }) => name)).toEqual(['silent']);
  expect(report.skipped.map(({ name }) => name)).toEqual(['silent']);
});

test.each([
  { count: 4, n: 4, k: 2, returning: 3, reversed: false },
  { count: 4, n: 4, k: 2, returning: 0, reversed: true },
  { count: 5, n: 4, k: 2, returning: 3, reversed: false },
  { count: 4, n: 8, k: 4, returning: 3, reversed: false },
])('the duplicate is the copy that a repair made while a store was away: %j', async (shape) => {
  const { count, n, k, returning, reversed } = shape;
  const { stores } = await spread({ code: 'rs', n, k }, { count, length: 1000 });
  failing(stores[returning], /./, away);
  const copies = (await repairStores(stores)).written.map(({ path }) => path);
  heal(stores[returning]);
  for (const operation of [verifyStores, repairStores]) {
    const { sources } = await operation(reversed ? stores.toReversed() : stores);
    const duplicates = sources.filter(({ status }) => status === 'duplicate').map(({ name }) => name);
    expect(duplicates.sort()).toEqual(copies.sort());
  }
});

test('storesToDecrypt counts the files that a partial repair has written', async () => {
  const stores = memoryStores(5);
  const options = { name: 'f', encrypt: true, pieceSize: 4096 };
  await encodeToStores(seeded(1).bytes(200_000), stores, { code: 'rs', n: 5, k: 3 }, options);
  for (const index of [0, 1]) flip(stores[index], `f.${index}.shard`);
  const remaining = stores.slice(0, 4);
  const report = await repairStores(remaining, { partial: true });
  expect(report.gaps).not.toEqual([]);
  expect(report.written.map(({ index }) => index)).toContain(4);
  expect((await verifyStores(remaining)).storesToDecrypt).toBe(2);
  expect(report).toMatchObject({ storesToDecrypt: 2, lessProtected: true });
});
