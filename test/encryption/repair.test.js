// A repair has no key. One dishonest store must not be able to make it destroy, forge or disclose a set.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { splitWithThreads } from '../../bindings/shards/split.js';
import { encodeToStores, repairAllSets, repairStores } from '../../bindings/stores/index.js';
import { readLabel } from '../format/second-reader.js';
import { flipped, forgeLabel, memorySink } from '../shards/support.js';
import { contents, decoded, expectContents, memoryStores } from '../stores/memory-store.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure } from '../support/shards.js';
import { forge, KEY } from './support.js';

const RS = { code: 'rs', n: 5, k: 3 };
const data = seeded(24).bytes(9000);
const forgery = seeded(25).bytes(9000);

async function stored(options, code = RS) {
  const stores = memoryStores(code.n);
  const { set } = await encodeToStores(data, stores, code, { name: 'f', pieceSize: 640, ...options });
  return { stores, set, files: stores.map(({ files }, index) => files.get(`f.${index}.shard`)) };
}

/** The shards with one byte of the second stripe changed. It is in the last piece, so shards 0 and 1 stay as they are. */
function withChangedByte(files) {
  return forge(library, files, (bytes) => flipped(bytes, 2 * (3 * 640 - 8) - 1));
}

async function expectRefusal(stores, code, options) {
  const before = contents(stores);
  expect(await failure(() => repairStores(stores, options))).toMatchObject({ code });
  expectContents(stores, before);
}

test.each([
  ['a plain set', { encrypt: true }, {}, data.length],
  ['a plain set, for one with a key', { key: KEY }, {}, data.length],
  ['an encrypted set', { encrypt: true }, { encrypt: true }, data.length],
  ['a shorter set', { encrypt: true }, { encrypt: true }, 5000],
])('%s under the same id does not replace the honest shards', async (_, options, forged, length) => {
  const { stores, set } = await stored(options);
  const sinks = Array.from({ length: RS.n }, memorySink);
  const input = forgery.subarray(0, length);
  await splitWithThreads(undefined, input, sinks, RS, { pieceSize: 640, ...forged }, { set });
  for (const [index, sink] of sinks.entries()) stores[0].files.set(`f.${index}.shard`, sink.bytes());
  await expectRefusal(stores, 'DIGEST_MISMATCH');
  expectBytes((await decoded(stores, { key: options.key })).bytes, data);
});

test('a store with two shards does not outvote the one honest shard that contradicts them', async () => {
  const { stores, files } = await stored({ key: KEY });
  stores[3].files.clear();
  const altered = withChangedByte(files);
  for (const index of [2, 3]) stores[2].files.set(`f.${index}.shard`, altered[index]);
  await expectRefusal(stores, 'DIGEST_MISMATCH');
  expectBytes((await decoded(stores, { key: KEY })).bytes, data);
});

test('a file that contradicts enough other stores is replaced', async () => {
  const { stores, files } = await stored({ encrypt: true });
  const text = readLabel(files[0]).text.split(' ')[0];
  const asPlain = forge(library, files, () => forgery, { version: 1, text })[0];
  for (const [index, file] of [
    [0, asPlain],
    [4, withChangedByte(files)[4]],
  ]) {
    stores[index].files.set(`f.${index}.shard`, file);
    expect((await repairStores(stores)).repaired).toEqual([index]);
    expectBytes(stores[index].files.get(`f.${index}.shard`), files[index]);
  }
});

test('a store does not get k shards by making up damaged files', async () => {
  const { stores, files } = await stored({ encrypt: true });
  const trailer = readLabel(files[0], true);
  for (const index of [1, 2]) {
    const file = Buffer.from(files[0]);
    file.set(forgeLabel({ ...trailer, kind: 0, index, length: 0 }));
    file.set(forgeLabel({ ...trailer, kind: 1, index }), file.length - trailer.size);
    stores[0].files.set(`f.${index}.shard`, file);
  }
  await expectRefusal(stores, 'UNSAFE_PLACEMENT');

  stores[4].files.clear();
  expect((await repairStores(stores)).written).toMatchObject([{ path: 'm4/f.4.shard' }]);
});

test('a store does not get more shares of a secret by making up a damaged file', async () => {
  const { stores, files } = await stored({}, { code: 'ramp', n: 5, k: 3, privacy: 1 });
  // Local stores that hold k shares may be read here, so only the rule for what one store holds applies.
  const local = stores.map((store) => Object.assign(store, { local: true }));
  const trailer = readLabel(files[0], true);
  const file = Buffer.from(files[0]);
  file.set(forgeLabel({ ...trailer, kind: 0, index: 1, length: 0 }));
  file.set(forgeLabel({ ...trailer, kind: 1, index: 1 }), file.length - trailer.size);
  stores[0].files.set('f.1.shard', file);
  await expectRefusal(local, 'WOULD_DISCLOSE_SECRET');

  await repairStores(local, { allowDisclosure: true });
  expectBytes(stores[0].files.get('f.1.shard'), files[1]);
});

test('a planted set is not spread to the honest stores', async () => {
  const { stores, set } = await stored({ encrypt: true });
  const [scratch] = memoryStores(1);
  await sleep(2);
  const planted = await encodeToStores(forgery, [scratch], RS, { name: 'f' });
  stores[0].files.clear();
  for (const [name, bytes] of scratch.files) stores[0].files.set(name, bytes);
  const honest = contents(stores.slice(1));
  const { sets } = await repairAllSets(stores);
  expect(sets).toMatchObject([
    { set: planted.set, error: { code: 'MIXED_SETS' } },
    { set, report: { repaired: [0] } },
  ]);
  expectContents(stores.slice(1), honest);
});
