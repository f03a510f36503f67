// More helpers never give a costlier plan than fewer would.
import { describe, expect, test } from 'vitest';
import { compileNamedCode } from '../../bindings/codec/create-codec.js';
import { createCodec } from '../../bindings/index.js';
import { cheapestRepair, costOf } from '../../bindings/repair/planner.js';
import { seeded } from '../support/random.js';
import { rampShapesOf, shapesOf } from '../support/regenerating.js';
import { FULL_RUN } from '../support/scale.js';
import { combinations, expectRepair, indices, others } from '../support/shards.js';
import { shardsOf } from '../support/trace.js';
import { randomRequest } from './patterns.js';

function costs(spec, minimize) {
  const { code } = compileNamedCode(spec);
  return (lost, available) => {
    try {
      return costOf(cheapestRepair(code, lost, available, minimize, true).scheme)[minimize];
    } catch (error) {
      if (error.name !== 'ShardError') throw error;
      return Infinity;
    }
  };
}

/** Walks down from all helpers to every set that can still repair. Returns the steps that got cheaper. */
function faults(spec, losses, minimize) {
  const costFor = costs(spec, minimize);
  const found = [];
  for (const lost of losses) {
    const known = new Map();
    const visit = (available) => {
      if (known.has(`${available}`)) return known.get(`${available}`);
      const cost = costFor(lost, available);
      known.set(`${available}`, cost);
      for (const left of cost < Infinity ? available : []) {
        const fewer = available.filter((index) => index !== left);
        if (visit(fewer) < cost) found.push({ spec, minimize, lost, available, left });
      }
      return cost;
    };
    visit(others(spec.n, lost));
  }
  return found;
}

const lossesOf = (n, most) => indices(most).flatMap((at) => [...combinations(indices(n), at + 1)]);

function expectMonotonic(spec, losses = lossesOf(spec.n, spec.n - spec.k)) {
  for (const minimize of ['traffic', 'reads']) expect(faults(spec, losses, minimize)).toEqual([]);
}

describe('on every pattern', () => {
  const n = FULL_RUN ? 7 : 5;
  test.each([
    ['clay', shapesOf(n).filter(({ k, d }) => d > k)],
    ['msr', shapesOf(n).filter(({ k, d }) => d >= 2 * k - 2)],
    ['mbr', shapesOf(n)],
    ['ramp', rampShapesOf(n - 1)],
  ])('of %s', (code, shapes) => {
    for (const shape of shapes) expectMonotonic({ code, ...shape });
  });

  test.each([
    { code: 'rs', n: 6, k: 3 },
    { code: 'rs', n: 6, k: 3, matrix: 'zfec' },
    {
      code: 'rs',
      n: 6,
      k: 3,
      matrix: [
        [1, 2, 3],
        [1, 1, 0],
        [0, 1, 1],
      ],
    },
    { code: 'ag', n: 6, k: 4 },
    ...(FULL_RUN
      ? [
          { code: 'rs', n: 8, k: 4, matrix: 'cauchy' },
          { code: 'rs', n: 8, k: 4, matrix: 'zfec' },
          { code: 'ag', n: 6, k: 2 },
          { code: 'ag', n: 8, k: 5 },
          { code: 'clay', n: 7, k: 3, d: 6 },
          { code: 'msr', n: 9, k: 5, d: 8 },
        ]
      : []),
  ])('of %j', (spec) => expectMonotonic(spec));

  test.each([
    [{ code: 'rs', n: 12, k: 8, matrix: 'zfec' }, [8]],
    [{ code: 'msr', n: 12, k: 6, d: 11 }, [0, 1, 7]],
    [{ code: 'clay', n: 12, k: 8, d: 11 }, [0, 4]],
    // Zero nodes beside nodes that are away, at a rate so low that it pays to solve their planes.
    [{ code: 'clay', n: 11, k: 4, d: 9 }, [0, 10]],
    ...(FULL_RUN
      ? [
          [{ code: 'rs', n: 14, k: 10 }, [8]],
          [{ code: 'rs', n: 11, k: 4 }, [2]],
          [{ code: 'clay', n: 12, k: 2, d: 8 }, [0]],
        ]
      : []),
  ])('of helpers for %j without %j', (spec, lost) => expectMonotonic(spec, [lost]));
});

test.each([
  { code: 'ag', n: 40, k: 20 },
  { code: 'rs', n: 20, k: 12, matrix: 'zfec' },
  { code: 'rs', n: 16, k: 6 },
  { code: 'msr', n: 30, k: 10, d: 25 },
  { code: 'clay', n: 16, k: 10, d: 13 },
])('on seeded patterns of %j', (spec) => {
  const random = seeded(spec.n);
  const costFor = costs(spec, 'traffic');
  for (let round = 0; round < (FULL_RUN ? 40 : 3); round++) {
    const { lost, available } = randomRequest(random, spec.n, 1 + (round % 3), random.below(3));
    lost.sort((a, b) => a - b);
    const cost = costFor(lost, available);
    for (const left of random.sample(available, 3)) {
      const fewer = available.filter((index) => index !== left);
      expect(costFor(lost, fewer)).toBeGreaterThanOrEqual(cost);
    }
  }
});

test.each([
  [{ code: 'rs', n: 12, k: 8, matrix: 'zfec' }, [8], 'trace-search', 5.5],
  [{ code: 'rs', n: 16, k: 4 }, [8], 'trace-search', 2.5],
  [{ code: 'ag', n: 40, k: 20 }, [9, 32], 'fibres', 14],
])('%j without %j costs no more with all helpers than with a chosen few', (spec, lost, method, traffic) => {
  const codec = createCodec(spec);
  expect(expectRepair(codec, shardsOf(codec, 24), { lost }).plan).toMatchObject({ method, traffic });
});
