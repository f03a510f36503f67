import type { ShardError } from '../../errors.js';
import { storedDigest } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import type { Stripe } from '../stripes/stripe.js';
import type { Loader } from './fetch/loader.js';
import { lostStripe } from './read-errors.js';
import { decodingRecipe } from './recipes.js';
import { Scratch } from './recover/scratch.js';
import { likeliestDigest, possibleDigests } from './recover/stored-digest.js';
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
    const { job, set, loader, resync } = this.parts;
    const choose = (usable: number[]) => decodingRecipe(set.layout.compiled, set.toDecodeFrom(usable), true);
    const [recipe] = await loader.gather([stripe], choose, { allowLosses });
    if (recipe) {
      recipe.run(stripe);
      this.overwritten = true;
      return { digest: storedDigest(stripe.message), binding: true };
    }
    const { digest, digestIsBinding, pieces } = await this.withAllRead((scratch) =>
      resync.whileAsking(loader.stateOf(stripe).snapshot(), scratch, (pieces, state) =>
        runSteps(job, likeliestDigest(pieces, state, scratch)),
      ),
    );
    if (!digestIsBinding) this.tooFewShards = pieces.whole;
    return { digest: digest ?? storedDigest(stripe.message), binding: digestIsBinding };
  }

  /** Finds the `alternatives`. That takes every step of recovery, so it waits until a message has failed to match. */
  async search(): Promise<void> {
    const { stripe } = this;
    const { job, loader, resync } = this.parts;
    if (this.overwritten) loader.forget(stripe);
    this.overwritten = false;
    const digests = new Set<bigint>();
    await this.withAllRead((scratch) =>
      resync.whileAsking(loader.stateOf(stripe).snapshot(), scratch, async (pieces, state) => {
        const answer = await runSteps(job, possibleDigests(pieces, state, scratch));
        for (const digest of answer.digests) digests.add(digest);
        return answer;
      }),
    );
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

  private async withAllRead<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
    const scratch = new Scratch(this.parts.set.layout);
    try {
      await this.parts.loader.loadAll([this.stripe]);
      return await work(scratch);
    } finally {
      scratch.wipe();
    }
  }
}
