import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import {
  decodeAllSets,
  encodeToStores,
  listAllSets,
  removeSet,
  removeSuperseded,
  repairAllSets,
  StoreError,
  verifyAllSets,
} from '../../bindings/stores/index.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { contents, decoded, failing, flip, memoryStores, never } from './memory-store.js';
import { dayOf, version } from './versions.js';

const THREE = { code: 'rs', n: 3, k: 2 };
const paths = (stores) => [...contents(stores).keys()].sort();
const refusal = (store) => Promise.reject(new StoreError('DENIED', store.name, 'archived'));

function refuseReads(stores, pattern) {
  for (const store of stores) {
    store.around = (call, effect, file) =>
      call === 'read' && pattern.test(file) ? refusal(store) : effect();
  }
}

/** Three stores with a complete set of each name. */
async function holding(names, options) {
  const stores = memoryStores(3);
  const sets = {};
  for (const [seed, name] of names.entries()) {
    sets[name] = (await version(5, THREE, { seed, ...options })).place(stores, undefined, { name });
  }
  return { stores, sets };
}

async function decodedAll(stores, options) {
  const outputs = {};
  const open = ({ name }) => {
    const chunks = [];
    const close = () => Object.assign(outputs, { [name]: Buffer.concat(chunks) });
    return { write: (chunk) => chunks.push(chunk), close };
  };
  return { outputs, ...(await decodeAllSets(stores, open, options)) };
}

const OPERATIONS = { verifyAllSets, repairAllSets, decodedAll, listAllSets };

describe.each(Object.keys(OPERATIONS))('%s', (name) => {
  const run = OPERATIONS[name];

  test('names the sets whose files cannot be read, even if there are no others', async () => {
    const { stores } = await holding(['a', 'b', 'c']);
    refuseReads(stores, /^b|^c\.1/);
    const { sets, unchecked } = await run(stores);
    expect(sets.map((set) => set.name)).toEqual(['a', 'c']);
    expect(unchecked).toEqual([
      { name: 'b', reason: 'm0: archived', files: ['m0/b.0.shard', 'm1/b.1.shard', 'm2/b.2.shard'] },
    ]);
    refuseReads(stores, /./);
    expect((await run(stores)).unchecked.map((set) => set.name)).toEqual(['a', 'b', 'c']);
  });

  test('names a store that cannot be listed, unless missing shards explain it', async () => {
    const { stores } = await holding(['a']);
    const [away] = memoryStores(1);
    failing(away, /list/, () => refusal(away));
    expect((await run([...stores, away])).unchecked).toEqual([{ name: 'm0', reason: 'archived', files: [] }]);
    expect((await run([away, ...stores.slice(1)])).unchecked).toEqual([]);
  });

  test('ignores what systems put beside shards, but not a set with such a name', async () => {
    const { stores } = await holding(['a', '._notes']);
    for (const file of ['._a.0.shard', '.DS_Store', 'Thumbs.db'])
      stores[0].files.set(file, new Uint8Array(4096));
    const { sets, skipped, orphans } = await run(stores);
    expect([sets.map((set) => set.name).sort(), skipped, orphans]).toEqual([['._notes', 'a'], [], []]);
  });
});

describe('many small sets', () => {
  const NAMES = indices(40).map((at) => `s${at}`);

  test('run side by side, are reported in order, and have each file fetched once', async () => {
    const { stores } = await holding(NAMES);
    const seen = [];
    const report = await verifyAllSets(stores, { onSet: (set) => seen.push(set), keepReports: false });
    expect(seen.map(({ name, report }) => report.recoverable && name)).toEqual(NAMES);
    expect(report.sets.map((set) => set.report)).toEqual(NAMES.map(() => undefined));
    expect(report.traffic.requests).toBe(3 * (1 + NAMES.length));

    let [open, mostOpen] = [0, 0];
    await decodeAllSets(stores, () => {
      mostOpen = Math.max(mostOpen, ++open);
      return { write: () => sleep(1), close: () => open-- };
    });
    expect(mostOpen).toBe(16);
  });

  test.runIf(FULL_RUN)('take two requests a file once the cache is full', async () => {
    const stores = memoryStores(3);
    const code = { code: 'rs', n: 3, k: 1 };
    for (const name of indices(50))
      (await version(1, code, { length: 250_000 })).place(stores, undefined, { name });
    const { sets, traffic } = await verifyAllSets(stores);
    expect(sets.map(({ report }) => report.missing.length + report.damaged.length)).toEqual(
      Array(50).fill(0),
    );
    expect(traffic.requests).toBeGreaterThan(3 + 150);
    expect(traffic.requests).toBeLessThan(3 + 150 + 30);
    expect(traffic.bytesReceived).toBeLessThan(1.01 * 150 * sets[0].report.fileSize);
  });

  test('a bad sector in a small file does not cost the rest of it', async () => {
    const { stores, sets } = await holding(['a']);
    const { length } = sets.a.files[0];
    const list = stores[0].list;
    const lost = () => Promise.reject(new StoreError('UNREADABLE', 'm0', 'bad sector'));
    stores[0].list = async () =>
      (await list()).map((file) => ({
        ...file,
        read: (at, size) => (at <= length / 2 && length / 2 < at + size ? lost() : file.read(at, size)),
      }));
    expect((await verifyAllSets(stores)).sets[0].report).toMatchObject({ damaged: [0], missing: [] });
  });

  test('listing and repairing fetch no share of a small secret unasked', async () => {
    const stores = memoryStores(3);
    (await version(1, { code: 'ramp', n: 3, k: 2 }, { length: 32 })).place(stores);
    await listAllSets(stores);
    expect((await repairAllSets(stores)).sets[0].error.code).toBe('WOULD_DISCLOSE_SECRET');
    expect(Math.max(...stores.flatMap(({ reads }) => reads.map(({ length }) => length)))).toBeLessThan(120);
  });
});

