import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { field16 } from '../../../bindings/codes/rs16/field.js';
import { layoutOf, symbolOffsets } from '../../../bindings/codes/rs16/symbols.js';
import { reedSolomon16 } from '../../../bindings/index.js';
import { referenceRs16, symbolPlaces, timesStored } from '../../reference/rs16.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
import {
  combinations,
  ENGINES,
  expectBytes,
  expectRepair,
  expectShards,
  indices,
  keep,
  others,
} from '../../support/shards.js';
import { expectOperations } from '../operations.js';
import { VECTORS } from './vectors.js';

const VARIANTS = Object.keys(VECTORS);

/** All but k shards lost at random, in time that suits any n. */
function keepRandom(shards, k, random) {
  let wanted = k;
  return shards.map((shard, index) =>
    random.below(shards.length - index) < wanted && wanted-- ? shard : null,
  );
}

const CASES = (() => {
  const random = seeded(16);
  return indices(FULL_RUN ? 150 : 12).map((trial) => {
    const [k, parities] = [0, 1].map(() => 1 + random.below(random.pick([4, 20, 70, trial % 3 ? 9 : 300])));
    const parameters = { n: k + parities, k, variant: VARIANTS[random.below(3)] };
    const data = random.bytes(1 + random.below(k * (k * parities > 2000 ? 8 : 200)));
    return { parameters, data, shards: referenceRs16(parameters, data) };
  });
})();

describe.each(ENGINES)('rs16 on %s', (engine) => {
  describe.each(VARIANTS)('%s', (variant) => {
    const vectors = VECTORS[variant].filter(([n]) => n < 65536 || FULL_RUN || engine === 'simd');
    test.each(vectors)('(%i, %i) on %i bytes has the other library’s shards', (n, k, length, hash) => {
      const data = createHash('shake256', { outputLength: length }).update(`${n},${k},${length}`).digest();
      const codec = reedSolomon16({ n, k, variant }, { engine });
      const shards = codec.encode(data);
      expect(createHash('sha256').update(Buffer.concat(shards)).digest('hex')).toBe(hash);
      const joined = new Uint8Array(n * shards[0].length);
      codec.encode(data, joined);
      expect(createHash('sha256').update(joined).digest('hex')).toBe(hash);
      if (n < 65536 || FULL_RUN) expectBytes(codec.decode(keepRandom(shards, k, seeded(n)), length), data);
    });
  });

  test('every method agrees with the definition, on random shapes', () => {
    const random = seeded(17);
    for (const { parameters, data, shards } of CASES) {
      const codec = reedSolomon16(parameters, { engine });
      expectOperations(codec, data, shards, random);
      const lost = random.sample(indices(codec.n), 1 + random.below(codec.tolerance));
      const { plan, payloadBytes } = expectRepair(codec, shards, { lost });
      expect([plan.method, payloadBytes]).toEqual(['decode', codec.k * shards[0].length]);
      const reading = codec.planDecode({ byteLength: data.length, available: others(codec.n, lost) });
      const parts = reading.parts.map(({ index }) => shards[index]);
      expectBytes(codec.decodeParts(reading, parts), data);
      const joined = new Uint8Array(codec.n * shards[0].length);
      expectShards(codec.encode(data, joined), shards);
    }
  });

  test.each([
    [8, 3, 'reed-solomon-simd'],
    [8, 5, 'jam'],
    [8, 3, 'leopard'],
  ])('any k shards of (%i, %i) %s give the others', (n, k, variant) => {
    const codec = reedSolomon16({ n, k, variant }, { engine });
    const shards = codec.encode(seeded(n).bytes(70 * k));
    for (const kept of combinations(indices(n), k))
      expectShards(codec.reconstruct(keep(shards, kept)), shards);
  });

  test('any number of losses is rebuilt, whichever size of FFT it takes', () => {
    const random = seeded(18);
    for (const k of [200, 500]) {
      const codec = reedSolomon16({ n: 700, k }, { engine });
      const shards = codec.encode(random.bytes(34 * k));
      for (let losses = 1; losses <= codec.tolerance; losses = Math.ceil(1.7 * losses)) {
        const start = random.below(700 - losses);
        const burst = shards.map((shard, index) => (index >= start && index < start + losses ? null : shard));
        expectShards(codec.reconstruct(burst), shards);
        expectShards(codec.reconstruct(keepRandom(shards, 700 - losses, random)), shards);
      }
    }
  });

  test.each(['reed-solomon-simd', 'jam'])(
    '%s encodes every tail length correctly, across tiles too',
    (variant) => {
      const parameters = { n: 5, k: 3, variant };
      const codec = reedSolomon16(parameters, { engine });
      for (const size of [...indices(66).map((at) => 2 * at), 1024 + 34, 40_000 + 46]) {
        const data = seeded(size).bytes(3 * size);
        const shards = referenceRs16(parameters, data);
        expectShards(codec.encode(data), shards);
        const workspace = codec.workspace(size);
        for (const index of [1, 3, 4]) workspace.shards[index].set(shards[index]);
        workspace.reconstruct([2, 0]);
        expectShards(workspace.shards, shards);
      }
    },
  );
});

