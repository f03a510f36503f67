import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { cachedCode } from '../../bindings/codec/compiled-cache.js';
import * as library from '../../bindings/index.js';
import { splitWithThreads } from '../../bindings/shards/split.js';
import {
  decodeAllSets,
  encodeToStores,
  listSets,
  openFromStores,
  removeSuperseded,
  repairStores,
  reshapeStores,
  verifyStores,
} from '../../bindings/stores/index.js';
import { storesToDecode } from '../../bindings/stores/placement/survival.js';
import { readLabel } from '../format/second-reader.js';
import { forgeLabel, memorySink } from '../shards/support.js';
import { contents, decoded, failing, flip, memoryStores } from '../stores/memory-store.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure } from '../support/shards.js';
import { alteredAlone, forge, KEY } from './support.js';

const RS = { code: 'rs', n: 5, k: 3 };
const data = seeded(24).bytes(150_000);
const lies = seeded(25).bytes(150_000);
const OTHER_KEY = seeded(33).bytes(32);

async function stored(options, { code = RS, count = code.n, ...abilities } = {}) {
  const stores = memoryStores(count, abilities);
  const report = await encodeToStores(data, stores, code, { name: 'f', ...options });
  const files = [...contents(stores).values()].sort((a, b) => readLabel(a).index - readLabel(b).index);
  return { stores, report, files };
}

/** All the files, as text: `toEqual` takes seconds to compare large arrays byte by byte. */
const snapshot = (stores) =>
  new Map([...contents(stores)].map(([path, bytes]) => [path, Buffer.from(bytes).toString('base64')]));

const tamperers = ({ stores }) => stores.filter(({ tampered }) => tampered).map(({ name }) => name);

describe('reading and reports', () => {
  test('any k stores decrypt a set with no key', async () => {
    const { stores, report } = await stored({ encrypt: true });
    const fields = { encrypted: true, storesToDecrypt: 3, byteLength: data.length };
    expect(report).toMatchObject(fields);
    expect(await verifyStores(stores)).toMatchObject({ ...fields, survivingBytes: data.length });
    expect(await listSets(stores)).toMatchObject([fields]);
    expectBytes((await decoded(stores.slice(2))).bytes, data);
    expectBytes((await decoded(stores, { offset: 70_000, length: 9 })).bytes, data.subarray(70_000, 70_009));
    expect(await failure(() => decoded(stores.slice(3)))).toMatchObject({ code: 'TOO_FEW_SHARDS' });
  });

  test('a key is needed to read, and not to verify or repair', async () => {
    const { stores, report, files } = await stored(
      { key: KEY },
      { code: { code: 'clay', n: 6, k: 4 }, far: true },
    );
    expect(report).toMatchObject({ keyRequired: true });
    expect(report).not.toHaveProperty('storesToDecrypt');
    stores[1].files.clear();
    expect(await verifyStores(stores)).toMatchObject({ missing: [1], survivingBytes: data.length });
    expect(await repairStores(stores)).toMatchObject({ repaired: [1], methods: ['regenerate'] });
    expectBytes(stores[1].files.get('f.1.shard'), files[1]);

    expect(await failure(() => decoded(stores))).toMatchObject({ code: 'KEY_REQUIRED' });
    expect(await failure(() => openFromStores(stores, { key: OTHER_KEY }))).toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
    const opened = await openFromStores(stores, { key: KEY });
    expectBytes(await opened.read(100_000, 50_000), data.subarray(100_000));
    opened.close();
    const sink = memorySink();
    const open = ({ secret }) => secret && sink;
    await decodeAllSets(stores, open, { key: KEY });
    expectBytes(sink.bytes(), data);
  });

  test.each([
    [RS, [[0], [1], [2], [3], [4]], 3],
    [RS, [[0, 3], [1, 4], [2]], 2],
    [RS, [[0, 1], [0, 1], [0], [1], [2]], 2],
    [RS, [[0], [0], [1], [1]], undefined],
    // A local group and its parity have only two pieces of information between them.
    [{ code: 'lrc', k: 4, parities: 1, groups: 2, construction: 'azure' }, [[0, 1, 5], [2], [3], [6]], 3],
  ])('storesToDecrypt of %j in %j is %s', (code, holdings, count) => {
    expect(storesToDecode(cachedCode(code).code, holdings)).toBe(count);
  });
});

