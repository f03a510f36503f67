// Every kernel against the naive product, at every length and alignment.
import { describe, expect, test } from 'vitest';
import { cauchyMatrix, matrixFromRows, rowOf } from '../../bindings/algebra/matrix.js';
import { ProgramBuilder } from '../../bindings/engine/builder.js';
import { HORNER, MULTIPLY, PAIRED, planPasses, UNROLLED } from '../../bindings/engine/passes.js';
import { selectEngine } from '../../bindings/engine/select.js';
import { KERNELS } from '../../scripts/kernels/list.js';
import { applyRows } from '../support/naive-field.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { ENGINES, expectBytes, indices } from '../support/shards.js';

/** Kernels work in granules of 128 bytes: this takes in none, one and two, each with every remainder. */
const LONGEST = 384;
const GUARD = 0xa5;

const rowsOf = (matrix) => indices(matrix.rows).map((row) => [...rowOf(matrix, row)]);
const dense = (rows) => indices(rows).map((row) => [...seeded(row).bytes(5)]);

/** A name, the rows of a matrix, and the kernel that the Wasm engines must choose for it. */
const CASES = [
  ...KERNELS.map(({ name, matrix }) => [name, rowsOf(matrix), UNROLLED]),
  ...[1, 2, 3, 4].map((rows) => [`multiply into ${rows}`, dense(rows), MULTIPLY]),
  ['paired into 2', rowsOf(cauchyMatrix([6, 7], indices(6))), PAIRED],
  ['paired into 4', rowsOf(cauchyMatrix([6, 7, 8, 9], indices(6))), PAIRED],
  ['horner', [[1, 2, 3, 7, 4]], HORNER],
];

/** Runs a matrix on regions that lie side by side in `memory`, and checks every byte of that memory. */
function checkerOf(engine, rows) {
  const builder = new ProgramBuilder();
  const inputs = rows[0].flatMap(() => builder.input(1));
  const program = builder.build(builder.apply(matrixFromRows(rows), inputs).map((region) => [region]));
  const sources = inputs.map((column) => seeded(column).bytes(LONGEST));
  const regions = [...sources, ...applyRows(rows, sources)];
  return (memory, length, alignment) => {
    // An odd stride gives each region another alignment, and leaves a guard byte or two between them.
    const stride = (length + 1) | 1;
    const starts = regions.map((_, at) => alignment + at * stride);
    const used = memory.subarray(0, starts.at(-1) + length + 128).fill(GUARD);
    const views = starts.map((start) => used.subarray(start, start + length));
    for (const [at, view] of views.entries()) view.set(regions[at].subarray(0, length));
    const wanted = used.slice();
    for (const view of views.slice(sources.length)) view.fill(GUARD);
    engine.run(program, views.slice(0, sources.length), views.slice(sources.length), length);
    expectBytes(used, wanted, `${rows.length} × ${sources.length}, ${length} bytes from ${alignment}: bytes`);
  };
}

test.each(CASES)('%s is the kernel that its matrix takes', (_, rows, kernel) => {
  expect(planPasses(matrixFromRows(rows), selectEngine('simd').costs, 0).at(-1).kernel).toBe(kernel);
});

describe.each(ENGINES)('the %s engine', (name) => {
  const engine = selectEngine(name);
  const memories = [new Uint8Array(16_384), engine.allocate(16_384)];

  test.each(CASES)('computes %s at every length and alignment', (_, rows) => {
    const check = checkerOf(engine, rows);
    for (let length = 0; length <= LONGEST; length++) {
      if (!FULL_RUN) check(memories[(length >> 4) % 2], length, (5 * length) % 16);
      else
        for (const memory of memories) for (const alignment of indices(16)) check(memory, length, alignment);
    }
  });

  test('computes each part of a matrix that an unrolled kernel serves, with its columns in any order', () => {
    const random = seeded(1);
    for (const { matrix, fewestRows = matrix.rows, fewestColumns = matrix.columns } of KERNELS) {
      for (let height = fewestRows; height <= matrix.rows; height++) {
        for (let width = fewestColumns; width <= matrix.columns; width++) {
          const columns = random.sample(indices(matrix.columns), width);
          const rows = rowsOf(matrix).map((row) => columns.map((column) => row[column]));
          const check = checkerOf(engine, rows.slice(0, height));
          for (const memory of memories) check(memory, 301, random.below(16));
        }
      }
    }
  });
});
