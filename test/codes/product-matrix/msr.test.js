import { describe, expect, test } from 'vitest';
import { compileNamedCode } from '../../../bindings/codec/create-codec.js';
import { msr } from '../../../bindings/index.js';
import * as reference from '../../reference/msr.js';
import { testCases } from '../../support/cases.js';
import { seeded } from '../../support/random.js';
import {
  expectDefinitionHolds,
  expectEveryHelperSetRepairs,
  expectEverySubsetDecodes,
  expectParityAndWorkspace,
  expectSamplesWork,
  expectVerifyNoticesDamage,
  shapesOf,
} from '../../support/regenerating.js';
import { FULL_RUN } from '../../support/scale.js';
import {
  combinations,
  ENGINES,
  expectBytes,
  expectRepair,
  expectShards,
  indices,
  keep,
  others,
} from '../../support/shards.js';

const SMALL = [2, 3, FULL_RUN ? 7 : 6].flatMap(shapesOf).filter(({ k, d }) => d >= 2 * k - 2);
const CLASSIC = { n: 12, k: 6, d: 10 };

describe.each(ENGINES)('msr on %s', (engine) => {
  test.each([...SMALL, CLASSIC, { n: 10, k: 4, d: 8 }])('($n,$k,$d) matches the definition', (shape) =>
    expectDefinitionHolds(msr(shape, { engine }), reference),
  );

  test.each(SMALL)('($n,$k,$d) decodes from any k and repairs from any d', (shape) => {
    const codec = msr(shape, { engine });
    expectEverySubsetDecodes(codec, seeded(1).bytes(301));
    expectEveryHelperSetRepairs(codec, seeded(2).bytes(301));
  });

  test('verifies, and codes parity alone and in place', () => {
    const codec = msr({ n: 10, k: 4, d: 8 }, { engine });
    expectVerifyNoticesDamage(codec, seeded(3).bytes(500));
    expectParityAndWorkspace(codec, seeded(4).bytes(20_011));
  });

  test('updates parity after any data shard changes', () => {
    const codec = msr({ n: 10, k: 4, d: 8 }, { engine });
    const random = seeded(5);
    const shards = codec.encode(random.bytes(1000));
    for (const index of indices(4)) {
      const changed = shards.slice(0, 4).with(index, random.bytes(250));
      const parity = codec.updateParity(index, shards[index], changed[index], shards.slice(4));
      expectShards(parity, codec.encodeParity(changed));
    }
  });

  test('a shape whose columns share one matrix works', () => {
    expectSamplesWork(msr({ n: 130, k: 40, d: 90 }, { engine }));
  });
});

test('all 924 subsets of (12,6,10) decode, and all helper sets repair', () => {
  const codec = msr(CLASSIC);
  const data = seeded(6).bytes(100);
  const shards = codec.encode(data);
  for (const kept of combinations(indices(12), 6)) expectBytes(codec.decode(keep(shards, kept), 100), data);
  expectEveryHelperSetRepairs(codec, data);
});

testCases({
  always: [
    { n: 255, k: 2, d: 2 },
    { n: 254, k: 1, d: 1 },
    { n: 128, k: 1, d: 127 },
    { n: 200, k: 30, d: 113 },
  ],
  inFullRun: [{ n: 255, k: 128, d: 254 }],
})('shapes at the limit of the field work: ($n,$k,$d)', (shape) => expectSamplesWork(msr(shape)));

test('the largest program stays small', () => {
  expect(compileNamedCode({ code: 'msr', n: 255, k: 128 }).programs.encode().weight).toBeLessThan(
    8 * 2 ** 20,
  );
});

test.each([CLASSIC, { n: 12, k: 4, d: 9 }])('a parity piece of ($n,$k,$d) has at most d terms', (shape) => {
  const codec = msr(shape);
  const pieces = shape.k * codec.shardSize(1);
  const identity = Uint8Array.from({ length: pieces ** 2 }, (_, at) => Number(at % (pieces + 1) === 0));
  const generator = Buffer.concat(codec.encode(identity).slice(shape.k));
  const terms = indices(generator.length / pieces).map(
    (row) => generator.subarray(row * pieces, (row + 1) * pieces).filter(Boolean).length,
  );
  expect(Math.max(...terms)).toBe(shape.d);
});

describe('repair of (12,6,10)', () => {
  const codec = msr(CLASSIC);
  const shards = codec.encode(seeded(7).bytes(3000));

  test('moves 2 shards, and for the first k - 1 reads no more than that', () => {
    for (const lost of indices(12)) {
      const { plan, payloadBytes } = expectRepair(codec, shards, { lost: [lost] });
      expect(plan).toMatchObject({ method: 'regenerate', traffic: 2, reads: lost < 5 ? 2 : 10 });
      expect(payloadBytes).toBe(2 * 500);
      if (lost < 5)
        expectBytes(codec.assist(plan, 7, shards[7]), shards[7].subarray(100 * lost, 100 * (lost + 1)));
    }
  });

  test('of two shards moves d + (d - 2) pieces', () => {
    for (const lost of combinations(indices(12), 2)) {
      expect(expectRepair(codec, shards, { lost: lost.toReversed() }).payloadBytes).toBe(18 * 100);
    }
  });

  test('decodes with only k helpers, or where that reads less', () => {
    for (const request of [
      { lost: [3], available: others(7, [3]) },
      { lost: [9], minimize: 'reads' },
    ]) {
      expect(expectRepair(codec, shards, request).plan).toMatchObject({ method: 'decode', traffic: 6 });
    }
  });
});

test('several lost shards are regenerated in turn while that is cheaper', () => {
  const codec = msr({ n: 16, k: 4, d: 9 });
  const shards = codec.encode(seeded(8).bytes(24));
  const moved = [1, 2, 3, 4].map((count) =>
    expectRepair(codec, shards, { lost: [14, 2, 3, 0].slice(0, count) }),
  );
  expect(moved.map(({ payloadBytes }) => payloadBytes)).toEqual([9, 16, 21, 24]);
});

test('d defaults to n - 1', () => {
  const codec = msr({ n: 9, k: 4 });
  expect(JSON.stringify(codec.spec)).toBe('{"code":"msr","n":9,"k":4,"d":8}');
  expect(codec.tolerance).toBe(5);
});

test.each([
  [{ n: 14, k: 10 }, RangeError, /d must be at least 2k - 2 = 18 for msr, got 13; clay/],
  [{ n: 12, k: 6, d: 9 }, RangeError, /clay/],
  [{ n: 12, k: 6, d: 12 }, RangeError, /d must be an integer from 6 to 11, got 12/],
  [{ n: 4, k: 1, d: 0 }, RangeError, /d must be an integer from 1 to 3, got 0/],
  [{ n: 256, k: 2, d: 2 }, RangeError, /n must be an integer from 2 to 255, got 256/],
  [{ n: 200, k: 30, d: 114 }, RangeError, /at most 255 for msr, got 256; .* d can be at most 113/],
  [{ n: 255, k: 1, d: 1 }, RangeError, /got 256; use a smaller n/],
  [{ n: 6, k: 6 }, RangeError, /k must/],
  [{ n: 6, k: 3, d: '4' }, TypeError, /d must .* got "4"/],
  [{ n: 6, k: 3, privacy: 1 }, TypeError, /no "privacy"/],
])('refuses %j', (parameters, type, message) => {
  expect(() => msr(parameters)).toThrow(type);
  expect(() => msr(parameters)).toThrow(message);
});
