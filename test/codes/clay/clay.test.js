import { describe, expect, test } from 'vitest';
import { clay } from '../../../bindings/index.js';
import { encode, isCodeword } from '../../reference/clay.js';
import { testCases } from '../../support/cases.js';
import { seeded } from '../../support/random.js';
import { expectEverySubsetDecodes } from '../../support/regenerating.js';
import {
  combinations,
  ENGINES,
  expectBytes,
  expectRepair,
  expectShards,
  indices,
  lose,
  others,
} from '../../support/shards.js';
import { expectOperations } from '../operations.js';

const alphaOf = (codec) => codec.shardSize(1);

/** The other shards of a shard's column, which must help to repair it. */
function neighbours({ n, k, d }, shard) {
  const q = d - k + 1;
  const column = (index) => Math.floor((index < k ? index : index + ((q - (n % q)) % q)) / q);
  return others(n, [shard]).filter((index) => column(index) === column(shard));
}

/** Every shape with at most 6 shards: all d, with and without zero shards. */
const SMALL_SHAPES = [3, 4, 5, 6].flatMap((n) =>
  [...combinations(indices(n).slice(1), 2)].map(([k, d]) => ({ n, k, d })),
);

describe.each(ENGINES)('Clay on %s', (engine) => {
  test.each([
    [{ n: 3, k: 1 }, 300],
    [{ n: 6, k: 4 }, 300],
    [{ n: 9, k: 4, d: 7 }, 131],
    [{ n: 10, k: 5, d: 7 }, 17],
    [{ n: 14, k: 10 }, 2],
  ])('every operation agrees with the definition: %j', (parameters, pieceSize) => {
    const random = seeded(1);
    const codec = clay(parameters, { engine });
    const data = random.bytes(codec.k * alphaOf(codec) * pieceSize - 1);
    expectOperations(codec, data, encode(codec.spec, data), random);
  });

  test('(14,10,13) repairs each shard from 3.25 shards, sent as they are stored', () => {
    const codec = clay({ n: 14, k: 10 }, { engine });
    expect(JSON.stringify(codec.spec)).toBe('{"code":"clay","n":14,"k":10,"d":13}');
    const shards = codec.encode(seeded(2).bytes(10 * 256 * 40));
    for (const lost of indices(14)) {
      const { plan, payloadBytes } = expectRepair(codec, shards, { lost: [lost] });
      expect(plan).toMatchObject({ method: 'regenerate', traffic: 3.25, reads: 3.25 });
      expect(payloadBytes).toBe(3.25 * shards[0].length);
    }
    const second = codec.planRepair({ lost: [1] });
    expectBytes(codec.assist(second, 12, shards[12]), shards[12].subarray(64 * 40, 128 * 40));
  });
});

describe.each(SMALL_SHAPES)('Clay ($n,$k,$d)', ({ n, k, d }) => {
  const codec = clay({ n, k, d });
  const data = seeded(n + k + d).bytes(k * alphaOf(codec) * 3 - 1);
  const shards = codec.encode(data);

  test('is the code of the definition, and every k shards give the data and the rest', () => {
    expectShards(shards, encode(codec.spec, data));
    expect(isCodeword(codec.spec, shards)).toBe(true);
    expect(isCodeword(codec.spec, shards.with(n - 1, shards[n - 1].with(0, shards[n - 1][0] ^ 1)))).toBe(
      false,
    );
    expectEverySubsetDecodes(codec, data);
  });

  test('any k or more helpers repair, at the cut-set bound where d include the column', () => {
    for (const available of indices(n)
      .slice(k)
      .flatMap((size) => [...combinations(indices(n), size)])) {
      const missing = others(n, available);
      expect(expectRepair(codec, shards, { lost: missing, available }).plan.traffic).toBeLessThanOrEqual(k);
      if (available.length === k) continue;
      for (const lost of missing) {
        const { plan } = expectRepair(codec, shards, { lost: [lost], available });
        if (
          available.length >= d &&
          neighbours(codec.spec, lost).every((index) => available.includes(index))
        ) {
          expect([plan.method, plan.traffic, plan.helpers.length]).toEqual([
            'regenerate',
            d / (d - k + 1),
            d,
          ]);
        }
      }
    }
  });
});

test.each([
  ['two of a column', 13, [0, 1], [], 'regenerate', (12 * 2) / 4],
  ['three of a column', 13, [10, 12, 13], [], 'regenerate', (11 * 3) / 4],
  ['both shards beside the zero shards', 13, [8, 9], [], 'regenerate', (12 * 2) / 4],
  ['one shard whose neighbour cannot help', 13, [4], [5], 'regenerate', (10 * 2 + 2) / 4],
  ['a whole column', 13, [0, 1, 2, 3], [], 'decode', 10],
  ['two columns, with a redundant shard', 12, [0, 13], [], 'regenerate-degraded', 10 - (8 * 4) / 9],
  ['three columns', 11, [0, 2, 13], [], 'regenerate-degraded', 10 - 7 / 8],
  ['one shard, without two others', 11, [0], [5, 12], 'regenerate', 11 / 2],
])('(14,10) repairs %s, d = %i', (_, d, lost, unavailable, method, traffic) => {
  const codec = clay({ n: 14, k: 10, d });
  const request = { lost, available: others(14, [...lost, ...unavailable]) };
  const { plan } = expectRepair(codec, codec.encode(seeded(3).bytes(9000)), request);
  expect(plan).toMatchObject({ method, traffic, reads: traffic });
});

testCases({
  always: [{ n: 24, k: 22, d: 23 }],
  inFullRun: [
    { n: 23, k: 18, d: 21 },
    { n: 128, k: 64, d: 127 },
  ],
})('($n,$k,$d) works at the limit of α', (shape) => {
  const random = seeded(5);
  const codec = clay(shape);
  expect(alphaOf(codec)).toBe(4096);
  const data = random.bytes(shape.k * 4096);
  const shards = codec.encode(data);
  expectBytes(
    codec.decode(lose(shards, random.sample(indices(shape.n), codec.tolerance)), data.length),
    data,
  );
  const { plan } = expectRepair(codec, shards, { lost: [random.below(shape.n)] });
  expect(plan.traffic).toBe(shape.d / (shape.d - shape.k + 1));
});

test.each([
  [{ n: 14, k: 10, d: 10 }, RangeError, /d must be an integer from 11 to 13, got 10/],
  [{ n: 14, k: 10, d: 14 }, RangeError, /d must/],
  [{ n: 14, k: 13 }, RangeError, /k must be an integer from 1 to 12, got 13/],
  [{ n: 14, k: 10, d: null }, TypeError, /d must .* got null/],
  [{ k: 10 }, TypeError, /n must .* got undefined/],
  [{ n: 25, k: 23 }, RangeError, /at most 4096, got 2\^13 .* no d fits/],
  [{ n: 40, k: 23 }, RangeError, /at most 4096, got 17\^3 .* d = 38 is the largest that fits/],
  [{ n: 2 ** 40, k: 2 }, RangeError, /at most 4096/],
  [{ n: 14, k: 10, q: 4 }, TypeError, /no "q"/],
])('refuses %j', (parameters, type, message) => {
  expect(() => clay(parameters)).toThrow(type);
  expect(() => clay(parameters)).toThrow(message);
});
