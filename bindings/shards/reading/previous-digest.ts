import type { ShardError } from '../../errors.js';
import { storedDigest } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import type { Stripe } from '../stripes/stripe.js';
import type { Loader } from './fetch/loader.js';
import { lostStripe } from './read-errors.js';
import { decodingRecipe } from './recipes.js';
import type { ResyncState } from './recover/candidates.js';
import type { StripePieces } from './recover/pieces.js';
import { Scratch } from './recover/scratch.js';
import type { Steps } from './recover/steps.js';
import { collectDigests, likeliestDigest } from './recover/stored-digest.js';
import type { NeedsResync } from './recover/verdict.js';
import type { Resync } from './resync.js';
import { runSteps } from './run-steps.js';
import type { ShardSet } from './shard-set.js';

export interface ReaderParts {
  readonly job: Job;
  readonly set: ShardSet;
  readonly loader: Loader;
  readonly resync: Resync;
}

/**
 * For decoding that starts in the middle of the data: the digest at the end of the stripe before. Nothing proves
 * that digest by itself. But if the next stripe's digest follows from it, both stripes' digests are right.
 */
export class PreviousDigest {
  private readonly parts: ReaderParts;
  private readonly stripe: Stripe;
  /** Whether decoding has overwritten blocks that were read. */
  private overwritten = false;
  /** If the digest is only a guess: the shards whose blocks are whole in its stripe. */
  private tooFewShards: readonly number[] | undefined;
  private found: readonly bigint[] | undefined;

  /** `stripe` is the stripe that ends in the digest. */
  constructor(parts: ReaderParts, stripe: Stripe) {
    this.parts = parts;
    this.stripe = stripe;
  }

  /** Other values that the digest may have. It is `undefined` until `search` has run. */
  get alternatives(): readonly bigint[] | undefined {
    return this.found;
  }

  /** Reads as little of the stripe as gives its digest. The digest is `binding` if good units gave it. */
  async read(allowLosses: boolean): Promise<{ digest: bigint; binding: boolean }> {
    const { stripe } = this;
    const { set, loader } = this.parts;
    const choose = (usable: number[]) => decodingRecipe(set.layout.compiled, set.toDecodeFrom(usable), true);
    const [recipe] = await loader.gather([stripe], choose, { allowLosses });
    if (recipe) {
      recipe.run(stripe);
      this.overwritten = true;
      return { digest: storedDigest(stripe.message), binding: true };
    }
    const { digest, digestIsBinding, pieces } = await this.askRecovery(likeliestDigest);
    if (!digestIsBinding) this.tooFewShards = pieces.whole;
    return { digest: digest ?? storedDigest(stripe.message), binding: digestIsBinding };
  }

  /** Finds the `alternatives`. That takes every step of recovery, so it waits until a message has failed to match. */
  async search(): Promise<void> {
    if (this.overwritten) this.parts.loader.forget(this.stripe);
    this.overwritten = false;
    const digests = new Set<bigint>();
    await this.askRecovery((pieces, resync, scratch) => collectDigests(digests, pieces, resync, scratch));
    this.found = [...digests];
  }

  /** Waits for late files. Returns whether they gave more blocks, in which case the search must be repeated. */
  async awaitLateSources(): Promise<boolean> {
    const gaveMore = await this.parts.loader.awaitLateSources(this.stripe);
    if (gaveMore) this.found = undefined;
    return gaveMore;
  }

  /** If the digest is only a guess: the error for its stripe, which is why the next stripe cannot be confirmed. */
  error(): ShardError | undefined {
    return this.tooFewShards && lostStripe(this.parts.set, this.stripe.extent.number, this.tooFewShards);
  }

  /** Reads all the blocks of the stripe, and puts a question about them to recovery. */
  private async askRecovery<Answer extends { kind: string }>(
    question: (pieces: StripePieces, resync: ResyncState, scratch: Scratch) => Steps<Answer>,
  ): Promise<Exclude<Answer, NeedsResync>> {
    const { job, set, loader, resync } = this.parts;
    const scratch = new Scratch(set.layout);
    try {
      await loader.loadAll([this.stripe]);
      return await resync.askWithResync(loader.stateOf(this.stripe).snapshot(), scratch, (pieces, state) =>
        runSteps(job, question(pieces, state, scratch)),
      );
    } finally {
      scratch.wipe();
    }
  }
}
