import { afterEach, describe, expect, test, vi } from 'vitest';
import * as library from '../../bindings/index.js';
import {
  CODES,
  chunked,
  falsified,
  flipped,
  memorySink,
  memorySinks,
  payloadsFor,
  ruined,
  shapeOf,
  sourceOf,
  withZeros,
} from '../shards/support.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { ENGINES, expectBytes, expectShards, failure, indices, lose } from '../support/shards.js';
import { dataStart, KEY } from './support.js';

const { split, splitStream, join, joinStream, openShards, verifyShards, repairShards, inspectShard } =
  library;
const RS = { code: 'rs', n: 5, k: 3 };
const data = seeded(7).bytes(300_000);
const files = await split(data, RS, { encrypt: true, pieceSize: 4096 });
const keyed = await split(data, RS, { key: KEY, pieceSize: 4096 });

afterEach(() => vi.unstubAllGlobals());

async function joined(sources, options) {
  const sink = memorySink();
  const report = await joinStream(sources, sink, options);
  return { bytes: sink.bytes(), report };
}

describe('round trips', () => {
  test.each(CODES)('%j decodes after losses, and is repaired without the key', async (code) => {
    const some = data.subarray(0, 70_000);
    const shards = await split(some, code, { key: KEY });
    const { tolerance } = await inspectShard(shards[0]);
    expectBytes(await join(shards.slice(tolerance), { key: KEY }), some);
    const { sinks, open } = memorySinks();
    expect(await repairShards(shards.slice(1), open)).toMatchObject({ repaired: [0], byteLength: 70_000 });
    expectBytes(sinks.get(0).bytes(), shards[0]);
  });

  test.each(ENGINES)('on %s', async (engine) => {
    expectBytes(await join((await split(data, RS, { encrypt: true, engine })).slice(2), { engine }), data);
  });

  // The edges of the first stripe, of segments, and of the batch of 16 segments that is encrypted at once.
  const edges = [1, 3 * (640 - 72) - 56, dataStart(1), dataStart(2), dataStart(16)];
  test.each(edges.flatMap((edge) => [edge - 1, edge, edge + 1]))('a stream of %i bytes', async (length) => {
    const bytes = seeded(length).bytes(length);
    const sinks = indices(5).map(memorySink);
    const info = await splitStream(chunked(bytes, [1, 70_000, 333]), sinks, RS, {
      encrypt: true,
      pieceSize: 640,
    });
    expect(info).toMatchObject({ byteLength: length, encrypted: true, fileSize: sinks[0].bytes().length });
    expectBytes(await join(sinks.slice(2).map((sink) => sink.bytes())), bytes);
  });

  test('pieces so small that the header lies in the second stripe', async () => {
    const shards = await split(data, RS, { encrypt: true, pieceSize: 64 });
    expect(shapeOf(shards[0]).stripes[0].q).toBe(72);
    expectBytes(await join(shards, { offset: 200_000, length: 10 }), data.subarray(200_000, 200_010));
  });

  test('a spec longer than Node allows as the info of HKDF', async () => {
    const matrix = indices(20).map((row) => indices(30).map((column) => 1 + ((row * 31 + column * 7) % 255)));
    const shards = await split(data.subarray(0, 99), { code: 'rs', n: 50, k: 30, matrix }, { encrypt: true });
    expectBytes(await join(shards), data.subarray(0, 99));
  });

  test('the caller may wipe the key as soon as the call has returned', async () => {
    const key = KEY.slice();
    const splitting = split(data, RS, { key });
    key.fill(0);
    expectBytes(await join(await splitting, { key: KEY }), data);
  });
});

describe("reports count the user's bytes", () => {
  test('in labels and in verifying, without the key', async () => {
    const info = { encrypted: true, byteLength: data.length, fileSize: files[0].length };
    expect(await inspectShard(files[0])).toMatchObject({ ...info, formatVersion: 2 });
    expect(await inspectShard(files[0])).not.toHaveProperty('keyRequired');
    expect(await verifyShards(keyed)).toMatchObject({
      keyRequired: true,
      recoverable: true,
      byteLength: data.length,
      survivingBytes: data.length,
    });
  });

  test.each([
    ['split', (onProgress) => split(data, RS, { encrypt: true, onProgress })],
    ['join', (onProgress) => join(files, { onProgress })],
    ['verifyShards', (onProgress) => verifyShards(files, { onProgress })],
    ['repairShards', (onProgress) => repairShards(files.slice(1), memorySinks().open, { onProgress })],
  ])('in the progress of %s', async (_, run) => {
    const steps = [];
    await run((step) => steps.push(step));
    expect(steps.at(-1)).toEqual({ done: data.length, total: data.length });
    expect(steps.map(({ done }) => done)).toEqual(steps.map(({ done }) => done).sort((a, b) => a - b));
  });
});

