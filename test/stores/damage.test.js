import { describe, expect, test } from 'vitest';
import { listSets, repairStores, verifyStores } from '../../bindings/stores/index.js';
import { flipped, shapeOf, withZeros } from '../shards/support.js';
import { expectBytes, failure } from '../support/shards.js';
import { contents, decoded, expectContents, SIX, spread } from './memory-store.js';

/** `change` is given each store's one file, its index, and the place of a stripe. */
function damage(stores, stripe, change) {
  for (const [index, { files }] of stores.entries()) {
    for (const [name, file] of files) files.set(name, change(file, index, shapeOf(file).stripes[stripe]));
  }
}

const nick = (file, index, { start }) => flipped(file, start + index);
const ruin = (file, index, { start, sums }) => (index < 3 ? file.slice().fill(index + 1, start, sums) : file);

describe.each([false, true])('with scans at the stores: %s', (far) => {
  test('corruption in every shard of a stripe is corrected', async () => {
    const { data, stores, whole } = await spread(SIX, { far });
    damage(stores, 2, nick);
    expectBytes((await decoded(stores)).bytes, data);
    expect(await verifyStores(stores)).toMatchObject({ recoverable: true, survivingBytes: data.length });
    await repairStores(stores);
    expectContents(stores, whole);
  });

  test('with a stripe lost, the rest is decoded and repaired on request', async () => {
    const { data, stores } = await spread(SIX, { far });
    damage(stores, 5, ruin);
    const ruined = contents(stores);
    damage(stores, 2, nick);
    const before = contents(stores);
    const { bytes, report } = await decoded(stores, { partial: true });
    expect(report.gaps).toHaveLength(1);
    expectBytes(bytes, withZeros(data, report.gaps));
    const survivingBytes = data.length - report.gaps[0].length;
    expect((await failure(() => decoded(stores))).details).toMatchObject({ survivingBytes });
    expect(await verifyStores(stores)).toMatchObject({ recoverable: false, survivingBytes });
    expect((await failure(() => repairStores(stores))).code).toBe('TOO_FEW_SHARDS');
    expectContents(stores, before);
    expect(await repairStores(stores, { partial: true })).toMatchObject({
      gaps: report.gaps,
      storesSurvived: 0,
    });
    expectContents(stores, ruined);
  });

  test.each([false, true])(
    'correcting the shares of a secret needs consent (partial: %s)',
    async (partial) => {
      const { stores, whole } = await spread({ code: 'ramp', n: 6, k: 3 }, { far, length: 32 });
      damage(stores, 0, nick);
      const before = contents(stores);
      expect((await failure(() => repairStores(stores, { partial }))).code).toBe('WOULD_DISCLOSE_SECRET');
      expectContents(stores, before);
      await repairStores(stores, { partial, allowDisclosure: true });
      expectContents(stores, whole);
    },
  );
});

test('no gap is left that a slow store can fill', async () => {
  const { data, stores } = await spread(SIX);
  damage(stores, 5, (file, index, stripe) => (index < 2 ? ruin(file, index, stripe) : file));
  stores[5].around = (call, effect) =>
    call === 'list' ? new Promise((resolve) => setTimeout(resolve, 1200)).then(effect) : effect();
  const { bytes, report } = await decoded(stores, { partial: true });
  expect(report.gaps).toEqual([]);
  expectBytes(bytes, data);
});

test('an archive that holds a shard is neither damage nor a set', async () => {
  const [{ stores }, other] = [await spread(SIX), await spread(SIX)];
  const archive = ({ files }) =>
    Buffer.concat([new Uint8Array(512), files.get('f.0.shard'), new Uint8Array(512)]);
  stores[1].files.set('own.tar', archive(stores[0])).set('other.tar', archive(other.stores[0]));
  expect(await listSets(stores)).toHaveLength(1);
  expect(await verifyStores(stores)).toMatchObject({ damaged: [], missing: [] });
  expect((await repairStores(stores)).written).toEqual([]);
});
