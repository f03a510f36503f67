import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { BITS, basisOf, traceOfProduct } from '../../../bindings/algebra/binary.js';
import { reduce } from '../../../bindings/algebra/elimination.js';
import { reedSolomonCode } from '../../../bindings/codes/reed-solomon/reed-solomon.js';
import { packTraces } from '../../../bindings/codes/trace/packing.js';
import { traceMethod } from '../../../bindings/codes/trace/scheme.js';
import { ProgramBuilder } from '../../../bindings/engine/builder.js';
import { selectEngine } from '../../../bindings/engine/select.js';
import { reedSolomon } from '../../../bindings/index.js';
import { times, toPower } from '../../support/naive-field.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
import { ENGINES, expectBytes, expectRepair, indices, others } from '../../support/shards.js';
import { measureRepair, shardsOf } from '../../support/trace.js';

const MATRICES = ['vandermonde', 'cauchy', 'zfec'];

const naiveTrace = (z) => BITS.reduce((sum, exponent) => sum ^ toPower(z, exponent), 0);

test('the trace is the sum of the eight conjugates', () => {
  for (const z of indices(256)) expect(traceOfProduct(z, 83)).toBe(naiveTrace(times(z, 83)));
});

test('a basis spans what it was made from, and depends on nothing else', () => {
  const random = seeded(1);
  const spanOf = (values) => {
    const span = new Set([0]);
    for (const value of values) for (const member of [...span]) span.add(member ^ value);
    return span;
  };
  for (let trial = 0; trial < 50; trial++) {
    const values = [...random.bytes(random.below(10))];
    const basis = basisOf(values);
    const span = spanOf(values);
    expect(spanOf(basis)).toEqual(span);
    expect(2 ** basis.length).toBe(span.size);
    expect(basisOf(random.sample([...span], span.size))).toEqual(basis);
  }
});

describe.each(ENGINES)('trace repair on %s', (engine) => {
  test.each([1, 2, 3, 4, 5, 6, 7])('%i bits a byte are packed end to end', (bits) => {
    const basis = [...seeded(bits).bytes(bits)];
    const length = 19;
    const shard = seeded(0).bytes(8 * length - 3);
    const wanted = new Uint8Array(bits * length);
    for (const [at, byte] of shard.entries()) {
      for (const [q, member] of basis.entries()) {
        const position = Math.floor(at / length) * bits + q;
        wanted[(position >> 3) * length + (at % length)] |= naiveTrace(times(member, byte)) << (position & 7);
      }
    }
    const builder = new ProgramBuilder();
    const program = builder.build([builder.apply(packTraces(basis), builder.input(8))]);
    const payload = new Uint8Array(wanted.length);
    selectEngine(engine).run(program, [shard], [payload], length);
    expectBytes(payload, wanted);
  });

  test.each([0, 1, 7, 8, 9, 127, 1025, 200_003])('shards of %i bytes', (length) => {
    const codec = reedSolomon({ n: 14, k: 10 }, { engine });
    const shards = shardsOf(codec, length);
    const { plan } = expectRepair(codec, shards, { lost: [length % 14] });
    expect(plan.method).toMatch(/^trace/);
    for (const { index, sends, reads } of plan.helpers) {
      expect(codec.assist(plan, index, shards[index]).length).toBeLessThan(sends * length + 8);
      expect(reads).toBe(1);
    }
  });

  const matrices = FULL_RUN ? MATRICES : [MATRICES[ENGINES.indexOf(engine)]];
  test.each(matrices)('random shapes, losses and helpers of %s', (matrix) => {
    const random = seeded(matrix.length + engine.length);
    const methods = new Set();
    for (let trial = 0; trial < (FULL_RUN ? 60 : 32); trial++) {
      const n = 4 + random.below(trial % 4 ? 16 : 120);
      const k = Math.max(1, n - 1 - random.below(trial % 4 ? 6 : n));
      const codec = reedSolomon({ n, k, matrix }, { engine });
      const gone = random.sample(indices(n), 1 + random.below(Math.min(3, n - k)));
      const lost = gone.slice(random.below(gone.length));
      methods.add(measureRepair(codec, shardsOf(codec, 21), lost, others(n, gone)).plan.method);
    }
    expect([...methods]).toEqual(expect.arrayContaining(['decode', 'trace', 'trace-table']));
  });
});

