import { describe, expect, test } from 'vitest';
import { split } from '../../bindings/index.js';
import {
  encodeToStores,
  listSets,
  reshapeAllSets,
  reshapeStores,
  verifyStores,
} from '../../bindings/stores/index.js';
import { relabelled, shapeOf } from '../shards/support.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure } from '../support/shards.js';
import {
  broken,
  contents,
  decoded,
  expectUntouched,
  failing,
  flip,
  memoryStore,
  memoryStores,
  SIX,
  spread,
} from './memory-store.js';

const FOUR = { code: 'rs', n: 4, k: 3 };
const moreStores = (...names) => names.map((name) => memoryStore(name));

describe('in place', () => {
  test.each([
    [0, true],
    [1, false],
    [5_000_000, true],
  ])('%i bytes move from four stores to six; the stores rename: %s', async (length, renames) => {
    const { data, stores, report: old } = await spread(FOUR, { length, renames });
    stores.push(...moreStores('e', 'f'));
    const progress = [];
    const onProgress = ({ done }) => progress.push(done);
    const report = await reshapeStores(stores, { code: 'clay', n: 6, k: 4 }, { onProgress });
    expect(report).toMatchObject({
      name: 'f',
      byteLength: length,
      storesSurvived: 2,
      original: { set: old.set },
    });
    expect(report.created > old.created).toBe(true);
    expect([...contents(stores).keys()]).toEqual(report.files);
    expect(progress).toEqual(progress.toSorted((a, b) => a - b));
    expectBytes((await decoded(stores.slice(2))).bytes, data);
  });

  test('damage that can be worked around does not reach the new set', async () => {
    const { data, stores } = await spread(SIX);
    flip(stores[0], 'f.0.shard');
    stores[1].files.clear();
    const { original } = await reshapeStores(stores, ({ info }) => info.spec);
    expect(original).toMatchObject({ damaged: [0], missing: [1] });
    expect(await verifyStores(stores)).toMatchObject({ damaged: [], missing: [] });
    expectBytes((await decoded(stores)).bytes, data);
  });

  test.each([0, 0.5, 1])(
    'a stripe that is lost at %d of the way leaves every file as it was',
    async (fraction) => {
      const { stores } = await spread(SIX, { length: 1_500_000 });
      for (const [index, { files }] of stores.slice(0, 3).entries()) {
        const file = files.get(`f.${index}.shard`);
        const { stripes } = shapeOf(file);
        const { start, sums } = stripes[Math.floor(fraction * (stripes.length - 1))];
        file.fill(index + 1, start, sums);
      }
      const before = contents(stores);
      expect((await failure(() => reshapeStores(stores, FOUR))).code).toBe('TOO_FEW_SHARDS');
      expectUntouched(stores, before);
      expect(stores.flatMap(({ unfinished }) => [...unfinished])).toEqual([]);
    },
  );

  const withoutEnd = (file) => file.subarray(0, -5000);
  const withLength = (length) => (file) => relabelled(file, {}, { length });
  test.each([
    ['no length', withoutEnd],
    ['a length of 0', withLength(0)],
    ['too short a length', withLength(49_999)],
    ['too long a length', withLength(50_001)],
  ])('labels with %s never shorten the data', async (_, change) => {
    const withChanged = async (count) => {
      const set = await spread(SIX);
      for (const [at, { files }] of set.stores.slice(0, count).entries())
        files.set(`f.${at}.shard`, change(files.get(`f.${at}.shard`)));
      return set;
    };
    const one = await withChanged(1);
    await reshapeStores(one.stores, FOUR);
    expectBytes((await decoded(one.stores)).bytes, one.data);

    const { stores } = await withChanged(6);
    const before = contents(stores);
    expect((await failure(() => reshapeStores(stores, FOUR))).name).toBe('ShardError');
    expectUntouched(stores, before);
  });

  test('a store that fails to take its shard, or an abort, leaves every file as it was', async () => {
    const { stores, whole } = await spread(SIX);
    failing(stores[2], /write/, broken);
    expect((await failure(() => reshapeStores(stores, FOUR))).message).toBe('m2: the cable is out');
    const control = new AbortController();
    failing(stores[2], /write/, () => control.abort('enough'));
    expect(await failure(() => reshapeStores(stores, FOUR, { signal: control.signal }))).toBe('enough');
    expectUntouched(stores, whole);
  });

  test('a version that is stored meanwhile is not replaced by the older data', async () => {
    const { stores } = await spread(SIX);
    const newer = seeded(2).bytes(100);
    const direct = stores.map((store) => ({ ...store }));
    let nightlyJob;
    stores[0] = {
      ...stores[0],
      async write(...args) {
        const sink = await direct[0].write(...args);
        const prepare = () =>
          (nightlyJob ??= encodeToStores(newer, direct, SIX, { name: 'f', overwrite: true }));
        return { ...sink, prepare };
      },
    };
    expect((await failure(() => reshapeStores(stores, FOUR))).message).toMatch(/another run has stored f/);
    expectBytes((await decoded(stores)).bytes, newer);
  });

  test('a set is not reshaped while a store that is away may hold a newer one, unless chosen by id', async () => {
    const { stores, report } = await spread({ code: 'rs', n: 2, k: 1 });
    failing(stores[1], /./, broken);
    const reshape = (set) => reshapeStores(stores, report.spec, { set, allowMissing: 1 });
    expect((await failure(() => reshape('f'))).message).toMatch(/^m1: .* may hold a newer version/);
    expect((await reshape(report.set)).missing).toEqual([1]);
  });

  test('going back to a superseded set takes overwrite', async () => {
    const { data, stores, report, whole } = await spread(SIX);
    await encodeToStores(new Uint8Array(9), stores, SIX, { name: 'f', overwrite: true });
    for (const [at, { files }] of stores.entries())
      files.set(`f.${at}-2.shard`, whole.get(`m${at}/f.${at}.shard`));
    expect((await failure(() => reshapeStores(stores, SIX, { set: report.set }))).code).toBe('OUTPUT_EXISTS');
    await reshapeStores(stores, SIX, { set: report.set, overwrite: true });
    expect(contents(stores).size).toBe(6);
    expectBytes((await decoded(stores)).bytes, data);
  });

  test('a secret stays hidden, unless the caller consents', async () => {
    const { data, stores, whole } = await spread({ code: 'ramp', n: 4, k: 2 }, { length: 100 });
    expect((await failure(() => reshapeStores(stores, FOUR))).code).toBe('WOULD_DISCLOSE_SECRET');
    expectUntouched(stores, whole);
    await reshapeStores(stores, { code: 'ramp', n: 4, k: 3 });
    await reshapeStores(stores, FOUR, { allowDisclosure: true });
    expectBytes((await decoded(stores)).bytes, data);
  });
});