describe('ranges', () => {
  const random = seeded(3);
  const ranges = [
    [0, 0],
    [0, 1],
    [data.length, 0],
    [data.length - 1, 1],
    [5, 0],
    [dataStart(1), 0],
    [dataStart(1) - 1, 2],
    [dataStart(2), dataStart(3) - dataStart(2)],
    ...indices(10).map(() => [random.below(200_000), random.below(100_000)]),
  ];

  test('of join and of openShards, whose reads may run at once', async () => {
    const opened = await openShards(keyed.slice(1, 4), { key: KEY });
    expect(opened.size).toBe(data.length);
    const check = async ([offset, length]) => {
      const wanted = data.subarray(offset, offset + length);
      expectBytes(await join(files, { offset, length }), wanted);
      expectBytes(await opened.read(offset, length), wanted);
    };
    await Promise.all(ranges.map(check));
    await expect(opened.read(data.length, 1)).rejects.toThrow(RangeError);
    await expect(join(files, { offset: data.length + 1 })).rejects.toThrow(/from 0 to 300000/);
  });

  test('read only the first stripe and the segments that they touch', async () => {
    const { report } = await joined(files, { offset: dataStart(3), length: 10 });
    expect(report.bytesRead).toBeLessThan(65536 + 4 * 3 * 4096);
  });

  test('small reads in a row decrypt a segment once', async () => {
    const sources = files.map((file) => sourceOf(file));
    const opened = await openShards(sources);
    await opened.read(70_000, 10);
    const before = opened.report().bytesRead;
    expectBytes(await opened.read(70_010, 500), data.subarray(70_010, 70_510));
    expect(opened.report().bytesRead).toBe(before);
  });
});

describe('damage', () => {
  const { stripes } = shapeOf(files[0]);

  test('bit rot in more shards than may be lost is corrected, in the key too', async () => {
    const damaged = keyed.map((file, index) =>
      flipped(file, stripes[0].start + index, stripes[9].start + 9 * index),
    );
    expectBytes(await join(damaged, { key: KEY }), data);
    const { sinks, open } = memorySinks();
    await repairShards(damaged, open);
    expectShards(
      indices(5).map((index) => sinks.get(index).bytes()),
      keyed,
    );
  });

  test('a silently corrupt piece is left out, and repaired', async () => {
    const damaged = files.with(1, falsified(files[1], 0));
    expect((await joined(damaged)).report.damaged).toEqual([1]);
    const { sinks, open } = memorySinks();
    await repairShards(damaged, open);
    expectBytes(sinks.get(1).bytes(), files[1]);
  });

  test('a lost stripe costs the segments that it touches, and every operation says so', async () => {
    const damaged = ruined(files, 12, [0, 1, 2]);
    const gaps = [{ offset: dataStart(2), length: dataStart(3) - dataStart(2) }];
    const survivingBytes = data.length - gaps[0].length;
    const { bytes, report } = await joined(damaged, { partial: true });
    expect(report.gaps).toEqual(gaps);
    expectBytes(bytes, withZeros(data, gaps));
    expect(await verifyShards(damaged)).toMatchObject({ recoverable: false, survivingBytes });
    expect((await repairShards(damaged, memorySinks().open, { partial: true })).gaps).toEqual(gaps);
    const error = await failure(() => join(damaged));
    expect(error).toMatchObject({
      code: 'TOO_FEW_SHARDS',
      details: { survivingBytes, examinedBytes: data.length },
    });
    const part = await joined(damaged, { partial: true, offset: dataStart(3) - 5, length: 10 });
    expect(part.report.gaps).toEqual([{ offset: dataStart(3) - 5, length: 5 }]);
  });

  test('with the first stripe, everything is lost', async () => {
    const damaged = ruined(files, 0, [0, 1, 2]);
    expect((await joined(damaged, { partial: true })).report.gaps).toEqual([
      { offset: 0, length: data.length },
    ]);
    expect((await joined(damaged, { partial: true, offset: 200_000 })).report.gaps).toEqual([
      { offset: 200_000, length: 100_000 },
    ]);
    expect((await verifyShards(damaged)).survivingBytes).toBe(0);
    expect(await failure(() => join(damaged, { offset: 200_000 }))).toMatchObject({
      code: 'TOO_FEW_SHARDS',
      details: { survivingBytes: 0 },
    });
  });

  test('where every file is cut off, the whole segments before the cut survive', async () => {
    const cut = files.map((file) => file.subarray(0, stripes[13].end + 50));
    const { bytes, report } = await joined(cut, { partial: true });
    expect(report).toMatchObject({
      endLost: true,
      gaps: [{ offset: dataStart(2), length: bytes.length - dataStart(2) }],
    });
    expectBytes(bytes, withZeros(data.subarray(0, report.byteLength), report.gaps));
  });
});

