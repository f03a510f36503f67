import { expect, test } from 'vitest';
import { reduce } from '../../bindings/algebra/elimination.js';
import { matrixFromRows } from '../../bindings/algebra/matrix.js';
import { interpolation } from '../../bindings/codes/lagrange.js';
import { pointsOf } from '../../bindings/codes/reed-solomon/reed-solomon.js';
import { recover } from '../../bindings/codes/systematic.js';
import * as reference from '../reference/rs.js';
import { seeded } from '../support/random.js';
import { indices, others } from '../support/shards.js';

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
      for (let trial = 0; trial < 20; trial++) {
        const lost = random.sample(indices(n), 1 + random.below(n - k + 1));
        const [present, wanted] = [others(n, lost), lost.slice(random.below(lost.length))];
        expect(closedForm(present, wanted)).toEqual(recover(parity, present, wanted, { reduce }));
      }
    }
  },
);
