import { describe, expect, test } from 'vitest';
import { reduce } from '../../bindings/algebra/elimination.js';
import { matrixFromRows } from '../../bindings/algebra/matrix.js';
import { compileNamedCode } from '../../bindings/codec/create-codec.js';
import { interpolation } from '../../bindings/codes/lagrange.js';
import { pointsOf } from '../../bindings/codes/reed-solomon/reed-solomon.js';
import { recover } from '../../bindings/codes/systematic.js';
import { reedSolomon } from '../../bindings/index.js';
import * as reference from '../reference/rs.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { ENGINES, expectBytes, indices, lose, others } from '../support/shards.js';

test.each(['vandermonde', 'cauchy', 'zfec'])(
  'the closed form gives the rows of elimination for %s',
  (matrix) => {
    const random = seeded(5);
    for (const [n, k] of [
      [2, 1],
      [9, 1],
      [6, 4],
      [14, 10],
      [30, 20],
      [256, 20],
      [70, 35],
    ]) {
      const units = Uint8Array.from({ length: k * k }, (_, at) => Number(at % (k + 1) === 0));
      const parity = matrixFromRows(reference.encode({ n, k, matrix }, units).slice(k));
      const closedForm = interpolation(pointsOf(matrix, n), k, matrix === 'cauchy');
      for (let trial = 0; trial < (FULL_RUN ? 20 : 8); trial++) {
        const lost = random.sample(indices(n), 1 + random.below(n - k + 1));
        const [present, wanted] = [others(n, lost), lost.slice(random.below(lost.length))];
        expect(closedForm(present, wanted)).toEqual(recover(parity, present, wanted, { reduce }));
      }
    }
  },
);

test.each(ENGINES)('`fast` rebuilds any losses, or some of them, on %s', (engine) => {
  const random = seeded(6);
  for (const [n, k] of [
    [3, 1],
    [4, 2],
    [7, 3],
    [9, 6],
    [14, 10],
    [24, 20],
  ]) {
    const codec = reedSolomon({ n, k, matrix: 'fast' }, { engine });
    const data = random.bytes(k * 20);
    const shards = reference.encode(codec.spec, data);
    for (let trial = 0; trial < (FULL_RUN ? 60 : 30); trial++) {
      const lost = random.sample(indices(n), 1 + random.below(n - k));
      const left = lose(shards, lost);
      expectBytes(codec.decode(left, data.length), data);
      const only = lost.slice(random.below(lost.length));
      const rebuilt = codec.reconstruct(left, { only });
      for (const index of only) expectBytes(rebuilt[index], shards[index], `${index} of ${lost}`);
      expect(codec.planRepair({ lost }).traffic).toBe(k);
    }
  }
});

describe.each(ENGINES)('packets on %s', (engine) => {
  test.each(['vandermonde', 'cauchy', 'zfec', 'fast'])(
    'of %s are recovered with a new loss pattern on each call',
    (matrix) => {
      const random = seeded(7);
      const shapes =
        matrix === 'fast'
          ? [[24, 20]]
          : [
              [14, 10],
              [30, 20],
              [80, 70],
            ];
      for (const [n, k] of shapes) {
        const codec = reedSolomon({ n, k, matrix }, { engine });
        const data = random.bytes(k * 130 - 1 - random.below(k - 1));
        const shards = reference.encode(codec.spec, data);
        for (let trial = 0; trial < 40; trial++) {
          const lost = random.sample(indices(n), 2 + random.below(n - k - 1));
          const left = lose(shards, lost);
          if (trial % 2) expectBytes(codec.decode(left, data.length), data);
          const only = lost.slice(random.below(lost.length));
          const rebuilt = codec.reconstruct(left, { only });
          for (const index of only) expectBytes(rebuilt[index], shards[index], `${index} of ${lost}`);
        }
        const tooFew = lose(shards, indices(n - k + 1));
        expect(() => codec.reconstruct(tooFew, { only: [0] })).toThrow(`need ${k} of the ${n} shards`);
        expect(() => codec.decode(tooFew, data.length)).toThrow(`need ${k} of the ${n} shards`);
      }
    },
  );
});

test('matrices of one size share a template program, unless patterns are few or repeat, or shards are long', () => {
  const { products } = compileNamedCode({ code: 'rs', n: 30, k: 20 });
  const programFor = (lost, size) => products.rebuild(others(30, lost), lost, size);
  expect(programFor([0, 5, 29], 1200).filling.template).toBe(programFor([1, 2, 3], 100).filling.template);
  expect(programFor([1, 2, 3], 100)).toBeUndefined();
  expect([programFor([4], 1200), programFor([0, 5, 29], 2 ** 20)]).toEqual([undefined, undefined]);
});
