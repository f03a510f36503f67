import { describe, expect, test } from 'vitest';
import { encodeToStores, repairAllSets, repairStores, StoreError } from '../../bindings/stores/index.js';
import { FULL_RUN } from '../support/scale.js';
import { failure } from '../support/shards.js';
import { contents, failing, flip, heal, memoryStore, never, SIX, spread } from './memory-store.js';

const served = (stores) => stores.reduce((total, store) => total + store.served, 0);
const gone = () => Promise.reject(new StoreError('UNREACHABLE', 'host', 'connection lost'));
const denied = () => Promise.reject(new StoreError('DENIED', 'host', 'permission denied'));

function expectWhole(stores, whole) {
  const now = contents(stores);
  expect([...now.keys()].sort()).toEqual([...whole.keys()].sort());
  for (const [path, bytes] of whole) expect(Buffer.compare(now.get(path), bytes), path).toBe(0);
}

const FIGURES = [
  [{ code: 'clay', n: 14, k: 10 }, true, 3.25],
  [{ code: 'lrc' }, false, 5],
  [{ code: 'rs', n: 14, k: 10 }, true, 6.25],
  [{ code: 'mbr', n: 14, k: 10 }, true, 1],
];

test.each(FULL_RUN ? FIGURES : FIGURES.slice(0, 2))(
  '%o, assisting: %s, moves %d shards and says so',
  async (code, far, shards) => {
    const {
      stores,
      whole,
      report: set,
    } = await spread(code, { count: code.n ?? 16, length: 4_200_000, far });
    stores[3].files.clear();
    const report = await repairStores(stores, { scan: far });
    expectWhole(stores, whole);
    expect(served(stores) / set.fileSize).toBeLessThan(1.03 * shards);
    expect(report.traffic).toMatchObject({ bytesReceived: served(stores), bytesSent: set.fileSize });
    expect(report.repairBytesRead / served(stores)).toBeCloseTo(1, 1);
    expect(report.plainBytesRead / set.fileSize).toBeCloseTo(10, 1);
  },
);

test('helpers that assist and helpers that only serve ranges work together', async () => {
  const {
    stores,
    whole,
    report: set,
  } = await spread({ code: 'clay', n: 6, k: 4 }, { far: true, length: 500_000 });
  const plain = memoryStore('m0');
  plain.files.set('f.0.shard', stores[0].files.get('f.0.shard'));
  stores[0] = plain;
  stores[3].files.clear();
  expect((await repairStores(stores, { scan: false })).methods).toEqual(['regenerate']);
  expectWhole(stores, whole);
  expect(served(stores) / set.fileSize).toBeLessThan(3.1);
});

test('a shard with one bad stripe is rebuilt from its own good ones', async () => {
  const { stores, whole, report: set } = await spread(SIX, { far: true, length: 2_000_000 });
  flip(stores[2], 'f.2.shard');
  expect((await repairStores(stores)).written).toEqual([{ index: 2, path: 'm2/f.2.shard', replaced: true }]);
  expectWhole(stores, whole);
  expect(served(stores) / set.fileSize).toBeLessThan(1.3);
});

test.each([
  ['breaks off', (store) => failing(store, /assist more/, gone)],
  ['falls silent', (store) => failing(store, /assist more/, never)],
  ['sends wrong bytes', (store) => failing(store, /assist more/, (effect) => effect().map((byte) => ~byte))],
  ['ends early', (store) => failing(store, /assist more/, () => new Uint8Array(0))],
])('a helper that %s half way leads to a new plan', async (_, harm) => {
  const { stores, whole } = await spread({ code: 'clay', n: 6, k: 4 }, { far: true, length: 300_000 });
  stores[3].files.clear();
  harm(stores[1]);
  expect(await repairStores(stores, { timeout: 300 })).toMatchObject({
    repaired: [3],
    damaged: [],
    failed: [],
  });
  expectWhole(stores, whole);
  expect(stores[3].unfinished.size).toBe(0);
});

test('without a scan, damage that a helper meets is reported and planned around', async () => {
  const { stores, whole } = await spread({ code: 'rs', n: 14, k: 10 }, { far: true });
  stores[3].files.clear();
  flip(stores[1], 'f.01.shard');
  expect(await repairStores(stores, { scan: false })).toMatchObject({ repaired: [3], damaged: [1] });
  await repairStores(stores);
  expectWhole(stores, whole);
});

test('an unreachable shard is never overwritten, even if it answers again in time', async () => {
  const { stores } = await spread(SIX, { count: 1 });
  const [store] = stores;
  const before = store.files.get('f.2.shard');
  let listings = 0;
  store.around = (call, effect, file) => {
    if (call === 'list') listings++;
    return call === 'read' && file === 'f.2.shard' && listings === 1
      ? Promise.reject(new Error('busy'))
      : effect();
  };
  const report = await repairStores(stores);
  expect(report).toMatchObject({ damaged: [], written: [{ path: 'm0/f.2-2.shard', replaced: false }] });
  expect(store.files.get('f.2.shard')).toBe(before);
});

