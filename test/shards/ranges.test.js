import { describe, expect, test } from 'vitest';
import { inspectShard, join, joinStream, openShards, split, splitStream } from '../../bindings/index.js';
import { decodeCauchy, readData, readLabel } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices, lose } from '../support/shards.js';
import { host, simulated } from './network.js';
import { CODES, falsified, flipped, memorySink, RS, shapeOf, sourceOf } from './support.js';

const data = seeded(1).bytes(100_000);
const files = await split(data, RS);
const { stripeSize } = await inspectShard(files[0]);
const { stripes } = shapeOf(files[0]);
const part = (offset, length) => data.subarray(offset, offset + length);

describe('offset and length', () => {
  test.each(CODES.map((code) => [JSON.stringify(code), code]))(
    'give just those bytes of %s',
    async (_, code) => {
      const shards = lose(await split(data, code, { pieceSize: 192 }), [0]);
      const { stripeSize } = await inspectShard(shards[1]);
      const random = seeded(2);
      const source = await openShards(shards);
      for (const offset of [
        0,
        stripeSize - 1,
        stripeSize,
        random.below(90_000),
        data.length - 1,
        data.length,
      ]) {
        for (const wanted of [0, 1, stripeSize, stripeSize + 2]) {
          const length = Math.min(wanted, data.length - offset);
          expectBytes(await join(shards, { offset, length }), part(offset, length));
          expectBytes(await source.read(offset, length), part(offset, length));
        }
      }
    },
  );

  test('each may be left out, and progress counts the bytes wanted', async () => {
    expectBytes(await join(files, { length: 10 }), part(0, 10));
    const sink = memorySink();
    const seen = [];
    const report = await joinStream(files, sink, {
      offset: 30_000,
      onProgress: (progress) => seen.push(progress),
    });
    expectBytes(sink.bytes(), data.subarray(30_000));
    expect(seen.at(-1)).toEqual({ done: 70_000, total: 70_000 });
    expect(report.byteLength).toBe(data.length);
  });

  test.each([RS, { code: 'mbr', n: 6, k: 4 }])(
    '4 KiB from the middle of $code reads at most three stripes',
    async (code) => {
      const large = Buffer.alloc(4 * 2 ** 20, data);
      const shards = await split(large, code);
      const { stripeSize } = await inspectShard(shards[0]);
      const offset = 12 * stripeSize - 2048;
      const sources = shards.map((file) => sourceOf(file));
      expectBytes(await join(sources, { offset, length: 4096 }), large.subarray(offset, offset + 4096));
      const labels = 400 * shards.length;
      expect(sources.reduce((total, { given }) => total + given, -labels)).toBeLessThan(3.01 * stripeSize);
    },
  );

  test('stripes beyond repair elsewhere do not matter, even just before', async () => {
    const ruined = files.map((file, at) =>
      at < 5 ? flipped(file, stripes[4].start).subarray(0, stripes[7].start) : file,
    );
    expectBytes(await join(ruined, { offset: 5 * stripeSize, length: 9000 }), part(5 * stripeSize, 9000));
    for (const offset of [4 * stripeSize, 7 * stripeSize - 1]) {
      expect((await failure(() => join(ruined, { offset, length: 2 }))).code).toBe('TOO_FEW_SHARDS');
    }
  });

  test('the digest confirms them: a wrong block under a right checksum is worked around, or refused', async () => {
    const range = { offset: 5 * stripeSize, length: 100 };
    const wrong = files.with(0, falsified(files[0], 5));
    expectBytes(await join(wrong, range), part(range.offset, 100));
    expect((await failure(() => join(wrong.slice(0, 10), range))).code).toBe('DIGEST_MISMATCH');

    const wrongDigest = falsified(files[9], 4, stripes[4].sums - 1);
    for (const shards of [files, files.slice(0, 11), wrong]) {
      expectBytes(await join(shards.with(9, wrongDigest), range), part(range.offset, 100));
    }
  });

  test.each([
    [{ offset: 100_001 }, RangeError, /offset must be an integer from 0 to 100000/],
    [{ offset: 99_999, length: 2 }, RangeError, /length must be an integer from 0 to 1,/],
    [{ offset: -1 }, RangeError, /offset/],
    [{ length: '4' }, TypeError, /length/],
  ])('%j is refused', async (options, type, message) => {
    const error = await failure(() => join(files, options));
    expect(error).toBeInstanceOf(type);
    expect(error.message).toMatch(message);
  });
});

describe('openShards', () => {
  test('reads the labels once, and each stripe once for small reads in a row', async () => {
    const source = await openShards(files.map((file) => sourceOf(file)));
    expect(source.size).toBe(data.length);
    for (let offset = 0; offset < data.length; offset += 1000) {
      expectBytes(await source.read(offset, 1000), part(offset, 1000));
    }
    expect(source.report().bytesRead).toBeLessThan(1.2 * data.length);
    await expect(source.read(99_999, 2)).rejects.toThrow(RangeError);
  });

  test('serves many reads at once, past damage and a silent host', async () => {
    const sources = files.map((file, at) =>
      host(at === 1 ? flipped(file, stripes[3].start) : file, at === 0 ? Infinity : 30),
    );
    const offsets = indices(20).map((at) => 4500 * at);
    const { result } = await simulated(async () => {
      const source = await openShards(sources);
      return {
        parts: await Promise.all(offsets.map((offset) => source.read(offset, 9000))),
        ...source.report(),
      };
    });
    for (const [at, offset] of offsets.entries()) expectBytes(result.parts[at], part(offset, 9000));
    expect(result).toMatchObject({ damaged: [1], missing: [] });
    expect(sources[0].reads.length).toBe(1);
  });

  test('a read that fails or is aborted spoils no other', async () => {
    const source = await openShards(files.slice(0, 10).with(2, flipped(files[2], stripes[3].start)));
    expect((await failure(() => source.read(3 * stripeSize, 1))).code).toBe('TOO_FEW_SHARDS');
    expect(await failure(() => source.read(0, 1, { signal: AbortSignal.abort('no') }))).toBe('no');
    expectBytes(await source.read(4 * stripeSize, 10), part(4 * stripeSize, 10));
  });

  test('is a source like any other, so a set can be coded again', async () => {
    const sinks = indices(3).map(memorySink);
    await splitStream(await openShards(files.slice(4)), sinks, { code: 'rs', n: 3, k: 2 });
    expectBytes(await join(sinks.slice(1).map((sink) => sink.bytes())), data);
  });

  test('refuses too few shards at once', async () => {
    expect((await failure(() => openShards(files.slice(5)))).code).toBe('TOO_FEW_SHARDS');
  });
});

describe('pieceSize', () => {
  test.each([64, 1001, 2 ** 20])('of %i is what the files have', async (pieceSize) => {
    const shards = await split(part(0, 5000), { code: 'rs', n: 5, k: 3, matrix: 'cauchy' }, { pieceSize });
    expect(readLabel(shards[0]).p).toBe(pieceSize);
    expectBytes(readData(shards.slice(2), decodeCauchy), part(0, 5000));
  });

  test.each([
    [RS, 63, /from 64 to 1048576/],
    [{ code: 'clay', n: 14, k: 10 }, 2 ** 17, /from 64 to 74898/],
    [{ code: 'rs16', n: 6, k: 4 }, 65, /multiple of 2/],
    [{ code: 'rs16', n: 6, k: 4, variant: 'leopard' }, 96, /multiple of 64/],
  ])('that %j cannot have is refused', async (code, pieceSize, message) => {
    await expect(split(data, code, { pieceSize })).rejects.toThrow(message);
  });
});
