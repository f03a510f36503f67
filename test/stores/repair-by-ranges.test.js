// Cheap repair from stores that only serve ranges, and the piece size that makes it possible.
import { Readable } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { split } from '../../bindings/index.js';
import { encodeToStores, repairStores, reshapeStores, s3Store } from '../../bindings/stores/index.js';
import { fakeS3 } from '../servers/fake-s3.js';
import { temporaryFolder } from '../support/folders.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, indices } from '../support/shards.js';
import { memoryStore } from './memory-store.js';

const CLAY = { code: 'clay', n: 6, k: 4 };
const dataOf = (length) => Buffer.alloc(length, seeded(1).bytes(100_003));
const memoryStores = (count, options) => indices(count).map((at) => memoryStore(`store${at}`, options));

async function shardIn(store) {
  const [file] = await store.list();
  return { name: file.name, bytes: await file.read(0, file.size) };
}

describe('from S3, without a scan', () => {
  const LARGE = [
    [CLAY, 64e6, 2.65, indices(6)],
    [{ code: 'clay', n: 9, k: 6 }, 64e6, 3, indices(9)],
  ];

  test.each(FULL_RUN ? LARGE : [[CLAY, 8e6, 2.65, [5]]])(
    '%j on %i bytes fetches at most %d shards',
    async (code, length, most, losses) => {
      const s3 = await fakeS3(temporaryFolder());
      onTestFinished(s3.close);
      const credentials = { accessKeyId: 'id', secretAccessKey: 'secret' };
      const stores = indices(code.n).map((at) =>
        s3Store({ endpoint: s3.url, bucket: `b${at}`, credentials }),
      );
      await encodeToStores(dataOf(length), stores, code, { name: 'f' });
      for (const lost of losses) {
        const { name, bytes } = await shardIn(stores[lost]);
        await stores[lost].remove(name);
        const { traffic } = await repairStores(stores, { scan: false });
        expectBytes((await shardIn(stores[lost])).bytes, bytes);
        expect(traffic.bytesReceived / bytes.length).toBeLessThan(most);
      }
    },
    300_000,
  );
});

describe('the default piece size', () => {
  const data = dataOf(4.5e6);
  /** Clay (6,4) has 32 data pieces, and the digest takes 8 bytes. */
  const LARGE_STRIPE = 32 * 130_944 - 8;
  const USUAL_STRIPE = 32 * 8320 - 8;
  const stripeIn = async (stores, input = data, options = {}) =>
    (await encodeToStores(input, stores, CLAY, { name: 'f', ...options })).stripeSize;

  test('is larger if some store only serves ranges, for a stream and a reshape too', async () => {
    const local = memoryStores(5).map((store) => ({ ...store, local: true }));
    expect(await stripeIn([...local, memoryStore('ranges')])).toBe(LARGE_STRIPE);
    expect(await stripeIn(memoryStores(6), Readable.from([data]))).toBe(LARGE_STRIPE);
    const stores = memoryStores(6);
    const before = await encodeToStores(data, stores, { code: 'rs', n: 6, k: 4 }, { name: 'f' });
    expect(before.fileSize).toBe((await split(data, before.spec))[0].length);
    expect((await reshapeStores(stores, CLAY)).stripeSize).toBe(LARGE_STRIPE);
  });

  test.each(['local', 'canAssist'])('is the usual one in stores that say %s', async (field) => {
    expect(await stripeIn(memoryStores(6).map((store) => ({ ...store, [field]: true })))).toBe(USUAL_STRIPE);
  });

  test('is the usual one for a short stream, and gives way to pieceSize', async () => {
    const short = Readable.from([data.subarray(0, 100_000)]);
    expect(await stripeIn(memoryStores(6), short)).toBe(32 * 2176 - 8);
    expect(await stripeIn(memoryStores(6), data, { pieceSize: 4096 })).toBe(32 * 4096 - 8);
  });

  test('lets stores that assist and stores that serve ranges share a cheap repair', async () => {
    const stores = memoryStores(6).with(0, memoryStore('assists', { far: true }));
    const { fileSize } = await encodeToStores(dataOf(8e6), stores, CLAY, { name: 'f' });
    const { name, bytes } = await shardIn(stores[5]);
    stores[5].files.delete(name);
    const { traffic } = await repairStores(stores, { scan: false });
    expectBytes((await shardIn(stores[5])).bytes, bytes);
    expect(traffic.bytesReceived / fileSize).toBeLessThan(2.65);
  });
});
