// Assertions of the guarantees that all regenerating codes share.
import { expect } from 'vitest';
import { seeded } from './random.js';
import {
  combinations,
  expectBytes,
  expectRepair,
  expectShards,
  indices,
  keep,
  lose,
  others,
} from './shards.js';

/** Every { n, k, d } with 1 ≤ k ≤ d < n. */
export const shapesOf = (n) =>
  indices(n)
    .slice(1)
    .flatMap((k) =>
      indices(n)
        .slice(k)
        .map((d) => ({ n, k, d })),
    );

/** Every ramp scheme of n shards. */
export const rampShapesOf = (n) =>
  shapesOf(n).flatMap((shape) =>
    indices(shape.k)
      .slice(1)
      .map((privacy) => ({ ...shape, privacy })),
  );

export function expectDefinitionHolds(codec, reference) {
  for (const length of [0, 1, 203]) {
    const data = seeded(length).bytes(length);
    expectShards(codec.encode(data), reference.encode(codec.spec, data));
  }
}

export function expectEverySubsetDecodes(codec, data) {
  const { n, k } = codec;
  const shards = codec.encode(data);
  for (const kept of combinations(indices(n), k)) {
    expectBytes(codec.decode(keep(shards, kept), data.length), data, `data from ${kept}`);
    expectShards(codec.reconstruct(keep(shards, kept)), shards);
  }
  expect(() => codec.decode(keep(shards, indices(k - 1)), data.length)).toThrow(
    expect.objectContaining({ code: 'TOO_FEW_SHARDS' }),
  );
}

/** Asserts that every set of d other shards rebuilds each shard, moving exactly d pieces. */
export function expectEveryHelperSetRepairs(codec, data) {
  const { n, k, d } = codec.spec;
  const shards = codec.encode(data);
  const pieceSize = shards[0].length / codec.shardSize(1);
  for (const lost of indices(n)) {
    for (const available of combinations(others(n, [lost]), d)) {
      const { plan, payloadBytes } = expectRepair(codec, shards, { lost: [lost], available });
      expect(payloadBytes).toBe(d * pieceSize);
      // Otherwise decoding can move as little, and may read less.
      if (k > 1 && d > k) expect(plan.method).toBe('regenerate');
    }
  }
}

/** A seeded decode and seeded repairs, for shapes too large to try everything. */
export function expectSamplesWork(codec) {
  const { n, k, d } = codec.spec;
  const random = seeded(n * k + d);
  const data = random.bytes(20_001);
  const shards = codec.encode(data);
  expectBytes(codec.decode(keep(shards, random.sample(indices(n), k)), data.length), data);
  const lost = random.sample(indices(n), Math.min(2, n - d));
  const available = random.sample(others(n, lost), d);
  const { plan } = expectRepair(codec, shards, { lost, available });
  const symbols = lost.length === 1 ? d : 2 * d - 1;
  expect(plan.traffic).toBeLessThanOrEqual(symbols / codec.shardSize(1));
}

/** Asserts that, given one redundant shard, `verify` notices a change in any piece of any shard. */
export function expectVerifyNoticesDamage(codec, data) {
  const shards = codec.encode(data);
  const pieceSize = shards[0].length / codec.shardSize(1);
  expect(codec.verify(shards)).toBe(true);
  expect(codec.verify(lose(shards, [0]))).toBe(true);
  for (const shard of shards) {
    for (let at = 0; at < shard.length; at += pieceSize) {
      shard[at] ^= 1;
      expect(codec.verify(shards)).toBe(false);
      shard[at] ^= 1;
    }
  }
}

/** Decodes from the ranges that `planDecode` names and nothing else. Returns the bytes fetched. */
export function expectPartsDecode(codec, shards, data, available) {
  const plan = codec.planDecode({ byteLength: data.length, available });
  const parts = plan.parts.map(({ index, ranges }) =>
    Buffer.concat(ranges.map(({ offset, length }) => shards[index].subarray(offset, offset + length))),
  );
  expectBytes(codec.decodeParts(plan, parts), data);
  expect(Buffer.concat(parts).length).toBe(plan.bytes);
  return plan.bytes;
}

export function expectParityAndWorkspace(codec, data) {
  const { n, k } = codec;
  const shards = codec.encode(data);
  expectShards(codec.encodeParity(shards.slice(0, k)), shards.slice(k));
  const workspace = codec.workspace(shards[0].length);
  for (const index of indices(k)) workspace.shards[index].set(shards[index]);
  workspace.encode();
  expectShards(workspace.shards, shards);
  const lost = [1, k - 1, n - 1];
  for (const index of lost) workspace.shards[index].fill(255);
  workspace.reconstruct(lost);
  expectShards(workspace.shards, shards);
}
