import { expect, test } from 'vitest';
import {
  mbrPoint,
  minimumTraffic,
  msrPoint,
  ramp,
  secrecyCapacity,
  tradeoffCurve,
} from '../../bindings/index.js';
import { indices } from '../support/shards.js';

const SHAPES = [
  { k: 1, d: 1 },
  { k: 2, d: 3 },
  { k: 5, d: 5 },
  { k: 5, d: 9 },
  { k: 10, d: 13 },
  { k: 49, d: 255 },
];

/** The flow through the narrowest cut, term by term. */
function cut({ k, d }, shard, traffic, privacy = 0) {
  return indices(k)
    .slice(privacy)
    .reduce((flow, i) => flow + Math.min(shard, ((d - i) * traffic) / d), 0);
}

test.each(SHAPES)('the end points have their closed forms: %j', ({ k, d }) => {
  expect(msrPoint({ k, d }).shardFraction).toBeCloseTo(1 / k, 12);
  expect(msrPoint({ k, d }).trafficFraction).toBeCloseTo(d / (k * (d - k + 1)), 12);
  expect(mbrPoint({ k, d }).shardFraction).toBeCloseTo((2 * d) / (k * (2 * d - k + 1)), 12);
  expect(mbrPoint({ k, d }).trafficFraction).toBe(mbrPoint({ k, d }).shardFraction);
  const curve = tradeoffCurve({ k, d });
  expect([curve.length, curve[0], curve.at(-1)]).toEqual([k, msrPoint({ k, d }), mbrPoint({ k, d })]);
});

test.each(SHAPES)('the curve is tight, and straight between its corners: %j', (shape) => {
  const curve = tradeoffCurve(shape);
  for (const [at, corner] of curve.entries()) {
    const next = curve[at + 1] ?? { ...corner, shardFraction: 2 * corner.shardFraction };
    expect(next.shardFraction).toBeGreaterThan(corner.shardFraction);
    for (const along of [0, 0.3]) {
      const [shardFraction, traffic] = ['shardFraction', 'trafficFraction'].map(
        (key) => corner[key] + along * (next[key] - corner[key]),
      );
      expect(cut(shape, shardFraction, traffic)).toBeCloseTo(1, 12);
      expect(cut(shape, shardFraction, 0.999 * traffic)).toBeLessThan(1 - 1e-9);
      expect(minimumTraffic({ ...shape, shardFraction })).toBeCloseTo(traffic, 12);
    }
  }
});

test('with privacy, the minimum traffic meets the secrecy bound exactly', () => {
  const shape = { k: 5, d: 8 };
  for (const privacy of [1, 2, 4]) {
    for (const shardFraction of [1, 1.1, 3].map((spare) => spare / (5 - privacy))) {
      const traffic = minimumTraffic({ ...shape, shardFraction, privacy });
      expect(cut(shape, shardFraction, traffic, privacy)).toBeCloseTo(1, 12);
      expect(cut(shape, shardFraction, 0.999 * traffic, privacy)).toBeLessThan(1 - 1e-9);
    }
  }
});

test('secrecyCapacity gives the known values', () => {
  const profile = (k, d, sizes) =>
    indices(k + 1).map((privacy) => secrecyCapacity({ k, d, privacy, ...sizes }));
  expect(profile(5, 5)).toEqual([15, 10, 6, 3, 1, 0]);
  expect(profile(4, 6)).toEqual([18, 12, 7, 3, 0]);
  expect(profile(4, 6, { payloadSize: 10 })).toEqual([180, 120, 70, 30, 0]);
  expect(profile(4, 6, { shardSize: 4 })).toEqual([15, 11, 7, 3, 0]);
});

test.each([
  { k: 5, d: 5, privacy: 2 },
  { k: 4, d: 6, privacy: 2 },
  { k: 3, d: 7, privacy: 1 },
])('ramp achieves the secrecy capacity: %j', (shape) => {
  const codec = ramp({ n: 8, ...shape });
  const capacity = secrecyCapacity(shape);
  expect([codec.shardSize(capacity), codec.shardSize(capacity + 1)]).toEqual([shape.d, 2 * shape.d]);
});

test.each([
  [msrPoint, { k: 0, d: 3 }, RangeError, /k must/],
  [mbrPoint, { k: 4, d: 3 }, RangeError, /d must be an integer from 4/],
  [tradeoffCurve, { k: 2 ** 40, d: 2 ** 40 }, RangeError, /k must/],
  [tradeoffCurve, { n: 5, k: 2, d: 3 }, TypeError, /no "n"/],
  [msrPoint, undefined, TypeError, /must be an object/],
  [minimumTraffic, { k: 4, d: 5 }, TypeError, /shardFraction must be a positive number, got undefined/],
  [minimumTraffic, { k: 4, d: 5, shardFraction: Number.NaN }, RangeError, /shardFraction must/],
  [minimumTraffic, { k: 4, d: 5, shardFraction: 0.24 }, RangeError, /at least 1\/4 .* got 0.24/],
  [minimumTraffic, { k: 4, d: 5, shardFraction: 0.3, privacy: 1 }, RangeError, /at least 1\/3/],
  [minimumTraffic, { k: 4, d: 5, shardFraction: 1, privacy: 4 }, RangeError, /privacy must/],
  [secrecyCapacity, { k: 4, d: 5 }, TypeError, /privacy must/],
  [secrecyCapacity, { k: 4, d: 5, privacy: 1, payloadSize: 0 }, RangeError, /payloadSize must/],
  [secrecyCapacity, { k: 4, d: 5, privacy: 1, shardSize: Infinity }, RangeError, /shardSize must/],
])('%o refuses %j', (bound, parameters, type, message) => {
  expect(() => bound(parameters)).toThrow(type);
  expect(() => bound(parameters)).toThrow(message);
});
