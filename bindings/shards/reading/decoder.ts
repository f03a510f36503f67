import { sameBytes, slice } from '../../bytes.js';
import { ConsistencyCheck } from '../../codec/syndrome.js';
import { ifDecodable } from '../../codes/recovery.js';
import type { ShardError } from '../../errors.js';
import { DigestChain, hashOf, storedDigest } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import { range } from '../../lists.js';
import { Batches } from '../stripes/batches.js';
import { plainShards, type Stripe } from '../stripes/stripe.js';
import { Anchor } from './anchor.js';
import type { Loader } from './loader.js';
import { digestMismatch, lostStripe } from './lost-stripe.js';
import { cachedRecipes, decodingRecipe, type Recipe } from './recipes.js';
import { type Candidate, mayBeRescued, Rescue } from './rescue/rescue.js';
import type { ShardSet } from './shard-set.js';

/** A stripe that could not be recovered. */
export interface Loss {
  /** Whether it had pieces enough that pass their checksums. Then some of those lie, and none can be believed. */
  readonly misled: boolean;
  error(): ShardError;
}

export interface DecoderOptions {
  /** The proven digest of the stripe before the first to be decoded. */
  readonly previous?: bigint;
  /** Whether the caller goes on after a `Loss`. If not, one that shows in reading is thrown there and then. */
  readonly pastLosses?: boolean;
}

/** Recovers each stripe's message, and proves it by its digest. Stripes must come in rising order. */
export class Decoder {
  private readonly digests: DigestChain;
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly loader: Loader;
  private readonly pastLosses: boolean;
  private readonly consistency: ConsistencyCheck;
  private readonly rescue: Rescue;
  private readonly choose: (usable: number[]) => Recipe;
  private readonly recipes = new Map<Stripe, Recipe | undefined>();
  /** Where the chain's digest came from, until a stripe has confirmed it. */
  private anchor: Anchor | undefined;
  /** The stripe that the chain's digest is sure to come before. */
  private linked: number | undefined;
  /** One stripe's memory serves all anchors, as a repair may need one for every other stripe. */
  private anchorMemory: Batches | undefined;
  /** Whether checksums have lied in a stripe that was lost. */
  private wary = false;

  constructor(
    job: Job,
    set: ShardSet,
    loader: Loader,
    { previous, pastLosses = false }: DecoderOptions = {},
  ) {
    this.job = job;
    this.set = set;
    this.loader = loader;
    this.pastLosses = pastLosses;
    this.digests = new DigestChain(set.layout, previous);
    this.linked = previous === undefined ? 0 : undefined;
    this.consistency = new ConsistencyCheck(set.layout.compiled);
    this.rescue = new Rescue(job, set);
    this.choose = cachedRecipes((usable) => decodingRecipe(set.layout.compiled, set.toDecodeFrom(usable)));
  }

  /** Makes `first` the next stripe to decode, if need be by reading the digest of the one before. */
  async startAt(first: number): Promise<void> {
    if (first === this.linked) return;
    const { set } = this;
    this.anchorMemory ??= new Batches(this.job, set.layout, set, { message: true }, 0);
    const [before] = this.anchorMemory.take(0, first - 1);
    this.anchor = new Anchor(set, this.loader, this.rescue, before);
    this.digests.previous = await this.anchor.digest(this.pastLosses);
    this.linked = this.anchor.sure ? first : -1;
  }

  /** Reads no more than decoding needs. */
  async read(stripes: readonly Stripe[]): Promise<void> {
    const { set, loader, pastLosses } = this;
    const recipes = await loader.gather(
      stripes,
      this.choose,
      (state) => pastLosses || mayBeRescued(set, state),
    );
    for (let at = 0; at < stripes.length; at++) this.recipes.set(stripes[at], recipes[at]);
    if (pastLosses && recipes.includes(undefined))
      await loader.loadAll(stripes.filter((_, at) => !recipes[at]));
  }

  /** Fills in the message of a stripe that was read, if its good pieces suffice. The proof is left to the caller. */
  rebuild(stripe: Stripe): boolean {
    const recipe = this.recipes.get(stripe);
    recipe?.run(stripe);
    return recipe !== undefined;
  }

  /** Fills in the message of a stripe that was read. With `crossCheck`, all its blocks must have been. */
  decode(stripe: Stripe, crossCheck = false): Promise<Loss | undefined> | undefined {
    const sound =
      this.rebuild(stripe) &&
      this.digests.matches(stripe.message, stripe.place) &&
      (!crossCheck || this.agree(stripe));
    if (!sound) return this.recover(stripe);
    this.moveOn(stripe, true);
    return undefined;
  }

  /** Even a digest that is not `sure`, at the end of a lost stripe, is likely to be right and confirm the next. */
  private moveOn({ message, place }: Stripe, sure: boolean): void {
    this.digests.accept(message);
    this.linked = sure ? place.number + 1 : -1;
    this.anchor = undefined;
  }

