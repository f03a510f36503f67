import { describe, expect, test } from 'vitest';
import { compileCode } from '../../../bindings/codec/compiled-code.js';
import { reedSolomonCode } from '../../../bindings/codes/reed-solomon/reed-solomon.js';
import { cheaperForm } from '../../../bindings/engine/passes.js';
import { isTransform } from '../../../bindings/engine/program.js';
import { Sweeps } from '../../../bindings/engine/sweeps.js';
import { reedSolomon } from '../../../bindings/index.js';
import { encode } from '../../reference/rs.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
import { ENGINES, expectShards, indices, lose, others } from '../../support/shards.js';
import { expectOperations } from '../operations.js';

const MATRICES = ['vandermonde', 'cauchy', 'zfec'];

const CASES = MATRICES.flatMap((matrix) => {
  const random = seeded(matrix.length);
  const anyShape = () => {
    const k = 8 + random.below(FULL_RUN ? 200 : 25);
    return [k, 8 + random.below(249 - k)];
  };
  // The reference takes k steps for each entry, but for Cauchy's.
  const uneven = FULL_RUN || matrix === 'cauchy' ? [110, 130] : [45, 75];
  return [[32, 32], uneven, ...indices(FULL_RUN ? 8 : 2).map(anyShape)].map(([k, parities]) => {
    const spec = { n: k + parities, k, matrix };
    const data = random.bytes(1 + random.below(100 * k));
    return { ...spec, data, shards: encode(spec, data) };
  });
});

describe.each(ENGINES)('wide Reed–Solomon on %s', (engine) => {
  test.each(CASES)('$matrix ($n, $k) has the bytes of its matrix', ({ data, shards, ...parameters }) => {
    const { n } = parameters;
    const random = seeded(n);
    const codec = reedSolomon(parameters, { engine });
    expectOperations(codec, data, shards, random);
    for (let losses = 5; losses < codec.tolerance; losses *= 2) {
      expectShards(codec.reconstruct(lose(shards, random.sample(indices(n), losses))), shards);
    }
  });

  test('long shards give the same as their columns do, copied or in place', () => {
    const codec = reedSolomon({ n: 100, k: 50 }, { engine });
    const size = 20_011;
    const shards = codec.encode(seeded(1).bytes(50 * size));
    for (const start of [0, 1000, 4090, 10_100, size - 50]) {
      const columns = shards.map((shard) => shard.subarray(start, start + 50));
      expectShards(columns, encode(codec.spec, Buffer.concat(columns.slice(0, 50))));
    }
    const workspace = codec.workspace(size);
    const lost = seeded(2).sample(indices(100), 50);
    for (const index of others(100, lost)) workspace.shards[index].set(shards[index]);
    workspace.reconstruct(lost);
    expectShards(workspace.shards, shards);
  });
});

test.each(MATRICES)('%s takes the FFT for many shards, and direct rows for a few', (matrix) => {
  const takesFft = (n, k, lost) => {
    const { programs, engine } = compileCode(reedSolomonCode, { n, k, matrix }, { engine: 'simd' });
    return programs
      .rebuild(others(n, lost), lost)
      .steps.map(({ coefficients }) => coefficients)
      .some((step) => isTransform(step) && cheaperForm(step, engine.costs) instanceof Sweeps);
  };
  expect(takesFft(256, 128, others(256, indices(128)))).toBe(true);
  expect(takesFft(256, 128, seeded(3).sample(indices(256), 128))).toBe(true);
  expect(takesFft(256, 128, [0, 7, 200])).toBe(false);
  expect(takesFft(14, 10, [10, 11, 12, 13])).toBe(false);
});
