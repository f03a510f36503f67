// What the stripe reader tells its callers about a stripe.
import type { ShardError } from '../../errors.js';
import type { GoodUnits } from './recover/pieces.js';

/** Why a stripe's data, or its blocks, could not be recovered. */
export interface Loss {
  /** Which units of the stripe's blocks are good. */
  readonly pieces: GoodUnits;
  /** Whether some unit is silently corrupt, and it is unknown which. Then not even the good units may be used. */
  readonly checksumsUntrusted: boolean;
  error(): ShardError;
}

export interface Outcome {
  /** Set if the stripe's message is lost. Otherwise the stripe holds its message. */
  readonly dataLoss?: Loss;
  /** Set if no shard can be rebuilt in this stripe. Unless the data is a secret, it is the same as `dataLoss`. */
  readonly shardLoss?: Loss;
  /** The shards whose blocks are right, if that is not simply those that passed their checksums. */
  readonly rightShards?: readonly number[];
  /** The shards that were found to be silently corrupt in this stripe. */
  readonly silentlyCorrupt?: readonly number[];
  /** Whether recovery had to search, which may take a thousand times as long as decoding. */
  readonly searched?: boolean;
}

/** The outcome of a stripe whose good units gave a message that the digest confirmed. */
export const DECODED: Outcome = {};
