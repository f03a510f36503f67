import { describe, expect, test } from 'vitest';
import { lrc } from '../../../bindings/index.js';
import { encode, generator } from '../../reference/lrc.js';
import { testCases } from '../../support/cases.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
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
import { rankOf, survives } from './support.js';

describe.each(ENGINES)('LRC on %s', (engine) => {
  test.each([
    {},
    { k: 1, parities: 1 },
    { k: 2, parities: 9, groups: 1 },
    { k: 11, parities: 2, groups: 3 },
    { k: 6, parities: 1, groups: 6 },
    { parities: 3, groups: [1, 7, 4] },
    { k: 40, parities: 6, groups: 5 },
    { k: 12, parities: 2, groups: 2, construction: 'azure' },
    { parities: 2, groups: [16, 3], construction: 'azure' },
    { k: 1, parities: 1, construction: 'azure' },
    { k: 20, parities: 4, groups: 3, construction: 'azure' },
    { construction: 'tamo-barg' },
    { k: 8, parities: 4, groups: 3, construction: 'tamo-barg' },
    { k: 2, parities: 12, groups: 2, construction: 'tamo-barg' },
    { k: 3, parities: 2, groups: 5, construction: 'tamo-barg' },
    { k: 63, parities: 7, groups: 10, construction: 'tamo-barg' },
  ])('every operation agrees with the definition: %j', (parameters) => {
    const random = seeded(1);
    const codec = lrc(parameters, { engine });
    const data = random.bytes(codec.k * 300 - 1);
    expectOperations(codec, data, encode(codec.spec, data), random);
  });

  test('each of the 16 Xorbas shards is the XOR of 5 payloads', () => {
    const codec = lrc({}, { engine });
    const shards = codec.encode(seeded(2).bytes(10_000));
    expect([codec.n, codec.k, codec.tolerance]).toEqual([16, 10, 4]);
    for (const lost of indices(16)) {
      const { plan, payloadBytes } = expectRepair(codec, shards, { lost: [lost] });
      expect(plan).toMatchObject({ method: 'local', traffic: 5, reads: 5 });
      expect(payloadBytes).toBe(5 * 1000);
      const sum = shards[0].map((_, at) =>
        plan.helpers.reduce((byte, { index }) => byte ^ shards[index][at], 0),
      );
      expectBytes(sum, shards[lost]);
    }
  });

  test.each([
    { k: 254, parities: 1, groups: 254 },
    { k: 240, parities: 15, groups: 17 },
    { k: 1, parities: 254 },
    { k: 128, parities: 127, groups: 64 },
    { k: 255, parities: 2, groups: 17, construction: 'azure' },
    { k: 200, parities: 55, groups: 9, construction: 'azure' },
    { k: 200, parities: 40, groups: 16, construction: 'tamo-barg' },
    { k: 150, parities: 20, groups: 85, construction: 'tamo-barg' },
    { k: 250, parities: 4, groups: 1, construction: 'tamo-barg' },
  ])('the largest shapes decode and repair: %j', (parameters) => {
    const random = seeded(3);
    const codec = lrc(parameters, { engine });
    const data = random.bytes(5000);
    const shards = codec.encode(data);
    for (const losses of [1, 2, codec.tolerance]) {
      const lost = random.sample(indices(codec.n), losses);
      expect(survives(codec, shards, data, lost)).toBe(true);
      expect(expectRepair(codec, shards, { lost }).plan.traffic).toBeLessThanOrEqual(codec.k);
    }
  });
});

testCases({
  always: [
    [4, 1820, 1820],
    [5, 4368, 4364],
  ],
  inFullRun: [[6, 8008, 7358]],
})('of the patterns of %i Xorbas losses (%i), %i decode', (losses, patterns, decodable) => {
  const codec = lrc();
  const data = seeded(4).bytes(80);
  const shards = codec.encode(data);
  const outcomes = [...combinations(indices(16), losses)].map((lost) => survives(codec, shards, data, lost));
  expect([outcomes.length, outcomes.filter(Boolean).length]).toEqual([patterns, decodable]);
});

test.each([
  { parities: 2, groups: [3, 1] },
  { k: 4, parities: 1, groups: 3 },
])('from any helpers, a shard is rebuilt exactly when their rank allows: %j', (parameters) => {
  const codec = lrc(parameters);
  const rows = generator(codec.spec);
  const data = seeded(5).bytes(64);
  const shards = codec.encode(data);
  for (const available of indices(codec.n).flatMap((size) => [...combinations(indices(codec.n), size)])) {
    const missing = others(codec.n, available);
    const rank = rankOf(rows, available);
    expect(survives(codec, shards, data, missing)).toBe(rank === codec.k);
    for (const lost of [...missing.map((index) => [index]), missing]) {
      if (rankOf(rows, [...available, ...lost]) === rank) {
        expect(expectRepair(codec, shards, { lost, available }).plan.traffic).toBeLessThanOrEqual(rank);
        const rebuilt = codec.reconstruct(lose(shards, missing), { only: lost });
        expectShards(
          lost.map((index) => rebuilt[index]),
          lost.map((index) => shards[index]),
        );
      } else
        expect(() => codec.planRepair({ lost, available })).toThrow(
          expect.objectContaining({ name: 'ShardError' }),
        );
    }
  }
});