  /** Blocks too few to decode have nothing to be checked against, and pass. */
  private agree(stripe: Stripe): boolean {
    const whole = this.loader.stateOf(stripe).whole();
    return ifDecodable(() => this.consistency.passes(whole, stripe.blocks, stripe.place.pieceSize)) ?? true;
  }

  private async recover(stripe: Stripe): Promise<Loss | undefined> {
    const { set, loader, anchor } = this;
    const { place } = stripe;
    const state = loader.stateOf(stripe);
    /** What the pieces that pass their checksums say, if they are enough to decode. */
    let claim: { digest: bigint; unanimous: boolean } | undefined;
    if (this.recipes.get(stripe) || mayBeRescued(set, state)) {
      const confirmed = this.confirmer(stripe);
      await loader.loadAll([stripe]);
      for await (const candidate of this.rescue.candidates(state)) {
        const proven = await confirmed(candidate.message);
        if (proven && this.adopt(stripe, candidate)) return undefined;
        if (!candidate.plain) continue;
        claim = { digest: storedDigest(candidate.message), unanimous: candidate.consistent() };
        if (claim.unanimous && this.needsNoDigest(stripe) && this.adopt(stripe, candidate)) return undefined;
      }
      // A shard that was passed over for being slow may be the one that settles it.
      if (claim && ((await loader.awaitAll(stripe)) || (await anchor?.awaitAll())))
        return this.recover(stripe);
    }
    const misled = claim !== undefined;
    const plain = plainShards(set.layout.compiled.code);
    // Where the shards agreed on a lie, their agreement cannot vouch for the next stripe: only this digest can.
    this.moveOn(stripe, claim?.unanimous ?? (plain > 0 && state.isGood(plain - 1, place.units - 1)));
    if (claim) {
      set.doubted.add(place.number);
      this.digests.previous = claim.digest;
      this.wary = true;
    }
    const error = (): ShardError => {
      if (!misled) return lostStripe(set, place.number, state.whole());
      return anchor && !anchor.sure ? anchor.error() : digestMismatch(set.layout, place);
    };
    return { misled, error };
  }

  /**
   * After a lost stripe the chain may be broken. Then checksums, and the shards' agreement, are all there is.
   * With no shard to spare any blocks agree, so that will not do once checksums have lied.
   */
  private needsNoDigest(stripe: Stripe): boolean {
    const unlinked = this.linked !== undefined && this.linked !== stripe.place.number;
    const spare = this.loader.stateOf(stripe).whole().length > this.set.layout.compiled.code.k;
    return this.pastLosses && unlinked && (spare || !this.wary);
  }

  /** The test of a message by its digest. An anchor's alternatives are slow to find, so they come last. */
  private confirmer({ place }: Stripe): (message: Uint8Array) => Promise<boolean> {
    const { layout } = this.set;
    let alternatives: bigint[] | undefined;
    return async (message) => {
      const hash = hashOf(layout, message, place);
      if (this.digests.matches(message, place, hash)) return true;
      alternatives ??= (await this.anchor?.alternatives()) ?? [];
      return alternatives.some((digest) => new DigestChain(layout, digest).matches(message, place, hash));
    };
  }

  /** Takes a message as the stripe's, unless it is of a secret and leaves the shares in doubt. */
  private adopt(stripe: Stripe, { message, culprit, consistent }: Candidate): boolean {
    if (!this.set.layout.compiled.code.secrecy) this.restoreBlocks(stripe, message);
    else if (!consistent()) return false;
    else if (culprit !== undefined) this.loader.distrust(stripe, culprit);
    this.rescue.lastCulprit = culprit ?? this.rescue.lastCulprit;
    stripe.message.set(message);
    this.moveOn(stripe, true);
    return true;
  }

  /** The message gives every block, and so shows those that were wrong under a right checksum. */
  private restoreBlocks(stripe: Stripe, message: Uint8Array): void {
    const { engine, programs } = this.set.layout.compiled;
    const { blocks, place } = stripe;
    const state = this.loader.stateOf(stripe);
    const right = new Uint8Array(stripe.allBlocks.length);
    engine.run(programs.encodeJoined(), [message], [right], place.pieceSize);
    const unitOf = (bytes: Uint8Array, at: number) =>
      slice(bytes, at * place.unitSize, (at + 1) * place.unitSize);
    const units = range(0, place.units);
    for (const [index, block] of blocks.entries()) {
      const lied = (unit: number): boolean =>
        state.isGood(index, unit) &&
        !sameBytes(unitOf(block, unit), unitOf(right, index * place.units + unit));
      if (units.some(lied)) this.set.noteMisleading(place, index);
      for (const unit of units) state.markGood(index, unit);
    }
    stripe.allBlocks.set(right);
  }
}
