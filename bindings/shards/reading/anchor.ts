import { ConsistencyCheck } from '../../codec/syndrome.js';
import { ifDecodable } from '../../codes/recovery.js';
import { storedDigest } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import { without } from '../../lists.js';
import { Batches } from '../stripes/batches.js';
import type { Stripe } from '../stripes/stripe.js';
import type { Loader } from './loader.js';
import { decodingRecipe } from './recipes.js';
import type { ShardSet } from './shard-set.js';

/** Leaving out each shard in turn takes a decoding for each, so it is not tried on more than these. */
export const MAX_SUSPECTS = 256;

/**
 * Where decoding starts in the middle: the digest at the end of the stripe before. Nothing proves it but
 * that the next stripe's digest follows from it, which is proof enough of both.
 */
export class Anchor {
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly loader: Loader;
  private readonly stripe: Stripe;

  /** For decoding from stripe `first`, which is not 0. */
  constructor(job: Job, set: ShardSet, loader: Loader, first: number) {
    this.job = job;
    this.set = set;
    this.loader = loader;
    [this.stripe] = new Batches(job, set.layout, set, { message: true }, 0).take(0, first - 1);
  }

  async digest(): Promise<bigint> {
    const { set, stripe } = this;
    const [recipe] = await this.loader.gather([stripe], (usable) =>
      decodingRecipe(set.layout.compiled, set.toDecodeFrom(usable), true),
    );
    recipe.run(stripe);
    return storedDigest(stripe.message);
  }

  /** Whether waiting for late files gives `alternatives` more to go by. */
  awaitAll(): Promise<boolean> {
    return this.loader.awaitAll(this.stripe);
  }

  /** What the digest may be instead, if one block of its stripe is wrong under a right checksum. */
  async alternatives(): Promise<bigint[]> {
    const { stripe, loader } = this;
    const { compiled } = this.set.layout;
    await loader.loadAll([stripe]);
    const { blocks, message, place } = stripe;
    const whole = loader.stateOf(stripe).whole();
    const consistency = new ConsistencyCheck(compiled);
    const trial = new Uint8Array(message.length);
    if (compiled.code.secrecy) this.job.wipeLater(trial);
    const digests = new Set<bigint>();
    for (const suspect of whole.length > MAX_SUSPECTS ? [] : whole) {
      await this.job.breathe();
      const others = without(whole, [suspect]);
      if (!ifDecodable(() => consistency.passes(others, blocks, place.pieceSize))) continue;
      compiled.engine.run(compiled.programs.decode(others), blocks, [trial], place.pieceSize);
      digests.add(storedDigest(trial));
    }
    return [...digests];
  }
}
