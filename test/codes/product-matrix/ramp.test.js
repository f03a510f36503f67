import { afterEach, describe, expect, test, vi } from 'vitest';
import { ramp } from '../../../bindings/index.js';
import * as reference from '../../reference/ramp.js';
import { testCases } from '../../support/cases.js';
import { seeded } from '../../support/random.js';
import {
  expectEveryHelperSetRepairs,
  expectEverySubsetDecodes,
  expectPartsDecode,
  expectSamplesWork,
  expectVerifyNoticesDamage,
  rampShapesOf,
} from '../../support/regenerating.js';
import {
  combinations,
  ENGINES,
  expectBytes,
  expectRepair,
  expectShards,
  indices,
  keep,
} from '../../support/shards.js';

const SMALL = [3, 4, 5].flatMap(rampShapesOf);

afterEach(() => vi.restoreAllMocks());

describe.each(ENGINES)('ramp on %s', (engine) => {
  test.each([...SMALL, { n: 255, k: 3, d: 3, privacy: 2 }])(
    '($n,$k,$d) with privacy $privacy matches the definition',
    (spec) => {
      for (const length of [0, 1, 43]) {
        const secret = seeded(length).bytes(length);
        const shards = ramp(spec, { engine }).encode(secret);
        const last = keep(shards, indices(spec.n).slice(-spec.k));
        const { randomness } = reference.recoverInputs(spec, last, length);
        expectShards(shards, reference.encode(spec, secret, randomness));
        expectBytes(reference.decode(spec, last, length), secret);
      }
    },
  );

  test.each(SMALL)('($n,$k,$d) with privacy $privacy decodes from any k and repairs from any d', (spec) => {
    const codec = ramp(spec, { engine });
    expectEverySubsetDecodes(codec, seeded(1).bytes(101));
    expectEveryHelperSetRepairs(codec, seeded(2).bytes(101));
  });

  test('verifies', () => {
    expectVerifyNoticesDamage(ramp({ n: 6, k: 3, d: 4 }, { engine }), seeded(3).bytes(50));
  });

  test('decodes in blocks of columns', () => {
    expectSamplesWork(ramp({ n: 50, k: 35, privacy: 3 }, { engine }));
    expectSamplesWork(ramp({ n: 50, k: 32, d: 40, privacy: 20 }, { engine }));
  });
});

testCases({
  always: [{ n: 255, k: 100, d: 200, privacy: 50 }],
  inFullRun: [{ n: 255, k: 254, d: 254, privacy: 100 }],
})('shapes at the limit of the field work: ($n,$k,$d)', (spec) => expectSamplesWork(ramp(spec)));

test.each(rampShapesOf(7))('($n,$k,$d) with privacy $privacy decodes from fewer than B pieces', (spec) => {
  const { n, k, d, privacy } = spec;
  const codec = ramp(spec);
  const secret = seeded(4).bytes(100);
  const shards = codec.encode(secret);
  // The first `privacy` columns of M hold no part of the secret on or above the diagonal.
  const pieces = k * d - (k * (k - 1)) / 2 - (privacy * (privacy + 1)) / 2;
  for (const available of combinations(indices(n), k)) {
    expect(expectPartsDecode(codec, shards, secret, available)).toBe((pieces * shards[0].length) / d);
  }
});