describe.each([2, 6])('%i of six hosts run a release that cannot read version 2', (count) => {
  const refusal = () => Promise.reject(new library.ShardError('UNSUPPORTED_FORMAT', 'upgrade it'));

  async function onOldHosts() {
    const set = await stored({ encrypt: true }, { code: { code: 'clay', n: 6, k: 4 }, far: true });
    for (const store of set.stores.slice(0, count)) failing(store, /scan|assist/, refusal);
    return set;
  }

  test('a scan fetches their files, and finds damage there', async () => {
    const { stores } = await onOldHosts();
    flip(stores[1], 'f.1.shard');
    const report = await verifyStores(stores);
    expect(report).toMatchObject({ recoverable: true, missing: [], damaged: [1] });
    expect(report.stores.filter(({ problem }) => problem)).toEqual([]);
  });

  test.each([true, false])('a repair fetches from them; scan: %s', async (scan) => {
    const { stores, files } = await onOldHosts();
    stores[5].files.clear();
    const report = await repairStores(stores, { scan });
    expect(report).toMatchObject({
      repaired: [5],
      missing: [5],
      ...(count === 2 && { methods: ['regenerate'] }),
    });
    expectBytes(stores[5].files.get('f.5.shard'), files[5]);
  });
});

describe('placement', () => {
  const WIDE = { code: 'rs', n: 4, k: 2 };

  test.each([
    [WIDE, 2],
    [{ code: 'rs', n: 3, k: 1 }, 3],
  ])('%j over %i stores needs a key', async (code, count) => {
    const stores = memoryStores(count);
    const error = await failure(() => encodeToStores(data, stores, code, { name: 'f', encrypt: true }));
    expect(error).toMatchObject({
      code: 'UNSAFE_PLACEMENT',
      message: expect.stringContaining('can decrypt'),
    });
    expect(contents(stores).size).toBe(0);
    await encodeToStores(data, stores, code, { name: 'f', key: KEY });
  });

  test('a repair never gives a store its k-th shard', async () => {
    const { stores } = await stored({ encrypt: true }, { code: WIDE });
    const left = stores.slice(1);
    const before = snapshot(left);
    for (const options of [{}, { allowDisclosure: true }, { output: left[0] }]) {
      expect(await failure(() => repairStores(left, options))).toMatchObject({ code: 'UNSAFE_PLACEMENT' });
    }
    expect(snapshot(left)).toEqual(before);
  });

  test('a repair may double up below k, and reports what that costs', async () => {
    const { stores } = await stored({ encrypt: true });
    const left = stores.slice(1);
    expect(await repairStores(left)).toMatchObject({
      repaired: [0],
      storesToDecrypt: 2,
      lessProtected: true,
    });
    left[1].files.delete('f.2.shard');
    expect(await repairStores(left)).not.toHaveProperty('lessProtected');
  });

  test('a set in a single store is written and repaired there', async () => {
    const { stores, report } = await stored({ encrypt: true }, { count: 1 });
    expect(report.storesToDecrypt).toBe(1);
    stores[0].files.delete('f.0.shard');
    expect((await repairStores(stores)).repaired).toEqual([0]);
  });
});

