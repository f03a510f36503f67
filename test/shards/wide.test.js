import { expect, test } from 'vitest';
import { join, repairShards, split, verifyShards } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes } from '../support/shards.js';
import { flipped, memorySinks, shapeOf } from './support.js';

test.each([
  ['reed-solomon-simd', 2],
  ['leopard', 64],
  ['jam', 2],
])('pieces of rs16 %s are multiples of %i', async (variant, multiple) => {
  for (const length of [0, 1, 57, 2553, 7001]) {
    const data = seeded(length).bytes(length);
    const files = await split(data, { code: 'rs16', n: 6, k: 4, variant });
    const { labelSize: size, stripes } = shapeOf(files[0]);
    expect((files[0].length - 2 * size - 16 - 8 * stripes.length) % multiple).toBe(0);
    expectBytes(await join(files.slice(2), { onReport() {} }), data);
    expectBytes(await join(files.slice(2)), data);
  }
});

const n = FULL_RUN ? 65_536 : 1024;

test(`a set of ${n} shards is split, joined, verified and repaired`, async () => {
  const data = Buffer.alloc(n * 80, seeded(1).bytes(10_007));
  const files = await split(data, { code: 'rs16', n, k: n / 2 });
  const sources = files.map((file, index) => (index % 4 === 0 ? null : file)).with(1, flipped(files[1], 200));
  expectBytes(await join(sources), data);
  expect(await verifyShards(sources)).toMatchObject({ recoverable: true, damaged: [1] });
  const { sinks, open } = memorySinks();
  await repairShards(sources, open);
  expect(sinks.size).toBe(n / 4 + 1);
  for (const [index, sink] of sinks) expectBytes(sink.bytes(), files[index]);
});
