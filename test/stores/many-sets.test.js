// Operations on many small sets in S3, counted in requests at the server.
import { expect, onTestFinished, test } from 'vitest';
import { repairAllSets, s3Store, verifyAllSets } from '../../bindings/stores/index.js';
import { put } from '../servers/contract.js';
import { fakeS3, s3Error } from '../servers/fake-s3.js';
import { temporaryFolder } from '../support/folders.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { decoded } from './memory-store.js';
import { version } from './versions.js';

const CODE = { code: 'rs', n: 3, k: 2 };

/** Sets called s0, s1 and so on, over three servers. */
async function buckets(count) {
  const servers = await Promise.all(indices(3).map(() => fakeS3(temporaryFolder())));
  for (const { close } of servers) onTestFinished(close);
  const stores = servers.map(({ url }) => s3Store({ endpoint: url, bucket: 'b' }));
  const sets = [];
  for (const seed of indices(count)) {
    sets.push(await version(1, CODE, { seed }));
    await Promise.all(stores.map((store, at) => put(store, `s${seed}.${at}.shard`, sets[seed].files[at])));
  }
  /** The requests that each server has had since the last call. */
  const requests = () => servers.map(({ log }) => log.splice(0).length);
  requests();
  return { servers, stores, sets, requests };
}

const unavailable = ({ response }) => response.writeHead(503).end(s3Error('SlowDown', 'try later'));

test('one set takes two requests a store, and all sets one request a file', async () => {
  const count = FULL_RUN ? 100 : 5;
  const { stores, sets, requests } = await buckets(count);
  expectBytes((await decoded(stores, { set: 's1' })).bytes, sets[1].data);
  expect(requests()).toEqual([2, 2, 2]);
  const verified = await verifyAllSets(stores);
  expect(verified.sets.filter(({ report }) => report.storesSurvived === 1)).toHaveLength(count);
  expect(requests()).toEqual(Array(3).fill(1 + count));
});

test.runIf(FULL_RUN)("a set whose objects give 503 is named with the server's reason", async () => {
  const { servers, stores } = await buckets(3);
  for (const server of servers) server.fault = (call) => call.key?.includes('s1.') && unavailable(call);
  const { sets, unchecked } = await verifyAllSets(stores, { timeout: 1000 });
  expect(sets.map(({ name, report }) => report.missing.length === 0 && name)).toEqual(['s0', 's2']);
  expect(unchecked).toMatchObject([{ name: 's1', reason: expect.stringMatching(/try later/) }]);
  expect((await failure(() => decoded(stores, { set: 's1', timeout: 1000 }))).message).toMatch(/try later/);
});

test.runIf(FULL_RUN)('a bucket that starts to fail is given up once, not for every set', async () => {
  const { servers, stores } = await buckets(80);
  const asked = new Set();
  const onSet = () => {
    servers[0].fault = (call) => asked.add(call.key) && unavailable(call);
  };
  const { sets } = await repairAllSets(stores, { timeout: 1000, onSet });
  expect(sets.filter(({ report }) => report?.unplaced.length === 0)).toHaveLength(80);
  expect(sets[79].report.repaired).toEqual([0]);
  // Only the sets that were under way, or had just been admitted, have asked it.
  expect(asked.size).toBeLessThanOrEqual(32);
});