describe('reshape', () => {
  const CLAY = { code: 'clay', n: 5, k: 3 };

  test('keeps a set encrypted, even if one store says that it is plain', async () => {
    const { stores, files } = await stored({ encrypt: true });
    const text = readLabel(files[0]).text.split(' ')[0];
    stores[0].files.set('f.0.shard', forge(library, files, () => lies, { version: 1, text })[0]);
    expect(await reshapeStores(stores, CLAY)).toMatchObject({ encrypted: true, storesToDecrypt: 3 });
    expectBytes((await decoded(stores)).bytes, data);
    await expect(reshapeStores(stores, RS, { encrypt: false })).rejects.toThrow(TypeError);
  });

  test('needs the key and keeps it, unless a new one is given', async () => {
    const { stores } = await stored({ key: KEY });
    const before = snapshot(stores);
    expect(await failure(() => reshapeStores(stores, CLAY))).toMatchObject({ code: 'KEY_REQUIRED' });
    expect(snapshot(stores)).toEqual(before);
    expect(await reshapeStores(stores, CLAY, { key: KEY })).toMatchObject({ keyRequired: true });
    await reshapeStores(stores, RS, { key: KEY, newKey: OTHER_KEY });
    expectBytes((await decoded(stores, { key: OTHER_KEY })).bytes, data);
  });

  test('encrypts a plain set, and refuses a shape that one store could decrypt', async () => {
    const { stores } = await stored({});
    expect(await reshapeStores(stores, RS, { encrypt: true })).toMatchObject({ encrypted: true });
    expect(await failure(() => reshapeStores(stores, { code: 'rs', n: 5, k: 1 }))).toMatchObject({
      code: 'UNSAFE_PLACEMENT',
    });
    expectBytes((await decoded(stores)).bytes, data);
  });
});

describe('one store that tampers', () => {
  test.each([{ encrypt: true }, { key: KEY }])(
    'is passed over and named, with all its shards (%#)',
    async (options) => {
      const { stores, files } = await stored(options, { code: { code: 'rs', n: 6, k: 4 }, count: 3 });
      stores[0].files.set('f.3.shard', alteredAlone(library, files, 5));
      const { bytes, report } = await decoded(stores, { key: options.key });
      expectBytes(bytes, data);
      expect(tamperers(report)).toEqual(['m0']);
      expect(report.damaged).toEqual([0, 3]);

      const before = snapshot(stores);
      expect(await failure(() => repairStores(stores))).toMatchObject({ code: 'DIGEST_MISMATCH' });
      expect(snapshot(stores)).toEqual(before);
    },
  );

  /** A newer set of the same name, wholly in the first store. */
  async function plant(stores, options) {
    const [scratch] = memoryStores(1);
    await sleep(2);
    await encodeToStores(lies, [scratch], RS, { name: 'f', ...options });
    stores[0].files.clear();
    for (const [name, bytes] of scratch.files) stores[0].files.set(name, bytes);
  }

  test.each([{}, { encrypt: true }])('does not win by planting a newer set (%j)', async (planted) => {
    const { stores, report } = await stored({ encrypt: true });
    await plant(stores, planted);
    const before = snapshot(stores);
    expect((await removeSuperseded(stores)).refused).toMatchObject([
      { name: 'f', error: { code: 'MIXED_SETS' } },
    ]);
    expect(snapshot(stores)).toEqual(before);
    expectBytes((await decoded(stores, { set: report.set })).bytes, data);

    // Nor by answering before the honest stores do.
    for (const store of stores.slice(1)) failing(store, /list/, (effect) => sleep(400).then(effect));
    expect(await failure(() => decoded(stores, { set: 'f' }))).toMatchObject({ code: 'MIXED_SETS' });
  });

  test('with a key, the newest set is taken, and a planted one is refused', async () => {
    const { stores } = await stored({ key: KEY });
    await plant(stores, { encrypt: true });
    expect(await failure(() => decoded(stores, { key: KEY }))).toMatchObject({
      code: 'AUTHENTICATION_FAILED',
    });
    await plant(stores, { key: KEY });
    expectBytes((await decoded(stores, { key: KEY })).bytes, lies);
  });

  test('an older encrypted set that cannot be decoded is superseded as usual', async () => {
    const { stores, report } = await stored({ encrypt: true });
    const stale = stores[4].files.get('f.4.shard');
    await encodeToStores(lies, stores, RS, { name: 'f', encrypt: true, overwrite: true });
    stores[4].files.set('f.4.shard', stale);
    expect((await decoded(stores)).report.superseded).toMatchObject([{ set: report.set }]);
  });

  test.each(['encrypted', 'plain'])('does not win with a whole %s set under the same id', async (kind) => {
    const { stores, report } = await stored({ encrypt: true });
    const options = { encrypt: kind === 'encrypted' };
    const sinks = Array.from({ length: 5 }, memorySink);
    await splitWithThreads(undefined, lies, sinks, RS, options, { set: report.set });
    // Twice over, so that its labels are the majority.
    for (const [index, sink] of sinks.entries()) {
      stores[0].files.set(`f.${index}.shard`, sink.bytes());
      stores[0].files.set(`f.${index}-2.shard`, sink.bytes());
    }
    for (const store of stores.slice(2)) failing(store, /list/, (effect) => sleep(400).then(effect));
    const { bytes, report: found } = await decoded(stores);
    expectBytes(bytes, data);
    expect(tamperers(found)).toEqual(['m0']);
  });
});