describe('with an output', () => {
  test('the original stays, and a set of that name in the output takes overwrite', async () => {
    const { data, stores, whole } = await spread(SIX);
    const readOnly = stores.map(({ name, list }) => ({ name, list }));
    const output = moreStores('a', 'b', 'c', 'd');
    expect((await failure(() => reshapeStores(readOnly, FOUR))).code).toBe('UNUSABLE_OUTPUT');
    await reshapeStores(readOnly, FOUR, { output });
    expect((await failure(() => reshapeStores(readOnly, FOUR, { output }))).code).toBe('OUTPUT_EXISTS');
    const { set } = await reshapeStores(readOnly, FOUR, { output, overwrite: true });
    expect(await listSets(output)).toMatchObject([{ set, name: 'f', shards: 4 }]);
    expectBytes((await decoded(output)).bytes, data);
    expectUntouched(stores, whole);
  });

  test('the original also stays in stores that are among the output', async () => {
    const { stores, whole, report } = await spread(FOUR);
    const output = [...stores, ...moreStores('e', 'f')];
    const { set } = await reshapeStores(stores, SIX, { output, overwrite: true });
    for (const [path, bytes] of whole) expect(contents(stores).get(path)).toBe(bytes);
    expect((await decoded(output)).report).toMatchObject({
      set,
      superseded: [{ set: report.set, shards: 4 }],
    });
  });

  test('files with no name and no time get both', async () => {
    const [store, output] = memoryStores(2);
    for (const [at, file] of (await split(new Uint8Array(9), FOUR)).entries())
      store.files.set(`part${at}`, file);
    expect((await failure(() => reshapeStores([store], SIX))).code).toBe('UNUSABLE_OUTPUT');
    const report = await reshapeStores([store], SIX, { output: [output], name: 'g' });
    expect(report).toMatchObject({ name: 'g', created: expect.any(String) });
  });
});

test('all sets are reshaped, past one that is lost', async () => {
  const stores = memoryStores(6);
  for (const name of ['a', 'b', 'c'])
    await encodeToStores(Buffer.from(name), stores.slice(0, 4), FOUR, { name });
  for (const at of [0, 1]) stores[at].files.delete(`a.${at}.shard`);
  const { sets } = await reshapeAllSets(stores, SIX);
  const outcomes = sets.map(({ name, report, error }) => [name, report?.n ?? error.code]);
  expect(Object.fromEntries(outcomes)).toEqual({ a: 'TOO_FEW_SHARDS', b: 6, c: 6 });
  expect(String((await decoded(stores.slice(2), { set: 'c' })).bytes)).toBe('c');
  expect(contents(stores).size).toBe(2 + 12);
});

test.each([
  [{ code: 'nonesuch' }, {}, RangeError],
  [SIX, { output: [] }, RangeError],
  [SIX, { output: ['directory'] }, TypeError],
  [SIX, { name: 'g' }, TypeError],
  [SIX, { partial: true }, TypeError],
])('misuse: %j, %j', async (code, options, kind) => {
  expect(await failure(() => reshapeStores(memoryStores(1), code, options))).toBeInstanceOf(kind);
});
