import type { Code } from '../../codes/code.js';
import type { ShardError } from '../../errors.js';
import { storedDigest } from '../../format/digest.js';
import { plainShards, type Stripe } from '../stripes/stripe.js';
import type { Loader } from './loader.js';
import { lostStripe } from './lost-stripe.js';
import { decodingRecipe } from './recipes.js';
import { mayBeRescued, type Rescue } from './rescue/rescue.js';
import type { ShardSet } from './shard-set.js';
import type { StripeState } from './stripe-state.js';

/** Whether the piece that a stripe's digest is in passes its checksum, be the rest lost or not. */
export function holdsDigest(code: Code, state: StripeState): boolean {
  const plain = plainShards(code);
  return plain > 0 && state.isGood(plain - 1, state.place.units - 1);
}

/**
 * Where decoding starts in the middle: the digest at the end of the stripe before. Nothing proves it but
 * that the next stripe's digest follows from it, which is proof enough of both.
 */
export class Anchor {
  /** Whether pieces that pass their checksums gave it. If not, it is a guess. */
  sure = true;
  /** Whether decoding has overwritten blocks that were read. */
  private overwritten = false;
  private readonly set: ShardSet;
  private readonly loader: Loader;
  private readonly rescue: Rescue;
  private readonly stripe: Stripe;

  /** For decoding from the one after `stripe`. */
  constructor(set: ShardSet, loader: Loader, rescue: Rescue, stripe: Stripe) {
    this.set = set;
    this.loader = loader;
    this.rescue = rescue;
    this.stripe = stripe;
  }

  async digest(pastLosses: boolean): Promise<bigint> {
    const { set, stripe, loader } = this;
    const [recipe] = await loader.gather(
      [stripe],
      (usable) => decodingRecipe(set.layout.compiled, set.toDecodeFrom(usable), true),
      (state) => pastLosses || mayBeRescued(set, state),
    );
    this.overwritten = recipe !== undefined;
    if (recipe) recipe.run(stripe);
    else {
      await loader.loadAll([stripe]);
      for await (const { message, plain } of this.rescue.candidates(loader.stateOf(stripe))) {
        if (plain) return storedDigest(message);
      }
      this.sure = holdsDigest(set.layout.compiled.code, loader.stateOf(stripe));
    }
    return storedDigest(stripe.message);
  }

  /** Why it is not `sure`. */
  error(): ShardError {
    return lostStripe(this.set, this.stripe.place.number, this.loader.stateOf(this.stripe).whole());
  }

  /** Whether waiting for late files gives `alternatives` more to go by. */
  awaitAll(): Promise<boolean> {
    return this.loader.awaitAll(this.stripe);
  }

  /** What the digest may be instead, if the checksums of its stripe mislead. */
  async alternatives(): Promise<bigint[]> {
    const { stripe, loader } = this;
    if (this.overwritten) loader.forget(stripe);
    this.overwritten = false;
    await loader.loadAll([stripe]);
    const digests = new Set<bigint>();
    for await (const { message } of this.rescue.candidates(loader.stateOf(stripe)))
      digests.add(storedDigest(message));
    return [...digests];
  }
}
