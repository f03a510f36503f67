import { describe, expect, test } from 'vitest';
import { power } from '../../bindings/algebra/field.js';
import { matrixOf } from '../../bindings/algebra/matrix.js';
import { leakage, leakageOf } from '../../bindings/analysis/leakage.js';
import { CompiledCode } from '../../bindings/codec/compiled-code.js';
import { systematicPsi } from '../../bindings/codes/product-matrix/mbr.js';
import { freeEntries, symmetricCode } from '../../bindings/codes/product-matrix/symmetric.js';
import { selectEngine } from '../../bindings/engine/select.js';
import { algebraicGeometry, mbr, msr, ramp, reedSolomon } from '../../bindings/index.js';
import { echelon } from '../support/naive-field.js';
import { seeded } from '../support/random.js';
import { rampShapesOf } from '../support/regenerating.js';
import { FULL_RUN } from '../support/scale.js';
import { combinations, ENGINES, indices, others } from '../support/shards.js';

const unknown = (codec, request) => leakage(codec, request).unknownPieces;

/** For each size up to `most`, the distinct values that `measure` takes on subsets of that size. */
const profile = (values, most, measure) =>
  indices(most + 1).map((size) => [...new Set([...combinations(values, size)].map(measure))].join(' or '));

/** What the theorem says is unknown of the secret to the holder of `held` shards. */
const promised = ({ k, d, privacy }, held) =>
  indices(k)
    .slice(Math.max(held, privacy))
    .reduce((total, i) => total + d - i, 0);

describe('ramp', () => {
  test.each([
    [{ n: 7, k: 5, d: 5, privacy: 2 }, '6,6,6,3,1,0'],
    [{ n: 8, k: 4, d: 6, privacy: 2 }, '7,7,7,3,0'],
  ])('%j has the published profile, for shards and for repair traffic', (spec, figures) => {
    const codec = ramp(spec);
    const all = indices(spec.n);
    const repairs = all.map((index) => ({ plan: codec.planRepair({ lost: [index] }) }));
    expect(profile(all, spec.k, (shards) => unknown(codec, { shards })).join()).toBe(figures);
    expect(
      profile(all, spec.k, (lost) =>
        unknown(codec, { payloads: lost.map((index) => repairs[index]) }),
      ).join(),
    ).toBe(figures);
  });

  const n = FULL_RUN ? 6 : 5;

  test.each(rampShapesOf(n + 1))(
    'every set of shards of %j leaks exactly as much as the theorem says',
    (spec) => {
      const codec = ramp(spec);
      const figures = indices(spec.k + 1).map((held) => String(promised(spec, held)));
      expect(profile(indices(spec.n), spec.k, (shards) => unknown(codec, { shards }))).toEqual(figures);
    },
  );

  test.each(rampShapesOf(n))('no plan of %j leaks unless it needs allowDisclosure', (spec) => {
    const codec = ramp(spec);
    for (const lost of [1, 2, 3, 4].flatMap((size) => [...combinations(indices(n), size)])) {
      const left = others(n, lost);
      for (const available of [2, 3, 4, 5].flatMap((size) =>
        size < spec.k ? [] : [...combinations(left, size)],
      )) {
        const safe = lost.length <= spec.privacy && available.length >= spec.d;
        for (const minimize of ['traffic', 'reads']) {
          const request = { lost, available, minimize };
          if (!safe) expect(() => codec.planRepair(request)).toThrow(/learn about the secret/);
          const plan = codec.planRepair({ ...request, allowDisclosure: !safe });
          // A plan that is refused does leak.
          expect(unknown(codec, { payloads: [{ plan }] }) === promised(spec, 0)).toBe(safe);
        }
      }
    }
  });

  test.each([
    { k: 3, d: 3, privacy: 2 },
    { k: 8, d: 8, privacy: 3 },
    { k: 17, d: 17, privacy: 16 },
    { k: 32, d: 32, privacy: 15 },
    { k: 12, d: 30, privacy: 5 },
  ])('samples of 255 shards with %j leak exactly as much as the theorem says', (spec) => {
    const codec = ramp({ n: 255, ...spec });
    const random = seeded(spec.k);
    for (const held of [spec.privacy, spec.privacy, spec.privacy + 1, spec.k - 1]) {
      expect(unknown(codec, { shards: random.sample(indices(255), held) })).toBe(promised(spec, held));
    }
  });

  test('the leakage of several repairs and a shard held by one observer adds up', () => {
    const codec = ramp({ n: 5, k: 3, privacy: 1 });
    const [first, second] = [0, 1].map((index) => ({ plan: codec.planRepair({ lost: [index] }) }));
    expect(leakage(codec, { payloads: [first] })).toEqual({ totalPieces: 3, unknownPieces: 3 });
    expect(unknown(codec, { payloads: [first, second] })).toBe(1);
    expect(unknown(codec, { payloads: [first], shards: [4] })).toBe(1);
  });
});