test('a set that takes the place of the one under repair keeps its shards', async () => {
  const { stores, data } = await spread(SIX);
  flip(stores[2], 'f.2.shard');
  let later;
  failing(stores[2], /prepare/, async () => {
    heal(stores[2]);
    await encodeToStores(data, stores, SIX, { name: 'f', overwrite: true });
    later = contents(stores);
  });
  expect((await failure(() => repairStores(stores))).message).toMatch(/^m2: another set has taken f.2.shard/);
  expectWhole(stores, later);
  expect(stores[2].unfinished.size).toBe(0);
});

test('a store that is away gets its shard back later, and the extra copy stays', async () => {
  const { stores } = await spread({ code: 'rs', n: 14, k: 10 }, { count: 7 });
  failing(stores[3], /./, gone);
  expect(await repairStores(stores)).toMatchObject({
    repaired: [3, 10],
    storesSurvived: 1,
    storesSurvivedAtBest: 2,
  });
  heal(stores[3]);
  stores[3].files.clear();
  const report = await repairStores(stores);
  expect(report).toMatchObject({
    repaired: [],
    storesSurvived: 2,
    written: [{ copy: true }, { copy: true }],
  });
  expect([...stores[3].files.keys()]).toEqual(['f.03.shard', 'f.10.shard']);
  expect(contents(stores).size).toBe(16);
  expect((await repairStores(stores)).written).toEqual([]);
});

test('a full store is named, and its shard goes to the next best', async () => {
  const { stores } = await spread(SIX);
  stores[3].files.clear();
  failing(stores[3], /prepare/, () => Promise.reject(new StoreError('FULL', 'm3', 'no space')));
  expect(await repairStores(stores)).toMatchObject({
    written: [{ path: 'm0/f.3.shard' }],
    failed: [{ index: 3, path: 'm3/f.3.shard', message: 'm3: no space' }],
    storesSurvived: 1,
  });
});

test('a set that a killed run left in part is no longer free to replace once it is repaired', async () => {
  const { stores, data, report, whole } = await spread(SIX);
  for (const { files } of stores) files.set(`f.${report.set.slice(0, 8)}.unfinished`, new Uint8Array(0));
  stores[5].files.delete('f.5.shard');
  await repairStores(stores);
  expectWhole(stores, whole);
  expect((await failure(() => encodeToStores(data, stores, SIX, { name: 'f' }))).code).toBe('OUTPUT_EXISTS');
});

test('every set is repaired, past one that is lost', async () => {
  const { stores, data } = await spread(SIX);
  await encodeToStores(data, stores, { code: 'rs', n: 6, k: 3 }, { name: 'g' });
  for (const store of stores.slice(3)) store.files.clear();
  const { sets } = await repairAllSets(stores);
  expect(sets).toMatchObject([{ error: { code: 'TOO_FEW_SHARDS' } }, { report: { repaired: [3, 4, 5] } }]);
});

describe('a secret', () => {
  const RAMP = { code: 'ramp', n: 6, k: 3 };
  const refusal = async (stores, options) => {
    const before = contents(stores);
    expect((await failure(() => repairStores(stores, options))).code).toBe('WOULD_DISCLOSE_SECRET');
    expectWhole(stores, before);
    expectOnlyLabelsRead(stores);
  };

  /** A small secret is one stripe: a label and an end mark, then the share, its checksums and a label. */
  function expectOnlyLabelsRead(stores) {
    for (const { reads, files } of stores) {
      for (const { file, offset, length } of reads) {
        const bytes = files.get(file);
        const label = new DataView(bytes.buffer).getUint32(12, true);
        expect(offset + length <= label + 16 || offset >= bytes.length - label, `${offset}+${length}`).toBe(
          true,
        );
      }
    }
  }

  test('is repaired from payloads, and no byte of another share comes here', async () => {
    const { stores, whole } = await spread(RAMP, { far: true, length: 32 });
    stores[0].files.clear();
    flip(stores[4], 'f.4.shard');
    failing(stores[1], /assist more/, gone);
    await repairStores(stores);
    expectWhole(stores, whole);
    expectOnlyLabelsRead(stores);
  });

  test('needs consent for more shares than its privacy', async () => {
    const { stores, whole } = await spread(RAMP, { far: true, length: 32 });
    for (const store of stores.slice(3)) store.files.clear();
    await refusal(stores);
    await repairStores(stores, { allowDisclosure: true });
    expectWhole(stores, whole);
  });

  test('needs consent where the stores only serve ranges', async () => {
    const { stores, whole } = await spread(RAMP, { length: 32 });
    stores[0].files.clear();
    await refusal(stores);
    await refusal(stores, { scan: false });
    await repairStores(stores, { allowDisclosure: true });
    expectWhole(stores, whole);
  });

  test('is not put where one store would learn of it', async () => {
    const { stores } = await spread(RAMP, { far: true, count: 3, length: 32 });
    stores[2].files.delete('f.5.shard');
    stores[2].write = undefined;
    await refusal(stores);
    await refusal(stores, { output: stores[0] });
    // A share that cannot be read is there all the same.
    stores[0].around = (call, effect, file) =>
      file === 'f.3.shard' && call === 'read' ? denied() : effect();
    await refusal([stores[1], stores[2], stores[0]]);
    heal(stores[0]);
    expect((await repairStores(stores, { output: memoryStore('new') })).repaired).toEqual([5]);
    expect((await repairStores(stores, { output: stores[0], allowDisclosure: true })).repaired).toEqual([5]);
  });
});
