import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { reedSolomon } from '../../../bindings/index.js';
import peers from '../../fixtures/peer-vectors.json';
import { applyRows, cut, echelon } from '../../support/naive-field.js';
import { seeded } from '../../support/random.js';
import {
  combinations,
  ENGINES,
  expectBytes,
  expectRepair,
  expectShards,
  indices,
  keep,
} from '../../support/shards.js';

describe.each(ENGINES)('Reed–Solomon on %s', (engine) => {
  test.each(peers.vectors)('matches other libraries: $matrix ($n,$k)', ({ matrix, n, k, length, sha256 }) => {
    const data = createHash('shake256', { outputLength: length }).update(`${n},${k},${length}`).digest();
    const shards = reedSolomon({ n, k, matrix }, { engine }).encode(data);
    expect(createHash('sha256').update(Buffer.concat(shards)).digest('hex')).toBe(sha256);
  });

  test.each(['vandermonde', 'cauchy', 'zfec'])(
    'every k shards of %s give the data and the rest',
    (matrix) => {
      const codec = reedSolomon({ n: 9, k: 5, matrix }, { engine });
      const data = seeded(1).bytes(1001);
      const shards = codec.encode(data);
      for (const kept of combinations(indices(9), 5)) {
        expectBytes(codec.decode(keep(shards, kept), data.length), data);
        expectShards(codec.reconstruct(keep(shards, kept)), shards);
        expectRepair(codec, shards, { lost: indices(9).filter((index) => !kept.includes(index)) });
      }
    },
  );

  test.each([1, 128, 255])('n = 256 works with k = %i', (k) => {
    const random = seeded(k);
    const data = random.bytes(40_000);
    for (const matrix of ['vandermonde', 'cauchy', 'zfec']) {
      const codec = reedSolomon({ n: 256, k, matrix }, { engine });
      const shards = codec.encode(data);
      expectBytes(codec.decode(keep(shards, random.sample(indices(256), k)), data.length), data);
    }
  });

  test('parity rows that are not MDS give the data exactly when their rank allows', () => {
    const rows = [
      [1, 1, 0],
      [1, 1, 0],
      [0, 7, 7],
      [1, 2, 3],
    ];
    const generator = [[1, 0, 0], [0, 1, 0], [0, 0, 1], ...rows];
    const codec = reedSolomon({ n: 7, k: 3, matrix: rows }, { engine });
    const data = seeded(2).bytes(100);
    const shards = codec.encode(data);
    expectShards(shards, applyRows(generator, cut(data, 3)));
    let fewestFatalLosses = 7;
    for (const kept of [3, 4, 5, 6].flatMap((size) => [...combinations(indices(7), size)])) {
      const decode = () => codec.decode(keep(shards, kept), data.length);
      if (echelon(kept.map((index) => generator[index])).length === 3) expectBytes(decode(), data);
      else {
        expect(decode).toThrow(expect.objectContaining({ code: 'UNDECODABLE' }));
        fewestFatalLosses = Math.min(fewestFatalLosses, 7 - kept.length);
      }
    }
    expect(fewestFatalLosses).toBeLessThan(5);
    expect(codec.tolerance).toBe(fewestFatalLosses - 1);
  });
});

test.each([
  [{ n: 257, k: 10 }, RangeError, /n must be an integer from 2 to 256, got 257; rs16 has/],
  [{ n: 4, k: 4 }, RangeError, /k must be an integer from 1 to 3, got 4/],
  [{ n: 4, k: 0 }, RangeError, /k must/],
  [{ n: '4', k: 2 }, TypeError, /n must be .* got "4"/],
  [{ n: 4, k: 2, matrix: 'hilbert' }, RangeError, /matrix must be one of/],
  [{ n: 4, k: 2, matrix: [[1, 2]] }, RangeError, /matrix must have 2 entries, got 1/],
  [{ n: 3, k: 2, matrix: [[1, 256]] }, RangeError, /matrix\[0\]\[1\]/],
  [{ n: 4, k: 2, matirx: 'cauchy' }, TypeError, /no "matirx"/],
  [{ code: 'msr', n: 4, k: 2 }, RangeError, /code must/],
  [undefined, TypeError, /must be an object/],
])('refuses %j', (parameters, type, message) => {
  expect(() => reedSolomon(parameters)).toThrow(type);
  expect(() => reedSolomon(parameters)).toThrow(message);
});