describe.each(MATRICES)('bits a byte with %s', (matrix) => {
  test.each([
    // n, k, the worst shard on the points 0, 1, 2, …, and on zfec's
    [14, 10, 50, 60],
    [12, 8, 42, 48],
    [16, 12, 57, 72],
    [16, 8, 30, 44],
    [20, 16, 95, 114],
    [9, 6, 33, 33],
    [11, 8, 45, 45],
    [6, 4, 26, 32],
  ])('(%i,%i), one loss', (n, k, onIntegers, onPowers) => {
    const codec = reedSolomon({ n, k, matrix });
    const shards = shardsOf(codec, 61);
    const worst = Math.max(...indices(n).map((lost) => measureRepair(codec, shards, [lost]).bits));
    expect(worst).toBeLessThanOrEqual(matrix === 'zfec' ? onPowers : onIntegers);
  });

  test.each([
    [256, 128, [77], 255],
    [256, 128, [200, 0], 663],
    [256, 128, [5, 128, 255], 812],
    [255, 223, [222, 223], 1220],
    [128, 64, [1, 100], 425],
    [14, 10, [3], 77],
  ])('(%i,%i), losing %j: the published figure', (n, k, lost, published) => {
    const codec = reedSolomon({ n, k, matrix });
    expect(measureRepair(codec, shardsOf(codec, 13), lost).bits).toBeLessThanOrEqual(published);
    const { helpers } = reedSolomonCode({ n, k, matrix }, { reduce }).repairMethods.trace(
      lost.toSorted((a, b) => a - b),
      others(n, lost),
    );
    expect(helpers.reduce((bits, { projection }) => bits + projection.rows, 0)).toBe(published);
  });
});

test('the saving shrinks step by step as helpers become fewer', () => {
  const codec = reedSolomon({ n: 256, k: 128, matrix: 'zfec' });
  const shards = shardsOf(codec, 9);
  const bitsWith = (count) => measureRepair(codec, shards, [0], indices(256).slice(256 - count)).bits;
  // (k + 2^l - 1)(8 - l), for l = 7, 6, 6, 5, 1, 0.
  expect([255, 254, 191, 190, 129, 128].map(bitsWith)).toEqual([255, 382, 382, 477, 903, 1024]);
});

test('short codes still save traffic when a helper is unavailable', () => {
  for (const [n, k, most] of [
    [14, 10, 64],
    [16, 8, 44],
  ]) {
    const codec = reedSolomon({ n, k });
    const shards = shardsOf(codec, 11);
    for (const lost of indices(n)) {
      const available = others(n, [lost, (lost + 5) % n]);
      expect(measureRepair(codec, shards, [lost], available).bits).toBeLessThanOrEqual(most);
    }
  }
});

test('at low rates, losses are repaired in a chain', () => {
  const codec = reedSolomon({ n: 256, k: 64, matrix: 'cauchy' });
  const { plan, bits } = measureRepair(codec, shardsOf(codec, 9), [250, 3]);
  expect(plan.method).toBe('trace-chain');
  expect(bits).toBeLessThanOrEqual(2 * (64 + 127));
});

test('many losses at once', () => {
  const codec = reedSolomon({ n: 256, k: 200 });
  const lost = seeded(3).sample(indices(256), 12);
  expect(measureRepair(codec, shardsOf(codec, 9), lost).bits).toBe((200 + 23) * 7);
});

test('plain decoding is chosen to minimise reads, and for matrices that are not known to be RS', () => {
  const lost = [1];
  expect(reedSolomon({ n: 14, k: 10 }).planRepair({ lost, minimize: 'reads' }).method).toBe('decode');
  expect(reedSolomon({ n: 14, k: 10, matrix: 'fast' }).planRepair({ lost }).method).toBe('decode');
  // Cauchy's rows are MDS, so no fewer helpers will do.
  const matrix = indices(4).map((row) => indices(10).map((column) => toPower((10 + row) ^ column, 254)));
  expect(reedSolomon({ n: 14, k: 10, matrix }).planRepair({ lost }).method).toBe('decode');
});

test('words that are not dual, or do not determine the lost byte, are refused', () => {
  const repetition = (atLost, atHelper) => {
    const find = () => new Map([atLost, atHelper].entries());
    return traceMethod(find, () => 1, { reduce })([0], [1]);
  };
  expect(repetition(BITS, BITS).helpers).toHaveLength(1);
  expect(() => repetition(BITS, BITS.toReversed())).toThrow(/dual/);
  const dependent = BITS.with(7, 3);
  expect(() => repetition(dependent, dependent)).toThrow(/singular/);
});

test.each(FULL_RUN ? ENGINES : ENGINES.slice(0, 1))(
  'the schemes behind stored plans never change, on %s',
  (engine) => {
    const digest = createHash('sha256');
    for (const matrix of MATRICES) {
      for (const [n, k] of [
        [6, 4],
        [9, 6],
        [11, 8],
        [12, 8],
        [14, 10],
        [16, 8],
        [16, 12],
        [20, 17],
        [64, 20],
      ]) {
        const { repairMethods } = reedSolomonCode({ n, k, matrix }, selectEngine(engine));
        for (const method of ['trace', 'trace-chain', 'trace-subspace', 'trace-table']) {
          for (const lost of [[0], [5], [n - 1], [1, 2]]) {
            for (const { index, projection } of repairMethods[method](lost, others(n, lost))?.helpers ?? []) {
              digest.update(`${method} ${index} ${projection?.data} ${projection?.maps}`);
            }
          }
        }
      }
    }
    expect(digest.digest('hex').slice(0, 16)).toBe('d006304f927b37e6');
  },
);