describe.each(ENGINES)('variants of ramp, on %s', (name) => {
  const vandermonde = (first) => (n, _, d) =>
    matrixOf(n, d, (index, exponent) => power(first + index, exponent));
  const diagonals = ({ row, column }) => column - row < 2;
  const rows = ({ row }) => row < 2;

  /** The pairs of shards that say something about the secret. */
  function leakingPairs(d, psiOf, isRandom) {
    const engine = selectEngine(name);
    const free = freeEntries(4, d);
    const secret = free.filter((entry) => !isRandom(entry));
    const entries = [...secret, ...free.filter(isRandom)];
    const code = {
      ...symmetricCode({ k: 4, psi: psiOf(7, 4, d), systematic: psiOf === systematicPsi, entries }, engine),
      dataPieces: secret.length,
      secrecy: { privacy: 2, randomPieces: free.length - secret.length },
    };
    const compiled = new CompiledCode(code, engine);
    return [...combinations(indices(7), 2)].filter(
      (shards) => leakageOf(compiled, { shards }).unknownPieces < secret.length,
    );
  }

  test('the two variants that ramp uses do not leak', () => {
    expect(leakingPairs(4, vandermonde(1), diagonals)).toEqual([]);
    expect(leakingPairs(6, vandermonde(1), rows)).toEqual([]);
  });

  test('the systematic form leaks', () => {
    expect(leakingPairs(4, systematicPsi, diagonals)).toContainEqual([0, 1]);
    expect(leakingPairs(6, systematicPsi, rows)).toContainEqual([2, 3]);
  });

  test('x = 0 leaks with diagonals', () => {
    expect(leakingPairs(4, vandermonde(0), diagonals)).toEqual(others(7, [0]).map((index) => [0, index]));
  });

  test('diagonals leak for d > k', () => {
    expect(leakingPairs(6, vandermonde(1), diagonals)).toHaveLength(21);
  });
});

describe('msr', () => {
  test.each([
    ...(FULL_RUN ? [[{ n: 9, k: 5, d: 8 }, '4,4,4,4,4,3,2,1,0']] : []),
    [{ n: 7, k: 3, d: 6 }, '4,4,4,3,2,1,0'],
  ])('%j: fewer than k shards or payloads say nothing of another shard (C3, C4)', (spec, figures) => {
    const codec = msr(spec);
    for (const about of indices(spec.n)) {
      const rest = others(spec.n, [about]);
      const plan = codec.planRepair({ lost: [about] });
      expect(profile(rest, spec.k, (shards) => unknown(codec, { shards, about })).join()).toBe(
        `${'4,'.repeat(spec.k)}0`,
      );
      expect(
        profile(rest, spec.d, (helpers) => unknown(codec, { payloads: [{ plan, helpers }], about })).join(),
      ).toBe(figures);
    }
  });

  test('does not hide the data', () => {
    expect(leakage(msr({ n: 9, k: 5 }), { shards: [8] })).toEqual({ totalPieces: 20, unknownPieces: 16 });
  });
});