test('decodeAllSets gives the newest of each name, and carries on past what it cannot', async () => {
  const { stores, sets } = await holding(['a', 'lost', 'twice', 'z']);
  for (const name of ['a', 'lost']) (await version(1, THREE)).place(stores, undefined, { name, mark: '-2' });
  (await version(undefined, THREE)).place(stores, undefined, { name: 'twice', mark: '-2' });
  for (const at of [0, 1]) stores[at].files.delete(`lost.${at}.shard`);
  const report = await decodedAll(stores);
  expect(Object.keys(report.outputs).sort()).toEqual(['a', 'z']);
  for (const name of ['a', 'z']) expectBytes(report.outputs[name], sets[name].data);
  expect(report.sets.flatMap(({ name, error }) => (error ? `${name} ${error.code}` : [])).sort()).toEqual([
    'lost TOO_FEW_SHARDS',
    'twice MIXED_SETS',
    'twice MIXED_SETS',
  ]);
});

test('decodeAllSets gives no old set for a name whose newest set was copied under another', async () => {
  const stores = memoryStores(3);
  const mirror = { code: 'rs', n: 3, k: 1 };
  (await version(1, mirror)).place(stores, [2], { name: 'db' });
  const newest = await version(2, mirror);
  for (const name of ['backup', 'db']) newest.place(stores, [0, 1], { name });
  const { outputs, sets } = await decodedAll(stores);
  expect(Object.keys(outputs)).toEqual(['backup']);
  expect(sets.find(({ name }) => name === 'db').error.code).toBe('MIXED_SETS');
  expectBytes((await decoded(stores, { set: 'db' })).bytes, newest.data);

  const later = (await version(3, mirror)).place(stores, [2], { name: 'db' });
  expectBytes((await decodedAll(stores)).outputs.db, later.data);
});

test('decodeAllSets does not wait for a store that hangs', async () => {
  const { stores } = await holding(['a', 'b']);
  failing(stores[0], /list/, never);
  expect(Object.keys((await decodedAll(stores, { timeout: Infinity })).outputs).sort()).toEqual(['a', 'b']);
});

test('decodeAllSets names a set that a slow store shows too late', async () => {
  const { stores } = await holding(['a']);
  (await version(1, THREE)).place([stores[0]], undefined, { name: 'late' });
  let answer;
  const answering = new Promise((resolve) => {
    answer = resolve;
  });
  failing(stores[0], /list/, (effect) => answering.then(effect));
  const { unchecked } = await decodeAllSets(stores, () => ({ write: () => answer() ?? sleep(200) }));
  expect(unchecked.map(({ name }) => name)).toEqual(['late']);
});

test('a listing says when a repair would fill an empty store', async () => {
  const stores = memoryStores(3);
  (await version(1, THREE)).place(stores.slice(0, 2));
  expect((await listAllSets(stores)).sets).toMatchObject([{ state: 'complete', needsSpreading: true }]);
  await repairAllSets(stores);
  expect((await listAllSets(stores)).sets[0]).not.toHaveProperty('needsSpreading');
});

test('a listing gives states from labels and sizes alone', async () => {
  const { stores } = await holding(['whole', 'short', 'lost'], { length: 50_000 });
  (await version(1, THREE)).place(stores, [0], { name: 'whole', mark: '-2' });
  flip(stores[0], 'whole.0.shard');
  stores[1].files.set('short.1.shard', stores[1].files.get('short.1.shard').slice(0, -1));
  for (const at of [0, 1]) stores[at].files.delete(`lost.${at}.shard`);
  const { sets } = await listAllSets(stores);
  expect(sets).toMatchObject([
    { name: 'lost', state: 'unrecoverable', missing: [0, 1], shards: 1 },
    { name: 'short', state: 'degraded', missing: [1] },
    { name: 'whole', state: 'superseded', created: dayOf(1), byteLength: 3000 },
    { name: 'whole', state: 'complete', created: dayOf(5), byteLength: 50_000 },
  ]);
  // The truncated file in the second store is searched for its trailer.
  expect(stores[0].served + stores[2].served).toBeLessThan(2000);
});

