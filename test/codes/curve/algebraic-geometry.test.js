import { describe, expect, test } from 'vitest';
import { algebraicGeometry, createCodec } from '../../../bindings/index.js';
import { encode, evaluations, layout } from '../../reference/ag.js';
import { echelon, times } from '../../support/naive-field.js';
import { seeded } from '../../support/random.js';
import {
  combinations,
  ENGINES,
  expectBytes,
  expectShards,
  indices,
  keep,
  lose,
} from '../../support/shards.js';

const UNDECODABLE = expect.objectContaining({ code: 'UNDECODABLE' });

describe.each([
  [2, 1],
  [14, 10],
  [41, 20],
  [301, 60],
  [513, 45],
  [1030, 40],
])('(%i,%i)', (n, k) => {
  const data = seeded(n).bytes(3 * k - 1);
  let wanted;

  test.each(ENGINES)('encodes as its definition says, and decodes, on %s', (engine) => {
    wanted ??= encode({ n, k }, data);
    const codec = algebraicGeometry({ n, k }, { engine });
    const shards = codec.encode(data);
    expectShards(shards, wanted);
    expectBytes(Buffer.concat(shards.slice(0, k)).subarray(0, data.length), data);
    expectShards(codec.encodeParity(shards.slice(0, k)), shards.slice(k));
    expect(codec.verify(shards)).toBe(true);
    expect(
      codec.verify(
        shards.with(
          n - 1,
          shards[n - 1].map((byte) => byte ^ 1),
        ),
      ),
    ).toBe(false);
    for (const lost of [indices(codec.tolerance), seeded(k).sample(indices(n), codec.tolerance)]) {
      expectBytes(codec.decode(lose(shards, lost), data.length), data);
      expectShards(codec.reconstruct(lose(shards, lost)), shards);
    }
  });
});

test('shards decode exactly when their rank allows', () => {
  const spec = { n: 30, k: 14 };
  const rows = evaluations(spec);
  const codec = algebraicGeometry(spec);
  const random = seeded(1);
  const data = random.bytes(100);
  const shards = codec.encode(data);
  const outcomes = new Set();
  for (let trial = 0; trial < 200; trial++) {
    const kept = random.sample(indices(30), 14 + random.below(4));
    const decodable = echelon(rows.map((row) => kept.map((index) => row[index]))).length === 14;
    const decode = () => codec.decode(keep(shards, kept), data.length);
    if (decodable) expectBytes(decode(), data);
    else expect(decode).toThrow(UNDECODABLE);
    outcomes.add(decodable);
  }
  expect(outcomes.size).toBe(2);
});

test('the tolerance of small codes is exact', () => {
  for (const [n, k] of [
    [3, 1],
    [8, 2],
    [8, 7],
    [9, 3],
    [9, 4],
    [12, 5],
    [20, 17],
    [21, 11],
    [22, 18],
  ]) {
    const codec = algebraicGeometry({ n, k });
    const shards = codec.encode(seeded(n).bytes(k));
    const survivesAll = (losses) => {
      for (const lost of combinations(indices(n), losses)) {
        try {
          codec.decode(lose(shards, lost), k);
        } catch (error) {
          expect(['UNDECODABLE', 'TOO_FEW_SHARDS']).toContain(error.code);
          return false;
        }
      }
      return true;
    };
    expect([n, k, survivesAll(codec.tolerance), survivesAll(codec.tolerance + 1)]).toEqual([
      n,
      k,
      true,
      false,
    ]);
  }
});

test.each([
  [512, 256, 2],
  [1024, 512, 4],
  [4096, 2048, 16],
])('(%i,%i) survives n - k - g losses, and not every set of one more', (n, k, a) => {
  const codec = algebraicGeometry({ n, k });
  const m = k + 8 * (a - 1) - 1;
  expect(codec.tolerance).toBe(n - m - 1);

  // A product of lines x = c and y = c that do not meet on the curve has order m, and m zeros.
  const points = layout(n);
  const onLine = (y) => points.filter((point) => point.y === y).map(({ x }) => x);
  const ys = indices(256)
    .filter((y) => onLine(y).length === 17)
    .slice(0, m % a);
  const crossed = new Set(ys.flatMap(onLine));
  const xs = indices(256)
    .filter((x) => !crossed.has(x))
    .slice(0, (m - 17 * ys.length) / a);
  const word = points.map(({ x, y }) =>
    Uint8Array.of([...xs.map((c) => c ^ x), ...ys.map((c) => c ^ y)].reduce(times)),
  );
  expectShards(codec.encodeParity(word.slice(0, k)), word.slice(k));
  expect(word.filter(([symbol]) => symbol !== 0)).toHaveLength(codec.tolerance + 1);
});

test.each([
  [512, 256],
  [1024, 512],
])('random sets of k + 2 shards of (%i,%i) decode', (n, k) => {
  const codec = algebraicGeometry({ n, k });
  const random = seeded(n);
  const data = random.bytes(5 * k);
  const shards = codec.encode(data);
  for (let trial = 0; trial < 3; trial++) {
    expectBytes(codec.decode(keep(shards, random.sample(indices(n), k + 2)), data.length), data);
  }
});

test('the spec names the code', () => {
  const { spec } = algebraicGeometry({ k: 200, n: 300 });
  expect(JSON.stringify(createCodec(spec).spec)).toBe('{"code":"ag","n":300,"k":200}');
});

test.each([
  [{ n: 4097, k: 10 }, RangeError, /n must be an integer from 2 to 4096, got 4097/],
  [{ n: 512, k: 512 }, RangeError, /k must be an integer from 1 to 511, got 512/],
  [{ n: 301, k: 295 }, RangeError, /k must be an integer from 1 to 292, got 295/],
  [{ n: 300, k: 0 }, RangeError, /k must/],
  [{ n: 300 }, TypeError, /k must/],
  [{ n: 300, k: 200, d: 299 }, TypeError, /no "d"/],
])('refuses %j', (parameters, type, message) => {
  expect(() => algebraicGeometry(parameters)).toThrow(type);
  expect(() => algebraicGeometry(parameters)).toThrow(message);
});