test('one mbr shard gives one piece of another', () => {
  expect(leakage(mbr({ n: 6, k: 3, d: 4 }), { shards: [5], about: 1 })).toEqual({
    totalPieces: 4,
    unknownPieces: 3,
  });
});

test('there is nothing to learn about a shard that is always zero', () => {
  const codec = reedSolomon({ n: 3, k: 2, matrix: [[0, 0]] });
  expect(leakage(codec, { about: 2 })).toEqual({ totalPieces: 0, unknownPieces: 0 });
});

describe('trace payloads', () => {
  test.each([
    ['rs', () => reedSolomon({ n: 14, k: 10 })],
    ['ag', () => algebraicGeometry({ n: 80, k: 30 })],
  ])('of %s give the lost shard, and one alone gives as many bits as it has', (_, open) => {
    const codec = open();
    const plan = codec.planRepair({ lost: [3] });
    const [{ index, sends }] = plan.helpers;
    expect(sends).toBeLessThan(1);
    expect(unknown(codec, { payloads: [{ plan }], about: 3 })).toBe(0);
    expect(unknown(codec, { payloads: [{ plan, helpers: [index] }] })).toBe(codec.k - sends);
    expect(unknown(codec, { payloads: [{ plan, helpers: [index] }], about: index })).toBe(1 - sends);
  });

  test('have the rank that the public methods show, one data bit at a time', () => {
    const codec = reedSolomon({ n: 8, k: 4 });
    const plan = codec.planRepair({ lost: [1] });
    const responses = indices(256).map((bit) => {
      const data = new Uint8Array(32);
      data[bit >> 3] = 1 << (bit & 7);
      const shards = codec.encode(data);
      const seen = [
        shards[7],
        ...plan.helpers.slice(0, 5).map(({ index }) => codec.assist(plan, index, shards[index])),
      ];
      return [...Buffer.concat(seen)].flatMap((byte) => indices(8).map((at) => (byte >> at) & 1));
    });
    const helpers = plan.helpers.slice(0, 5).map(({ index }) => index);
    const left = unknown(codec, { shards: [7], payloads: [{ plan, helpers }] });
    expect(left).toBe(4 - echelon(responses).length / 64);
    expect(left).toBeGreaterThan(0);
  });
});

describe('refuses', () => {
  const codec = msr({ n: 6, k: 3, d: 4 });
  const plan = codec.planRepair({ lost: [0] });

  test.each([
    [undefined, TypeError, /must be an object/],
    [{ shard: [0] }, TypeError, /no "shard"/],
    [{ shards: [6] }, RangeError, /shards\[0\] must be an integer from 0 to 5, got 6/],
    [{ shards: [1, 1] }, RangeError, /twice/],
    [{ about: -1 }, RangeError, /about must/],
    [{ payloads: { plan } }, TypeError, /payloads must be an array/],
    [{ payloads: [plan] }, TypeError, /payloads\[0\] has no "version"; it takes plan, helpers/],
    [{ payloads: [{ plan, helpers: [5] }] }, RangeError, /among the plan's helpers, got 5/],
    [{ payloads: [{ plan: { ...plan, traffic: 1 } }] }, Error, /invalid repair plan/],
  ])('bad request %#', (request, type, message) => {
    expect(() => leakage(codec, request)).toThrow(type);
    expect(() => leakage(codec, request)).toThrow(message);
  });

  test('an argument that is not a codec', () => {
    expect(() => leakage(codec.spec, {})).toThrow(/codec must be a Codec/);
  });

  test('a code that is too large to analyse', () => {
    expect(() => leakage(msr({ n: 255, k: 128 }), { shards: [0] })).toThrow(
      /at most 8192 unknowns.* in 16256 unknowns/,
    );
    expect(() => leakage(msr({ n: 255, k: 64, d: 126 }), { shards: indices(200) })).toThrow(
      /got 12600 equations/,
    );
  });
});
