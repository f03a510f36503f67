import { expect, test } from 'vitest';
import { cachedCode } from '../../bindings/codec/compiled-cache.js';
import { createCodec } from '../../bindings/index.js';
import {
  inRotation,
  placeCopies,
  placeMissing,
  withPlaced,
} from '../../bindings/stores/placement/placement.js';
import { storesSurvived } from '../../bindings/stores/placement/survival.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { combinations, indices, keep } from '../support/shards.js';

const codeOf = (parameters) => cachedCode(parameters).code;
const anywhere = () => true;

/** By really decoding after every loss of stores. */
function survivedByTrial(codec, holdings) {
  const shards = codec.encode(new Uint8Array(64));
  const decodes = (lost) => {
    try {
      return !!codec.decode(keep(shards, holdings.filter((_, at) => !lost.includes(at)).flat()), 64);
    } catch {
      return false;
    }
  };
  let count = 1;
  while ([...combinations(indices(holdings.length), count)].every(decodes)) count++;
  return count - 1;
}

test.each([
  { code: 'rs', n: 7, k: 3 },
  { code: 'lrc', k: 4, parities: 2, groups: 2 },
  { code: 'ag', n: 12, k: 3 },
  {
    code: 'rs',
    n: 6,
    k: 3,
    matrix: [
      [1, 1, 0],
      [0, 1, 1],
      [1, 1, 1],
    ],
  },
])('storesSurvived is what trying every loss gives, with gaps and extra copies: $code', (parameters) => {
  const codec = createCodec(parameters);
  const code = codeOf(parameters);
  const random = seeded(codec.n);
  const figures = new Set();
  for (let trial = 0; trial < 40; trial++) {
    const holdings = indices(2 + random.below(6)).map(() => []);
    for (const index of indices(codec.n)) {
      const copies = Math.min(holdings.length, random.pick([0, 1, 1, 1, 1, 1, 1, 2, 2, 3]));
      for (const shards of random.sample(holdings, copies)) shards.push(index);
    }
    const wanted = survivedByTrial(codec, holdings);
    expect(storesSurvived(code, holdings), JSON.stringify(holdings)).toBe(wanted);
    figures.add(wanted);
  }
  expect(figures.size).toBeGreaterThan(2);
});

test.runIf(FULL_RUN)('an LRC may survive more than its tolerance says, or less than n - k', () => {
  const parameters = { code: 'lrc', k: 10, parities: 4, groups: 2 };
  const code = codeOf(parameters);
  for (const stores of [3, 4, 6, 8, 16]) {
    const holdings = inRotation(16, stores);
    expect(storesSurvived(code, holdings)).toBe(survivedByTrial(createCodec(parameters), holdings));
  }
});

test('copies are judged together, and none is made for nothing', () => {
  const code = codeOf({ code: 'rs', n: 6, k: 4 });
  const doubled = [[0, 3], [1, 4], [2], [], [], [5]];
  expect(placeCopies(code, doubled, anywhere)).toEqual([
    { index: 3, store: 3 },
    { index: 4, store: 4 },
  ]);
  expect(placeCopies(code, doubled, (store) => store !== 4)).toEqual([]);
  expect(placeCopies(code, inRotation(6, 7), anywhere)).toEqual([]);
  for (let stores = 2; stores <= 14; stores++) {
    expect(placeCopies(codeOf({ code: 'rs', n: 14, k: 10 }), inRotation(14, stores), anywhere)).toEqual([]);
  }
});

test.runIf(FULL_RUN)('a set of 65,536 shards is placed and judged', () => {
  const code = { n: 65536, k: 32768, tolerance: 32768 };
  const whole = inRotation(code.n, 16);
  expect(storesSurvived(code, whole)).toBe(8);
  const without3 = whole.with(3, []);
  const moved = withPlaced(
    without3,
    placeMissing(
      code.n,
      without3,
      whole[3],
      (store) => store !== 3,
      (index) => index % 16,
    ),
  );
  expect(storesSurvived(code, moved)).toBe(7);
  expect(storesSurvived(code, withPlaced(moved, placeCopies(code, moved, anywhere)))).toBeGreaterThanOrEqual(
    7,
  );
  expect(storesSurvived(code, inRotation(code.n, 2000))).toBe(992);
});
