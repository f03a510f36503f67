// Repairs of codes with one piece a shard, in which each helper sends its shard as it is.
import type { ProgramBuilder, Region } from '../engine/builder.js';
import type { RepairScheme } from './code.js';
import type { Recovery } from './systematic.js';

export function wholeShards(
  helpers: readonly number[],
  combine: (builder: ProgramBuilder, payloads: Region[]) => Region[][],
): RepairScheme {
  return {
    regionsPerShard: 1,
    helpers: helpers.map((index) => ({ index, reads: [0] })),
    combine: (builder, payloads) => combine(builder, payloads.flat()),
  };
}

/** The repair scheme in which a recovery's sources send their whole shards. The sources must be ascending. */
export function schemeOfRecovery({ matrix, sources }: Recovery): RepairScheme {
  return wholeShards(sources, (builder, payloads) =>
    builder.apply(matrix, payloads).map((region) => [region]),
  );
}
