import { describe, expect, test } from 'vitest';
import { compileNamedCode } from '../../../bindings/codec/create-codec.js';
import { mbr } from '../../../bindings/index.js';
import * as reference from '../../reference/mbr.js';
import { testCases } from '../../support/cases.js';
import { seeded } from '../../support/random.js';
import {
  expectDefinitionHolds,
  expectEveryHelperSetRepairs,
  expectEverySubsetDecodes,
  expectParityAndWorkspace,
  expectPartsDecode,
  expectSamplesWork,
  expectVerifyNoticesDamage,
  shapesOf,
} from '../../support/regenerating.js';
import { FULL_RUN } from '../../support/scale.js';
import { combinations, ENGINES, expectBytes, expectRepair, indices } from '../../support/shards.js';

const SMALL = [2, 3, FULL_RUN ? 6 : 5].flatMap(shapesOf);

describe.each(ENGINES)('mbr on %s', (engine) => {
  test.each([...SMALL, { n: 14, k: 10, d: 13 }, { n: 256, k: 3, d: 5 }])(
    '($n,$k,$d) matches the definition',
    (shape) => expectDefinitionHolds(mbr(shape, { engine }), reference),
  );

  test.each(SMALL)('($n,$k,$d) decodes from any k and repairs from any d', (shape) => {
    const codec = mbr(shape, { engine });
    expectEverySubsetDecodes(codec, seeded(1).bytes(301));
    expectEveryHelperSetRepairs(codec, seeded(2).bytes(301));
  });

  test('verifies, and codes parity alone and in place', () => {
    const codec = mbr({ n: 9, k: 4, d: 6 }, { engine });
    expectVerifyNoticesDamage(codec, seeded(3).bytes(500));
    expectParityAndWorkspace(codec, seeded(4).bytes(20_011));
  });

  test.each([16, 17, 32, 41])('decoding in blocks of columns works with k = %i', (k) => {
    expectSamplesWork(mbr({ n: 90, k, d: 45 }, { engine }));
  });
});

testCases({
  always: [
    { n: 256, k: 100, d: 120 },
    { n: 256, k: 1, d: 255 },
  ],
  inFullRun: [
    { n: 255, k: 200, d: 254 },
    { n: 256, k: 255, d: 255 },
  ],
})('shapes at the limit of the field work: ($n,$k,$d)', (shape) => expectSamplesWork(mbr(shape)));

test('a large decoding program stays small', () => {
  const { programs } = compileNamedCode({ code: 'mbr', n: 256, k: 128 });
  expect(programs.decode(indices(256).slice(128)).weight).toBeLessThan(8 * 2 ** 20);
});

test('the data stands unchanged in the first k shards, from piece i of shard i on', () => {
  const data = seeded(5).bytes(850);
  const shards = mbr({ n: 14, k: 10 }).encode(data);
  expectBytes(Buffer.concat(indices(10).map((index) => shards[index].subarray(10 * index))), data);
});

test.each(shapesOf(7))('($n,$k,$d) decodes from exactly B pieces of any k shards', (shape) => {
  const { n, k, d } = shape;
  const codec = mbr(shape);
  const data = seeded(6).bytes(3 * (k * d - (k * (k - 1)) / 2));
  const shards = codec.encode(data);
  for (const available of [undefined, ...combinations(indices(n), k)]) {
    expect(expectPartsDecode(codec, shards, data, available)).toBe(data.length);
  }
});

describe('repair', () => {
  test('of (14,10,13) moves one shard, and for the first k reads no more than that', () => {
    const codec = mbr({ n: 14, k: 10, d: 13 });
    const shards = codec.encode(seeded(7).bytes(850));
    for (const lost of indices(14)) {
      const { plan, payloadBytes } = expectRepair(codec, shards, { lost: [lost] });
      expect(plan).toMatchObject({ method: 'regenerate', traffic: 1 });
      expect(plan.reads === 1).toBe(lost < 10);
      expect(payloadBytes).toBe(shards[0].length);
    }
  });

  test('of several shards moves d, d - 1, … pieces, and never more than B', () => {
    const codec = mbr({ n: 9, k: 3, d: 4 });
    const shards = codec.encode(seeded(8).bytes(9));
    for (const [at, pieces] of [4, 7, 9, 9, 9, 9].entries()) {
      for (const lost of combinations(indices(9), at + 1)) {
        expect(expectRepair(codec, shards, { lost }).payloadBytes).toBe(pieces);
      }
    }
  });
});

test('a data shard cannot change alone', () => {
  const codec = mbr({ n: 5, k: 3 });
  const shards = codec.encode(seeded(10).bytes(90));
  expect(() => codec.updateParity(0, shards[0], shards[1], shards.slice(3))).toThrow(TypeError);
});

test('d defaults to n - 1', () => {
  const codec = mbr({ n: 9, k: 4 });
  expect(JSON.stringify(codec.spec)).toBe('{"code":"mbr","n":9,"k":4,"d":8}');
  expect(codec.tolerance).toBe(5);
});

test.each([
  [{ n: 257, k: 10 }, RangeError, /n must be an integer from 2 to 256, got 257/],
  [{ n: 6, k: 6 }, RangeError, /k must be an integer from 1 to 5, got 6/],
  [{ n: 6, k: 3, d: 2 }, RangeError, /d must be an integer from 3 to 5, got 2/],
  [{ n: 6, k: 3, d: 6 }, RangeError, /d must/],
  [{ n: 6, k: 3, d: null }, TypeError, /d must .* got null/],
  [{ n: 6, k: 3, privacy: 1 }, TypeError, /no "privacy"/],
])('refuses %j', (parameters, type, message) => {
  expect(() => mbr(parameters)).toThrow(type);
  expect(() => mbr(parameters)).toThrow(message);
});
