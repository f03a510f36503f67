import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { directoryStore, fileSink, fileSource, openStore, openStores } from '../../dist/node.js';
import { decodeFromStores, encodeToStores, repairStores, verifyStores } from '../../dist/stores.js';
import { temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure } from '../support/shards.js';

const CODE = { code: 'rs', n: 3, k: 2 };

function scene(length) {
  const root = temporaryFolder();
  const at = (path) => join(root, path);
  const data = seeded(1).bytes(length);
  writeFileSync(at('f'), data, { mode: 0o600 });
  return { at, data, stores: ['a', 'b', 'c'].map(at).map(openStore) };
}

test("a program gets the command's threads and modes", async () => {
  const { at, data, stores } = scene(9_000_001);
  let workers = 0;
  const count = () => workers++;
  process.on('worker', count);
  onTestFinished(() => process.off('worker', count));

  const input = await fileSource(at('f'));
  await encodeToStores(input, stores, CODE, { name: 'f', threads: 2 });
  input.close();
  expect(statSync(at('b/f.1.shard')).mode & 0o777).toBe(0o600);
  await decodeFromStores(stores.slice(1), fileSink(at('back')), { threads: 2 });
  expect(workers).toBe(2);
  expectBytes(readFileSync(at('back')), data);
});

test('a selection reads only its files, and a folder under two names is one store', async () => {
  const { at, data, stores } = scene(1000);
  for (const name of ['f', 'g']) await encodeToStores(data, stores, CODE, { name });
  const chosen = await verifyStores(openStores([at('a/g.0.shard'), at('c/g.2.shard')]));
  expect(chosen).toMatchObject({ name: 'g', missing: [1], storesSurvived: 0 });
  const twice = await verifyStores([...stores, directoryStore(`${at('b')}/../a/`)], { set: 'f' });
  expect([twice.stores.length, twice.sources.length, twice.storesSurvived]).toEqual([3, 3, 1]);
});

test('shards rebuilt among named files are spread over their folders', async () => {
  const { data, stores } = scene(1000);
  const { files } = await encodeToStores(data, stores, { code: 'rs', n: 6, k: 3 }, { name: 'f' });
  for (const path of files.splice(3)) rmSync(path);
  expect((await repairStores(openStores(files))).stores.map(({ shards }) => shards)).toEqual([
    [0, 3],
    [1, 4],
    [2, 5],
  ]);
});

test('it keeps to its directory, and removes the directories that an aborted write made', async () => {
  const { at } = scene(0);
  const store = directoryStore(at('new/store'));
  for (const name of ['../f', '..', '']) {
    for (const call of [store.write, store.remove, (to) => store.rename('x', to)]) {
      expect(await failure(() => call.call(store, name))).toBeInstanceOf(RangeError);
    }
  }
  const dropped = await store.write('x');
  await dropped.write(Buffer.from('half'));
  await dropped.abort();
  expect(readdirSync(at('.'))).toEqual(['f']);
});