describe('removal', () => {
  test('by name takes every version, oldest first, with markers and remnants, and nothing else', async () => {
    const { stores, sets } = await holding(['a', 'a.b']);
    (await version(1, THREE)).place(stores, [1, 2], { name: 'a', mark: '-2' });
    stores[0].files.set(`a.${sets.a.set.slice(0, 8)}.unfinished`, new Uint8Array(0));
    stores[0].files
      .set('a.0.shard', new Uint8Array(sets.a.files[0].length))
      .set('a.7.shard', new Uint8Array(9));
    stores[1].files.set('a.tar', Buffer.concat([new Uint8Array(512), sets.a.files[1], new Uint8Array(512)]));
    const before = paths(stores);
    const planned = await removeSet(stores, 'a', { dryRun: true });
    expect(paths(stores)).toEqual(before);

    const order = [];
    for (const store of stores) store.remove = (file) => order.push(file) && store.files.delete(file);
    const report = await removeSet(stores, 'a');
    expect(order.slice(0, 2).sort()).toEqual(['a.1-2.shard', 'a.2-2.shard']);
    expect(report).toMatchObject({ removed: planned.removed, unreached: [] });
    expect(report.kept.map(({ name }) => name)).toEqual(['m1/a.tar', 'm0/a.7.shard']);
    expect(paths(stores)).toEqual([
      'm0/a.7.shard',
      'm0/a.b.0.shard',
      'm1/a.b.1.shard',
      'm1/a.tar',
      'm2/a.b.2.shard',
    ]);
  });

  test('by id takes one set, and needs eight digits', async () => {
    const { stores, sets } = await holding(['a']);
    const old = (await version(1, THREE)).place(stores, undefined, { name: 'a', mark: '-2' });
    expect((await failure(() => removeSet(stores, sets.a.set.slice(0, 7)))).code).toBe('NO_SUCH_SET');
    expect(await removeSet(stores, sets.a.set.slice(0, 8))).toMatchObject({ chosenById: true });
    expectBytes((await decoded(stores, { set: 'a' })).bytes, old.data);
  });

  test.each(['list', 'read', 'remove'])(
    'says what it could not reach if a store refuses to %s',
    async (call) => {
      const { stores } = await holding(['a']);
      failing(stores[2], new RegExp(call), () => refusal(stores[2]));
      const { removed, unreached } = await removeSet(stores, 'a');
      expect(removed).toEqual(['m0/a.0.shard', 'm1/a.1.shard']);
      expect(unreached).toEqual([{ name: call === 'list' ? 'm2' : 'm2/a.2.shard', reason: 'archived' }]);
    },
  );

  test('of superseded sets spares the names whose newest set is lost or unknown', async () => {
    const { stores } = await holding(['corrupt', 'fine', 'twice'], { length: 50_000 });
    for (const name of ['corrupt', 'fine'])
      (await version(1, THREE)).place(stores, undefined, { name, mark: '-2' });
    (await version(undefined, THREE)).place(stores, undefined, { name: 'twice', mark: '-2' });
    for (const at of [0, 1]) stores[at].files.get(`corrupt.${at}.shard`).fill(0, 500, 20_000);
    const { removed, refused } = await removeSuperseded(stores);
    expect(removed).toEqual(['m0/fine.0-2.shard', 'm1/fine.1-2.shard', 'm2/fine.2-2.shard']);
    expect(refused.map(({ name, error }) => `${name} ${error.code}`)).toEqual([
      'corrupt UNDECODABLE',
      'twice MIXED_SETS',
    ]);
    expect(paths(stores)).toHaveLength(15);
  });

  test('of superseded sets keeps a later encode from taking the only set for unfinished', async () => {
    const stores = memoryStores(3);
    (await version(1, THREE)).place(stores, undefined, { mark: '-2' });
    const { set } = (await version(2, THREE)).place(stores);
    for (const { files } of stores) files.set(`f.${set.slice(0, 8)}.unfinished`, new Uint8Array(0));
    await removeSuperseded(stores);
    const error = await failure(() => encodeToStores(new Uint8Array(9), stores, THREE, { name: 'f' }));
    expect(error.code).toBe('OUTPUT_EXISTS');
  });

  test('leaves a file that another run has replaced since the survey', async () => {
    const stores = memoryStores(3);
    (await version(1, THREE)).place(stores, [2]);
    (await version(2, THREE)).place(stores, [0, 1]);
    const newest = await version(3, THREE);
    const onProgress = () => newest.place(stores, [2]);
    expect(await removeSuperseded(stores, { onProgress })).toMatchObject({
      removed: [],
      unreached: [{ name: 'm2/f.2.shard' }],
    });
  });
});