test('the field and the symbol layout are those of the definition', () => {
  const random = seeded(19);
  const { multiply, divide } = field16();
  for (let trial = 0; trial < 2000; trial++) {
    const [a, b] = [trial % 50 ? random.below(65536) : 0, 1 + random.below(65535)];
    expect([multiply(a, b), divide(multiply(a, b), b)]).toEqual([timesStored(a, b), a]);
  }
  for (const variant of VARIANTS) {
    const offsets = indices(75).map((symbol) => symbolOffsets(layoutOf(variant), 150, symbol));
    expect(offsets).toEqual(symbolPlaces(variant, 150));
  }
});

describe('invalid shapes and lengths', () => {
  test.each([
    [{ n: 65537, k: 4096 }, /n must be an integer from 2 to 65536/],
    [{ n: 10, k: 10 }, /k must be an integer from 1 to 9/],
    [{ n: 65536, k: 60000 }, /n - k is rounded up to 8192.*k can be at most 57344/],
    [{ n: 65536, k: 5000 }, /k is rounded up to 8192.*n - k can be at most 57344/],
    [{ n: 40000, k: 4096, variant: 'leopard' }, /leopard.*n - k can be at most 32768/],
    [{ n: 6, k: 4, variant: 'Leopard' }, /variant must be one of/],
    [{ n: 6, k: 4, matrix: 'cauchy' }, /has no "matrix"/],
  ])('%j is refused', (parameters, message) => {
    expect(() => reedSolomon16(parameters)).toThrow(message);
  });

  test.each([
    ['reed-solomon-simd', 2, 33],
    ['jam', 2, 33],
    ['leopard', 64, 32],
  ])('shards of %s are a multiple of %i bytes', (variant, multiple, size) => {
    const codec = reedSolomon16({ n: 4, k: 2, variant });
    const shard = new Uint8Array(size);
    const message = new RegExp(`multiple of ${multiple} bytes long, got ${size}`);
    expect([0, 1, 2 * multiple + 1].map((length) => codec.shardSize(length))).toEqual([
      0,
      multiple,
      2 * multiple,
    ]);
    expect(() => codec.encodeParity([shard, shard])).toThrow(message);
    expect(() => codec.reconstruct([null, shard, shard, null])).toThrow(message);
    expect(() => codec.verify([shard, shard, shard, shard])).toThrow(message);
    expect(() => codec.updateParity(0, shard, shard, [shard, shard])).toThrow(message);
    expect(() => codec.workspace(size)).toThrow(message);
    expect(() => codec.repair(codec.planRepair({ lost: [0] }), [shard, shard], size)).toThrow(message);
  });

  test('too few shards are reported as TOO_FEW_SHARDS', () => {
    const codec = reedSolomon16({ n: 300, k: 200 });
    const shards = keepRandom(codec.encode(new Uint8Array(400)), 199, seeded(1));
    expect(() => codec.decode(shards, 400)).toThrow(expect.objectContaining({ code: 'TOO_FEW_SHARDS' }));
  });
});
