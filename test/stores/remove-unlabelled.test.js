import { expect, test } from 'vitest';
import { listAllSets, removeSet } from '../../bindings/stores/index.js';
import { failure } from '../support/shards.js';
import { contents, memoryStores } from './memory-store.js';
import { version } from './versions.js';

const CODE = { code: 'rs', n: 4, k: 2 };

/** Four stores in which every file of the set f has been overwritten with zeros. */
async function zeroed() {
  const stores = memoryStores(4);
  const { files } = await version(1, CODE);
  for (const [at, store] of stores.entries())
    store.files.set(`f.${at}.shard`, new Uint8Array(files[at].length));
  return stores;
}

test('a name whose files have all lost their labels can be removed', async () => {
  const stores = await zeroed();
  (await version(1, CODE)).place(stores, undefined, { name: 'g' });
  expect((await listAllSets(stores)).orphans).toHaveLength(4);
  expect((await removeSet(stores, 'f')).removed).toHaveLength(4);
  expect(await listAllSets(stores)).toMatchObject({ orphans: [], sets: [{ name: 'g', state: 'complete' }] });
  expect((await failure(() => removeSet(stores, 'f'))).code).toBe('NO_SUCH_SET');
});

test('an unlabelled file stays unless it is empty or has the size of another', async () => {
  const stores = await zeroed();
  stores[2].files.set('f.2.shard', new Uint8Array(0));
  stores[3].files.set('f.3.shard', new TextEncoder().encode('some notes'));
  expect((await removeSet(stores, 'f')).kept.map(({ name }) => name)).toEqual(['m3/f.3.shard']);
  expect([...contents(stores).keys()]).toEqual(['m3/f.3.shard']);
});
