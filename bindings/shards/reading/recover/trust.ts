// The two cases in which checksums are relied on without the digest. Everything else needs the digest.
import type { Context } from './verdict.js';

/**
 * Whether a stripe whose whole blocks agree may be accepted although no digest confirms it. That happens only in
 * an operation that goes on after losses, and only after the previous digest was lost. Once an earlier stripe has
 * been lost to silent corruption, a redundant shard must be among those that agree.
 */
export function mayAcceptWithoutDigest(
  context: Pick<Context, 'allowLosses' | 'chainBroken' | 'suspect' | 'sawSilentCorruption'>,
  hasRedundantShard: boolean,
): boolean {
  if (!context.allowLosses || !context.chainBroken || context.suspect) return false;
  return !context.sawSilentCorruption || hasRedundantShard;
}

export interface RepairEvidence {
  /** Whether the stripe's checksums are known to be unreliable. */
  readonly suspect: boolean;
  /** Whether a piece that the repair had to solve for contradicts its own checksum. */
  readonly contradicted: boolean;
  /** Whether a scan compared every block that the repair has read with the other blocks of the stripe. */
  readonly scan: 'compared' | 'not-compared' | 'none';
}

/**
 * Whether a repair may rebuild blocks straight from pieces that pass their checksums. A cheap repair reads too
 * little to decode the stripe, so it cannot check the digest. Without a scan it has only the checksums, and a
 * silently corrupt piece passes into the rebuilt block.
 */
export function mayRepairWithoutDigest({ suspect, contradicted, scan }: RepairEvidence): boolean {
  return !suspect && !contradicted && scan !== 'not-compared';
}
