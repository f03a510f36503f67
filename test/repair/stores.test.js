import { expect, test } from 'vitest';
import { repairStores } from '../../bindings/stores/index.js';
import { spread } from '../stores/memory-store.js';
import { expectBytes } from '../support/shards.js';

test.each([
  [{ code: 'clay', n: 14, k: 10 }, [0, 4], 6.75],
  [{ code: 'msr', n: 12, k: 6 }, [3, 10], 20 / 6],
  [{ code: 'mbr', n: 14, k: 10 }, [2, 13], 33 / 13],
])('%j without %j, on stores that assist, moves %d shards', async (code, lost, traffic) => {
  const { stores, report } = await spread(code, { length: 2_700_000, far: true });
  const saved = lost.map((index) => [...stores[index].files.values()][0]);
  for (const index of lost) stores[index].files.clear();
  expect((await repairStores(stores, { scan: false })).methods).toEqual(['regenerate-degraded']);
  for (const [at, index] of lost.entries()) expectBytes([...stores[index].files.values()][0], saved[at]);
  const served = stores.reduce((total, store) => total + store.served, 0);
  expect(served / report.fileSize).toBeLessThan(1.03 * traffic);
});