describe('one store that forges', () => {
  async function forgeWhole(store, id, options, { code = RS, cut } = {}) {
    const sinks = Array.from({ length: code.n }, memorySink);
    await splitWithThreads(undefined, lies, sinks, code, options, { set: id });
    for (const [index, sink] of sinks.entries())
      store.files.set(`f.${index}.shard`, sink.bytes().subarray(0, cut));
  }

  test('does not win by answering first when the set is chosen by its id', async () => {
    const { stores, report } = await stored({ encrypt: true });
    await forgeWhole(stores[0], report.set, {});
    // An id is first looked up as a name. The honest stores answer that at once, and are slow to list everything.
    for (const store of stores.slice(1)) {
      let listings = 0;
      failing(store, /list/, (effect) => (listings++ === 0 ? effect() : sleep(800).then(effect)));
    }
    expectBytes((await decoded(stores, { set: report.set })).bytes, data);
  });

  test('does not win with a set that has lost its end', async () => {
    const { stores, report } = await stored({ encrypt: true });
    await forgeWhole(stores[0], report.set, { encrypt: true }, { code: { ...RS, n: 10 }, cut: -2000 });
    expectBytes((await decoded(stores, { partial: true })).bytes, data);
  });

  test("does not win with a set that is named as the true one's id", async () => {
    const { stores, report } = await stored({ encrypt: true });
    await encodeToStores(lies, [stores[0]], RS, { name: report.set });
    expect(await failure(() => decoded(stores, { set: report.set }))).toMatchObject({ code: 'MIXED_SETS' });
  });

  test.each([
    ['no labels', (label) => new Uint8Array(label.size)],
    ['labels that fit no set', (label) => forgeLabel({ ...label, p: 4000 })],
  ])('does not win with files that have %s', async (_, relabel) => {
    const { stores, report, files } = await stored({ encrypt: true });
    const { size } = readLabel(files[0]);
    for (const at of [0, 1, 2]) stores[at].files.clear();
    stores[1].files.set('f.2.shard', files[2]);
    await forgeWhole(stores[0], report.set, { encrypt: true });
    for (const index of [3, 4]) stores[0].files.delete(`f.${index}.shard`);
    for (const index of [0, 1]) {
      const file = stores[0].files.get(`f.${index}.shard`);
      const trailer = readLabel(file, true);
      file.set(relabel({ ...trailer, kind: 0, length: 0 }));
      file.set(relabel({ ...trailer, kind: 1 }), file.length - size);
    }
    expectBytes((await decoded(stores)).bytes, data);
  });

  test('cannot rename the set with copies of its shard', async () => {
    const { stores, files } = await stored({ encrypt: true });
    for (let copy = 2; copy < 8; copy++) stores[0].files.set(`g.0-${copy}.shard`, files[0]);
    expect(await listSets(stores)).toMatchObject([{ name: 'f' }]);
  });
});

test('replacing a set by a less protected one is reported', async () => {
  const { stores } = await stored({ key: KEY });
  const replace = async (options) =>
    (await encodeToStores(data, stores, RS, { name: 'f', overwrite: true, ...options })).lessProtected;
  const results = [];
  for (const options of [{ key: KEY }, { encrypt: true }, {}, {}]) results.push(await replace(options));
  expect(results).toEqual([undefined, true, true, undefined]);
});
