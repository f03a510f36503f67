import { describe, expect, test } from 'vitest';
import { createCodec, ShardError } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { combinations, ENGINES, expectShards, failure, indices, lose, others } from '../support/shards.js';

const rising = (values) => [...new Set(values)].sort((a, b) => a - b);
const rs = (n, k, matrix) => ({ code: 'rs', n, k, matrix });
const rs16 = (n, k, variant) => ({ code: 'rs16', n, k, variant });

function encoded(parameters, engine, pieceSize = 70) {
  const codec = createCodec(parameters, { engine });
  const random = seeded(codec.n + codec.k);
  const size = codec.shardSize(1) * (codec.spec.variant === 'leopard' ? 2 : pieceSize);
  let length = size;
  while (codec.shardSize(length + size) <= size) length += size;
  const shards = codec.encode(random.bytes(length));
  return { codec, random, shards, copy: () => shards.map((shard) => shard.slice()) };
}

function expectCorrected(codec, given, shards, corrupt) {
  const before = given.map((shard) => shard?.slice());
  const result = codec.correct(given);
  expect(result.corrupt).toEqual(rising(corrupt));
  expectShards(result.shards, shards);
  const kept = indices(codec.n).filter((index) => given[index]);
  expectShards(
    kept.map((index) => given[index]),
    kept.map((index) => before[index]),
    'input',
  );
  expect(kept.filter((index) => result.shards[index] !== given[index])).toEqual(rising(corrupt));
}

const CODES = [
  rs(14, 10),
  rs(9, 3, 'cauchy'),
  rs(20, 12, 'zfec'),
  rs(14, 10, 'fast'),
  rs(4, 2, [
    [1, 1],
    [1, 7],
  ]),
  rs16(21, 12),
  rs16(20, 5, 'jam'),
  rs16(12, 5, 'leopard'),
  { code: 'lrc' },
  { code: 'lrc', k: 8, parities: 4, groups: 3, construction: 'tamo-barg' },
  { code: 'clay', n: 8, k: 4, d: 5 },
  { code: 'msr', n: 8, k: 3, d: 5 },
  { code: 'mbr', n: 8, k: 4 },
  { code: 'ramp', n: 7, k: 3 },
  { code: 'ag', n: 24, k: 10 },
];

describe.each(ENGINES)('on %s', (engine) => {
  test.each(CODES)('entirely corrupt shards are found, with others missing too: %j', (parameters) => {
    const { codec, random, shards, copy } = encoded(parameters, engine);
    for (let missing = 0; missing <= codec.tolerance; missing++) {
      const gone = random.sample(indices(codec.n), missing);
      const wrong = random.sample(others(codec.n, gone), (codec.tolerance - missing) >> 1);
      const given = copy();
      for (const index of wrong) given[index] = random.bytes(shards[0].length);
      expectCorrected(codec, lose(given, gone), shards, wrong);
    }
  });

  test.each(CODES)('errors in every shard are corrected, if few share a position: %j', (parameters) => {
    const { codec, random, shards, copy } = encoded(parameters, engine);
    const given = copy();
    const pieces = parameters.code === 'rs16' ? 1 : codec.shardSize(1);
    const pieceSize = shards[0].length / pieces;
    // No two of these positions belong to one 16-bit symbol.
    const positions = indices(pieceSize).filter((at) => at % 2 === 0 && at % 64 < 32 && at < pieceSize - 16);
    const wrong = positions.slice(0, 24).flatMap((position) =>
      random.sample(indices(codec.n), codec.tolerance >> 1).map((index) => {
        given[index][random.sample(indices(pieces), 1)[0] * pieceSize + position] ^= 1 + (position % 255);
        return index;
      }),
    );
    expect(new Set(wrong).size).toBeGreaterThan(codec.tolerance >> 1);
    expectCorrected(codec, given, shards, wrong);
  });
});

test.each([
  [rs(80, 29), 25],
  [rs(256, 128, 'cauchy'), 64],
  [rs(256, 201, 'zfec'), 27],
  [rs16(1000, 334), 333],
  [rs16(1023, 342, 'jam'), 340],
  ...(FULL_RUN
    ? [
        [rs16(8192, 8128), 32],
        [{ code: 'clay', n: 14, k: 10 }, 2],
      ]
    : []),
])('%j corrects %i corrupt shards, and refuses one more', async (parameters, count) => {
  const { codec, random, shards, copy } = encoded(parameters, undefined, 9);
  const given = copy();
  // Shard 0 stands at the point 0, which has no logarithm.
  const [extra, ...wrong] = [...random.sample(indices(codec.n).slice(1), count), 0];
  for (const index of wrong) given[index] = random.bytes(shards[0].length);
  expectCorrected(codec, given, shards, wrong);
  given[extra] = random.bytes(shards[0].length);
  const error = await failure(() => codec.correct(given));
  expect(error).toBeInstanceOf(ShardError);
  expect(error).toMatchObject({ code: 'UNCORRECTABLE', details: { reach: count } });
});

test.each([rs(7, 3), rs(7, 3, 'fast'), rs16(7, 3)])(
  'every pair of errors is corrected, and no triple is mistaken for the original: %j',
  (parameters) => {
    const { codec, random, shards, copy } = encoded(parameters, undefined, 1);
    for (const count of [1, 2, 3]) {
      for (const wrong of combinations(indices(7), count)) {
        for (let trial = 0; trial < (FULL_RUN ? 8 : 4); trial++) {
          const given = copy();
          for (const index of wrong) given[index][trial % given[index].length] ^= random.bytes(1)[0] || 1;
          if (count < 3) expectCorrected(codec, given, shards, wrong);
          else {
            try {
              const { corrupt, shards: other } = codec.correct(given);
              // Another codeword lay within the decoding radius.
              expect([corrupt.length, codec.verify(other)]).toEqual([2, true]);
            } catch (error) {
              expect(error.code).toBe('UNCORRECTABLE');
            }
          }
        }
      }
    }
  },
);

test("every byte of a 16-bit symbol is corrected, in a shard's tail too", () => {
  for (const variant of ['reed-solomon-simd', 'jam']) {
    const { codec, shards, copy } = encoded(rs16(6, 4, variant), undefined, 37);
    for (const offset of indices(74)) {
      const given = copy();
      given[offset % 6][offset] ^= 0x81;
      expectCorrected(codec, given, shards, [offset % 6]);
    }
  }
});

test('one redundant shard detects an error but cannot correct it, and too few shards are refused', async () => {
  const { codec, shards, copy } = encoded(rs(6, 4));
  const given = copy();
  given[2][5] ^= 1;
  expect((await failure(() => codec.correct(lose(given, [0])))).code).toBe('UNCORRECTABLE');
  expect((await failure(() => codec.correct(lose(shards, [0, 1, 2])))).code).toBe('TOO_FEW_SHARDS');
  expect(() => codec.correct(shards.slice(1))).toThrow(/must have 6 entries/);
  const empty = codec.encode(new Uint8Array(0));
  expectCorrected(codec, lose(empty, [1]), empty, []);
});
