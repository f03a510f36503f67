import { expect } from 'vitest';
import { seeded } from './random.js';
import { expectRepair } from './shards.js';

/** Random shards of `length` bytes. */
export const shardsOf = (codec, length) => codec.encode(seeded(codec.n + length).bytes(codec.k * length));

/** Rebuilds shards from payloads alone. Returns the plan, and the bits that were sent for each byte. */
export function measureRepair(codec, shards, lost, available) {
  const { plan, payloadBytes } = expectRepair(codec, shards, { lost, available });
  const bits = plan.method.startsWith('trace')
    ? payloadBytes / Math.ceil(shards[0].length / 8)
    : (8 * payloadBytes) / shards[0].length;
  expect(bits).toBe(8 * plan.traffic);
  expect(bits).toBeLessThanOrEqual(8 * codec.k);
  return { plan, bits };
}
