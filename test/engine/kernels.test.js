import { describe, expect, test } from 'vitest';
import xxhash from 'xxhash-wasm';
import { invert, rank } from '../../bindings/algebra/elimination.js';
import { cauchyMatrix, matrixFromRows, rowOf } from '../../bindings/algebra/matrix.js';
import { lagrangeMatrix } from '../../bindings/codes/lagrange.js';
import { fastParity } from '../../bindings/codes/reed-solomon/fast-matrix.js';
import { HORNER, MULTIPLY, PAIRED, planPasses, UNROLLED } from '../../bindings/engine/passes.js';
import { selectEngine } from '../../bindings/engine/select.js';
import { applyRows, echelon } from '../support/naive-field.js';
import { seeded } from '../support/random.js';
import { ENGINES, indices } from '../support/shards.js';

const { h64Raw } = await xxhash();

describe.each(ENGINES)('the %s engine', (name) => {
  const engine = selectEngine(name);

  test('hashes as another XXH64 does', () => {
    const random = seeded(3);
    for (const length of [...indices(100), 16383, 16384, 16385, 16384 + 31, 32768, 100_003]) {
      const seed = new BigUint64Array(random.bytes(8).buffer)[0];
      const bytes = random.bytes(length + 3).subarray(3);
      const own = engine.allocate(length);
      own.set(bytes);
      expect([engine.hash(bytes, seed), engine.hash(own, seed, true)]).toEqual([
        h64Raw(bytes, seed),
        h64Raw(bytes, seed),
      ]);
    }
    const ones = new Uint8Array(4096).fill(255);
    expect(engine.hash(ones, 2n ** 64n - 1n)).toBe(h64Raw(ones, 2n ** 64n - 1n));
  });

  test('reduces matrices of any shape and rank', () => {
    const random = seeded(4);
    for (let trial = 0; trial < 100; trial++) {
      const [height, width, limit] = [1 + random.below(20), 1 + random.below(40), random.pick([2, 3, 256])];
      const rows = indices(height).map(() => indices(width).map(() => random.below(limit)));
      const matrix = matrixFromRows(rows);
      const wanted = echelon(rows);
      expect(rank(matrix, engine)).toBe(wanted.length);
      const pivots = [...engine.reduce(matrix, height, width)].filter((row) => row >= 0);
      expect(pivots.map((row) => [...rowOf(matrix, row)])).toEqual(wanted);
    }
  });

  test('inverts, and refuses a singular matrix', () => {
    const rows = indices(33).map((row) => seeded(row).bytes(33));
    const inverse = invert(matrixFromRows(rows), engine);
    const product = applyRows(
      indices(33).map((row) => rowOf(inverse, row)),
      rows,
    );
    expect(product.map((row) => [...row])).toEqual(
      indices(33).map((r) => indices(33).map((c) => Number(r === c))),
    );
    expect(() =>
      invert(
        matrixFromRows([
          [1, 2],
          [2, 4],
        ]),
        engine,
      ),
    ).toThrow(/singular/);
  });
});

describe.each(['simd', 'relaxed-simd'])('the choice of kernel on %s', (name) => {
  const kernels = (matrix) => planPasses(matrix, selectEngine(name).costs, 0).map((pass) => pass.kernel);

  test('every shape of the fast matrix with two or more data shards takes an unrolled kernel', () => {
    for (const parities of [2, 3, 4]) {
      for (let k = 2; k <= 20; k++) expect(kernels(fastParity(k + parities, k)).at(-1)).toBe(UNROLLED);
    }
  });

  test('sums and small coefficients need no tables', () => {
    expect(kernels(matrixFromRows([[1, 1, 1, 0, 1]]))).toEqual([HORNER]);
    expect(kernels(matrixFromRows([[1, 2, 3, 2]]))).toEqual([HORNER]);
  });

  test('blocks [[a, b], [b, a]] take the paired kernel, unless one entry breaks the pattern', () => {
    const parity = cauchyMatrix([10, 11, 12, 13], indices(10));
    expect(kernels(parity)).toEqual([PAIRED]);
    parity.data[39] ^= 128;
    expect(kernels(parity)).toEqual([MULTIPLY]);
  });

  test.each(['3+1', '4+2', '6+2', '6+3', '8+3', '8+4', '10+4', '12+4', '16+4', '17+3'])(
    'vandermonde %s takes an unrolled kernel, unless any one entry is different',
    (shape) => {
      const [k, parities] = shape.split('+').map(Number);
      const matrix = lagrangeMatrix(indices(k), indices(k + parities).slice(k));
      expect(kernels(matrix)).toEqual([UNROLLED]);
      for (const [at, entry] of matrix.data.entries()) {
        expect(kernels({ ...matrix, data: matrix.data.with(at, entry ^ 1) })).not.toContain(UNROLLED);
      }
    },
  );

  test('columns of vandermonde 12+4 in any order take its kernel, unless one is there twice', () => {
    const whole = lagrangeMatrix(indices(12), [12, 13, 14, 15]);
    const random = seeded(5);
    for (const count of [12, 11, 8, 4]) {
      const points = random.sample(indices(12), count);
      const rows = indices(4).map((row) => points.map((point) => rowOf(whole, row)[point]));
      expect(kernels(matrixFromRows(rows)).at(-1)).toBe(UNROLLED);
      expect(kernels(matrixFromRows(rows.map((row) => row.with(1, row[0]))))).not.toContain(UNROLLED);
    }
  });

  test('dense rows go four to a pass, and zeros are skipped', () => {
    const dense = indices(8).map((row) => [200 + row, 0, 150 + row, 99 + row]);
    const passes = planPasses(matrixFromRows(dense), selectEngine(name).costs, 0);
    expect(passes.map(({ kernel, operands }) => [kernel, operands])).toEqual([
      [MULTIPLY, [0, 1, 2, 3, 8, 10, 11]],
      [MULTIPLY, [4, 5, 6, 7, 8, 10, 11]],
    ]);
  });
});