describe('randomness', () => {
  const codec = ramp({ n: 5, k: 3 });

  test('the shards of zeros are uniform, zeros included', () => {
    for (const shard of codec.encode(new Uint8Array(65_536))) {
      const counts = new Array(256).fill(0);
      for (const byte of shard) counts[byte]++;
      const mean = shard.length / 256;
      // χ² with 255 degrees of freedom passes 450 less than once in 10¹¹ runs. A missing value adds 768.
      expect(counts.reduce((total, count) => total + (count - mean) ** 2 / mean, 0)).toBeLessThan(450);
    }
  });

  test.each([0, 0xa7])("comes unchanged from the platform's generator: %i", (byte) => {
    vi.spyOn(crypto, 'getRandomValues').mockImplementation((bytes) => bytes.fill(byte));
    const secret = seeded(5).bytes(300);
    expectShards(codec.encode(secret), reference.encode(codec.spec, secret, new Uint8Array(1500).fill(byte)));
  });

  test('never repeats, beyond the 65,536 bytes of one call to the generator', () => {
    const spec = { n: 3, k: 2, d: 2, privacy: 1 };
    const secret = seeded(5).bytes(65_537);
    const windows = [1, 2].flatMap(() => {
      const shards = keep(ramp(spec).encode(secret), [0, 2]);
      const { data, randomness } = reference.recoverInputs(spec, shards, secret.length);
      expectBytes(data, secret);
      const text = Buffer.from(randomness).toString('latin1');
      return indices(text.length - 9).map((at) => text.slice(at, at + 10));
    });
    expect(new Set(windows).size).toBe(windows.length);
  });

  test('a generator that fails gives no shards', () => {
    vi.spyOn(crypto, 'getRandomValues').mockImplementation(() => {
      throw new Error('no entropy');
    });
    expect(() => codec.encode(new Uint8Array(10))).toThrow('no entropy');
  });

  test('no option sets it, and no method encodes without it', () => {
    expect(() => ramp({ n: 5, k: 3, seed: 1 })).toThrow(/no "seed"/);
    expect(() => ramp({ n: 5, k: 3 }, { random: () => 0 })).toThrow(/no "random"/);
    const shards = codec.encode(new Uint8Array(4));
    expect(() => codec.encodeParity(shards.slice(0, 3))).toThrow(TypeError);
    expect(() => codec.updateParity(0, shards[0], shards[1], shards.slice(3))).toThrow(TypeError);
    expect(() => codec.workspace(12)).toThrow(TypeError);
  });
});

describe('a repair that would disclose', () => {
  const codec = ramp({ n: 9, k: 4, d: 5, privacy: 2 });
  const shards = codec.encode(seeded(6).bytes(50));
  const refusal = expect.objectContaining({ code: 'WOULD_DISCLOSE_SECRET' });

  test.each([
    [{ lost: [0, 4, 8] }, 'regenerate'],
    [{ lost: [0], available: [1, 2, 3, 4] }, 'decode'],
  ])('is refused by planner and helper unless allowed: %j', (request, method) => {
    expect(() => codec.planRepair(request)).toThrow(refusal);
    const { plan } = expectRepair(codec, shards, { ...request, allowDisclosure: true });
    expect(plan).toMatchObject({ method, disclosesSecret: true });
    expect(() => codec.assist(plan, 1, shards[1])).toThrow(refusal);
    expect(() => codec.assist({ ...plan, disclosesSecret: false }, 1, shards[1])).toThrow(
      expect.objectContaining({ code: 'INVALID_PLAN' }),
    );
  });

  test('is not chosen even where it would read less', () => {
    const { plan } = expectRepair(codec, shards, { lost: [3, 1], minimize: 'reads' });
    expect(plan).toMatchObject({ method: 'regenerate', traffic: 9 / 5, disclosesSecret: false });
  });
});

test('d defaults to k and privacy to k - 1, where a shard is k times the secret', () => {
  const codec = ramp({ n: 5, k: 3 });
  expect(JSON.stringify(codec.spec)).toBe('{"code":"ramp","n":5,"k":3,"d":3,"privacy":2}');
  expect(codec.shardSize(1000)).toBe(3000);
  expect(codec.tolerance).toBe(2);
});

test.each([
  [{ n: 256, k: 3 }, RangeError, /n must be an integer from 3 to 255, got 256/],
  [{ n: 5, k: 1 }, RangeError, /k must be an integer from 2 to 4, got 1/],
  [{ n: 5, k: 5 }, RangeError, /k must/],
  [{ n: 5, k: 3, d: 2 }, RangeError, /d must be an integer from 3 to 4, got 2/],
  [{ n: 5, k: 3, d: 5 }, RangeError, /d must/],
  [{ n: 5, k: 3, privacy: 0 }, RangeError, /privacy must be an integer from 1 to 2, got 0/],
  [{ n: 5, k: 3, privacy: 3 }, RangeError, /privacy must/],
  [{ n: 5, k: 3, privacy: true }, TypeError, /privacy must .* got true/],
])('refuses %j', (parameters, type, message) => {
  expect(() => ramp(parameters)).toThrow(type);
  expect(() => ramp(parameters)).toThrow(message);
});
