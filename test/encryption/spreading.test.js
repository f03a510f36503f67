import { expect, test } from 'vitest';
import { encodeToStores, listSets, repairStores, verifyStores } from '../../bindings/stores/index.js';
import { memoryStores } from '../stores/memory-store.js';

/** Moves the shards of the last store into the first, as a repair does while the last store is away. */
async function crowded(n, k, count) {
  const stores = memoryStores(count);
  await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n, k }, { name: 'f', encrypt: true });
  for (const [name, bytes] of stores.at(-1).files) stores[0].files.set(name, bytes);
  stores.at(-1).files.clear();
  return stores;
}

const verdicts = async (stores) => [
  (await listSets(stores))[0].needsSpreading ?? false,
  (await verifyStores(stores)).needsSpreading,
];

test.each([
  [4, 3, 4],
  [6, 4, 6],
  [8, 5, 4],
])('listing and verifying agree that an encrypted (%i,%i) in %i stores needs spreading', async (...shape) => {
  const stores = await crowded(...shape);
  expect(await verdicts(stores)).toEqual([true, true]);
  await repairStores(stores);
  expect(await verdicts(stores)).toEqual([false, false]);
});