test.each([
  ['one loss in each group', [0, 5], [], 'local', 10],
  ['a local parity, sharing a helper with the other repair', [7, 14], [], 'local', 9],
  ['both local parities, one opening the implied group', [14, 15], [], 'local', 9],
  ['a data shard, once the implied group has given its parity', [0, 14], [], 'local', 9],
  ['a local parity whose group is not all there', [14], [0], 'local', 5],
  ['a global parity, by way of a local one that cannot be asked', [10], [14], 'local', 9],
  ['two losses in one group', [0, 1], [], 'decode', 10],
  ['three groups, which hold more than k helpers', [0, 5, 10], [], 'decode', 10],
])('Xorbas repairs %s', (_, lost, unavailable, method, traffic) => {
  const codec = lrc();
  const request = { lost, available: others(16, [...lost, ...unavailable]) };
  expect(expectRepair(codec, codec.encode(seeded(6).bytes(999)), request).plan).toMatchObject({
    method,
    traffic,
  });
});

test('tolerance is the most losses that every pattern survives', () => {
  const margins = new Set();
  for (const k of FULL_RUN ? [1, 2, 4, 6, 7] : [1, 2, 4, 6]) {
    for (const parities of [1, 2, 3, 4]) {
      for (const groups of [1, 2, 3, 4].filter((count) => count <= k)) {
        const codec = lrc({ k, parities, groups });
        const data = seeded(k).bytes(k);
        const shards = codec.encode(data);
        const allSurvive = (losses) => {
          for (const lost of combinations(indices(codec.n), losses)) {
            if (!survives(codec, shards, data, lost)) return false;
          }
          return true;
        };
        expect(
          [allSurvive(codec.tolerance), allSurvive(codec.tolerance + 1)],
          JSON.stringify(codec.spec),
        ).toEqual([true, false]);
        margins.add(codec.tolerance - parities);
      }
    }
  }
  expect([...margins].sort()).toEqual([0, 1]);
});

test.each([
  [{}, { k: 10, parities: 4, groups: 2 }],
  [{ construction: 'xorbas' }, { k: 10, parities: 4, groups: 2 }],
  [
    { construction: 'azure', groups: [5, 5] },
    { k: 10, parities: 4, groups: 2, construction: 'azure' },
  ],
  [{ construction: 'tamo-barg' }, { k: 10, parities: 4, groups: 2, construction: 'tamo-barg' }],
  [{ k: 1 }, { k: 1, parities: 4, groups: 1 }],
  [{ groups: [5, 5] }, { k: 10, parities: 4, groups: 2 }],
  [{ groups: [4, 4, 3] }, { k: 11, parities: 4, groups: 3 }],
  [{ groups: [3, 4, 4] }, { k: 11, parities: 4, groups: [3, 4, 4] }],
])('%j has the spec %j', (parameters, spec) => {
  expect(JSON.stringify(lrc(parameters).spec)).toBe(JSON.stringify({ code: 'lrc', ...spec }));
});

test.each([
  [{ k: 0 }, RangeError, /k must be an integer from 1 to 254, got 0/],
  [{ k: null }, TypeError, /k must .* got null/],
  [{ k: 250, parities: 6 }, RangeError, /parities must be an integer from 1 to 5, got 6/],
  [{ parities: 0 }, RangeError, /parities must/],
  [{ groups: 11 }, RangeError, /groups must be an integer from 1 to 10, got 11/],
  [{ groups: '2' }, TypeError, /groups must .* got "2"/],
  [{ groups: [] }, RangeError, /groups.length must/],
  [{ groups: [5, 0, 5] }, RangeError, /groups\[1\] must/],
  [{ groups: [200, 200] }, RangeError, /k must .* got 400/],
  [{ k: 10, groups: [5, 4] }, RangeError, /groups must add up to k = 10, got 9/],
  [{ construction: 'pyramid' }, RangeError, /construction must be one of "xorbas", "azure", "tamo-barg"/],
  [{ construction: 'tamo-barg', groups: [5, 5] }, RangeError, /groups must be a count/],
  [{ construction: 'tamo-barg', k: '10' }, TypeError, /k must/],
  [{ n: 16 }, TypeError, /no "n"/],
  [null, TypeError, /must be an object/],
])('refuses %j', (parameters, type, message) => {
  expect(() => lrc(parameters)).toThrow(type);
  expect(() => lrc(parameters)).toThrow(message);
});
