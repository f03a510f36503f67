import { expect, test } from 'vitest';
import { reedSolomon } from '../../../bindings/index.js';
import { FAST_ROWS } from '../../reference/rs.js';
import { applyRows, cut, echelon } from '../../support/naive-field.js';
import { seeded } from '../../support/random.js';
import { combinations, ENGINES, expectBytes, expectShards, indices } from '../../support/shards.js';

test('every minor of the fast matrix is non-zero', () => {
  const unitShards = indices(20).map((column) => Uint8Array.from(indices(20), (at) => Number(at === column)));
  const matrix = reedSolomon({ n: 24, k: 20, matrix: 'fast' }).encodeParity(unitShards);
  let invertible = 0;
  for (const size of [1, 2, 3, 4]) {
    for (const rows of combinations(matrix, size)) {
      for (const columns of combinations(indices(20), size)) {
        if (echelon(rows.map((row) => columns.map((column) => row[column]))).length === size) invertible++;
      }
    }
  }
  // One minor for each way to lose 4 of 24 shards, less the one that loses no data.
  expect(invertible).toBe(10_626 - 1);
});

test.each(ENGINES)('every shape is a corner of the frozen table, on %s', (engine) => {
  for (const parities of [1, 2, 3, 4]) {
    for (let k = 1; k <= 20; k++) {
      const shards = cut(seeded(k).bytes(k * 150), k);
      const rows = FAST_ROWS.slice(0, parities).map((row) => row.slice(0, k));
      const codec = reedSolomon({ n: k + parities, k, matrix: 'fast' }, { engine });
      expectShards(codec.encodeParity(shards), applyRows(rows, shards));
    }
  }
});

test('one lost data shard is the XOR of the helpers that its plan names', () => {
  const codec = reedSolomon({ n: 14, k: 10, matrix: 'fast' });
  const shards = codec.encode(seeded(1).bytes(1000));
  for (const lost of indices(10)) {
    const helpers = codec.planRepair({ lost: [lost] }).helpers.map(({ index }) => shards[index]);
    expectBytes(applyRows([helpers.map(() => 1)], helpers)[0], shards[lost]);
  }
});

test.each([
  { n: 15, k: 10 },
  { n: 23, k: 21 },
])('refuses %j', (shape) => {
  expect(() => reedSolomon({ ...shape, matrix: 'fast' })).toThrow(/k ≤ 20 and n - k ≤ 4/);
});