describe('keys', () => {
  const wrong = flipped(KEY, 31);
  const plain = split(data.subarray(0, 50), RS);

  test.each([
    ['no key', async () => keyed, undefined, 'KEY_REQUIRED'],
    ['a wrong key', async () => keyed, wrong, 'AUTHENTICATION_FAILED'],
    ['a key for a set that has none', async () => files, KEY, 'AUTHENTICATION_FAILED'],
    ['a key for a plain set', () => plain, KEY, 'AUTHENTICATION_FAILED'],
    [
      'a wrong key for empty data',
      () => split(new Uint8Array(0), RS, { key: KEY }),
      wrong,
      'AUTHENTICATION_FAILED',
    ],
  ])('%s is refused, and nothing is written', async (_, shards, key, code) => {
    const sources = await shards();
    for (const partial of [false, true]) {
      const sink = memorySink();
      expect(await failure(() => joinStream(sources, sink, { key, partial }))).toMatchObject({ code });
      expect(sink).toMatchObject({ chunks: [], ends: ['aborted'] });
    }
    expect(await failure(() => join(sources, { key }))).toMatchObject({ code });
    expect(await failure(() => openShards(sources, { key }))).toMatchObject({ code });
  });

  test.each([
    [{ key: 'correct horse battery staple 123' }, TypeError, /^key must be a Uint8Array of 32 random bytes$/],
    [{ key: null }, TypeError, /^key must be a Uint8Array/],
    [{ key: KEY.subarray(1) }, RangeError, /^key must be 32 bytes long, got 31$/],
    [{ key: new Uint8Array(32) }, RangeError, /only zeros/],
    [{ key: KEY, encrypt: false }, TypeError, /implies encryption/],
    [{ encrypt: 'yes' }, TypeError, /encrypt must be a boolean/],
  ])('misuse %# is named, without the value of a key', async (options, type, message) => {
    const error = await failure(() => split(data, RS, options));
    expect(error).toBeInstanceOf(type);
    expect(error.message).toMatch(message);
  });

  test('without WebCrypto, only encrypting and decrypting are unavailable', async () => {
    vi.stubGlobal('crypto', { getRandomValues: crypto.getRandomValues.bind(crypto) });
    for (const call of [
      () => split(data, RS, { encrypt: true }),
      () => join(files),
      () => openShards(keyed, { key: KEY }),
    ]) {
      expect(await failure(call)).toMatchObject({ code: 'CRYPTO_UNAVAILABLE' });
    }
    expect((await repairShards(files.slice(1), memorySinks().open)).repaired).toEqual([0]);
  });
});

describe('cost', () => {
  const large = seeded(1).bytes(10_000_000);

  test.runIf(FULL_RUN).each([RS, { code: 'clay', n: 6, k: 4 }, { code: 'rs', n: 14, k: 10 }])(
    'shards of %j are within 1% of plain ones, and repair moves the same share of them',
    async (code) => {
      const [plain, encrypted] = await Promise.all(
        [{}, { key: KEY }].map(async (options) => {
          const shards = await split(large, code, options);
          const plan = await library.planShardRepair(shards[0], { lost: [1] });
          const sent = Buffer.concat(await payloadsFor(library, plan, shards)).length;
          const { repairBytesRead } = await repairShards(lose(shards, [1]), memorySinks().open, {
            scan: false,
          });
          const size = shards[0].length;
          return { size, sent: sent / size, read: repairBytesRead / size };
        }),
      );
      expect(encrypted.size / plain.size).toBeLessThan(1.01);
      expect(encrypted.sent).toBeCloseTo(plain.sent, 3);
      expect(encrypted.read).toBeCloseTo(plain.read, 3);
    },
  );
});

test('a failing sink or an abort ends decryption with its own reason', async () => {
  const reason = new Error('disk full');
  expect(await failure(() => joinStream(files, { write: () => Promise.reject(reason) }))).toBe(reason);
  const controller = new AbortController();
  const stuck = { write: () => new Promise(() => controller.abort(reason)) };
  expect(await failure(() => joinStream(files, stuck, { signal: controller.signal }))).toBe(reason);
});
