import { ConsistencyCheck } from '../../codec/syndrome.js';
import type { ShardError } from '../../errors.js';
import { DigestChain, hashOf, storedDigest } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import { Batches } from '../stripes/batches.js';
import type { Stripe } from '../stripes/stripe.js';
import { Anchor, holdsDigest } from './anchor.js';
import { allAgree, Codeword, hasSpare } from './evidence.js';
import type { Loader } from './loader.js';
import { digestMismatch, disputedShares, lostStripe } from './lost-stripe.js';
import { cachedRecipes, decodingRecipe, type Recipe } from './recipes.js';
import { type Candidate, mayBeRescued, Rescue } from './rescue/rescue.js';
import type { ShardSet } from './shard-set.js';
import type { StripeState } from './stripe-state.js';

/** A stripe that could not be recovered. */
export interface Loss {
  /** Whether it had pieces enough that pass their checksums. Then some of those lie, and none can be believed. */
  readonly misled: boolean;
  error(): ShardError;
}

/** For a stripe that was recovered with a cross-check. A secret's digest says nothing of the random pieces. */
export function lossOfShares(set: ShardSet, state: StripeState): Loss | undefined {
  const { layout } = set;
  if (state.disputed) return { misled: true, error: () => disputedShares(layout, state.place) };
  if (!layout.compiled.code.secrecy || layout.compiled.isDecodable(state.whole())) return undefined;
  return { misled: false, error: () => lostStripe(set, state.place.number, state.whole()) };
}

/** What the blocks that pass their checksums say, where they are enough to decode. */
interface Claim {
  readonly shards: readonly number[];
  readonly digest: bigint;
  readonly unanimous: boolean;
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
  /** The stripe after the last that was decoded, or given up. */
  private next = 0;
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
    if (first === this.next) return;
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
    const { set, loader } = this;
    // The cross-check comes first, as decoding overwrites the blocks that it rebuilds.
    const checked = crossCheck && this.recipes.get(stripe) !== undefined;
    const inDoubt = checked && !allAgree(set.layout, loader.stateOf(stripe), this.consistency);
    const asRead = inDoubt && !set.layout.compiled.code.secrecy ? stripe.allBlocks.slice() : undefined;
    const proven = this.rebuild(stripe) && this.digests.matches(stripe.message, stripe.place);
    if (!proven) return this.recover(stripe, crossCheck);
    // The message settles what every block should be, unless it is a secret.
    if (asRead) new Codeword(set, loader.stateOf(stripe), stripe.message).restore(asRead);
    else if (inDoubt) {
      set.doubted.add(stripe.place.number);
      return this.search(loader.forget(stripe), true);
    }
    this.moveOn(stripe, true);
    return undefined;
  }

  /** Even a digest that is not `sure`, at the end of a lost stripe, is likely to be right and confirm the next. */
  private moveOn({ message, place }: Stripe, sure: boolean): void {
    this.digests.accept(message);
    this.linked = sure ? place.number + 1 : -1;
    this.next = place.number + 1;
    this.anchor = undefined;
  }

  /**
   * Every rescue starts from the stripe as its files now give it, whatever was read or solved for before. So
   * all operations come to the same verdict.
   */
  private async recover(stripe: Stripe, crossCheck: boolean): Promise<Loss | undefined> {
    const { set, loader } = this;
    const state = loader.stateOf(stripe);
    if (state.slipsKnown < set.slipsFound) {
      loader.forget(stripe);
      await this.read([stripe]);
      if (crossCheck) await loader.loadAll([stripe]);
      return this.decode(stripe, crossCheck);
    }
    if (this.recipes.get(stripe)) return this.search(loader.forget(stripe), false);
    if (mayBeRescued(set, state)) return this.search(state, false);
    if (this.pastLosses) await this.rescue.savePieces(state);
    return this.giveUp(state);
  }

  /** Tries every candidate. A secret may be `proven` already, and only its shares in doubt. */
  private async search(state: StripeState, proven: boolean): Promise<Loss | undefined> {
    const { stripe } = state;
    const decoded = this.recipes.get(stripe) !== undefined;
    let claim: Claim | undefined;
    // Without a digest to go by, even a second copy is evidence.
    await this.loader.loadAll([stripe], this.isUnlinked(state));
    do {
      const confirmed = this.confirmer(stripe);
      for await (const candidate of this.rescue.candidates(state)) {
        const { message, plain } = candidate;
        if (await confirmed(message)) {
          if (this.adopt(stripe, candidate)) return undefined;
          stripe.message.set(message);
          proven = true;
        }
        if (!plain) continue;
        claim = { shards: state.whole(), digest: storedDigest(message), unanimous: candidate.consistent() };
        if (claim.unanimous && this.needsNoDigest(state) && this.adopt(stripe, candidate, false))
          return undefined;
      }
    } while ((claim || decoded) && (await this.readMore(state)));
    if (!proven) return this.giveUp(state, claim, decoded && !this.isUnlinked(state));
    state.disputed = claim !== undefined;
    if (claim && !claim.unanimous)
      for (const index of claim.shards) this.set.noteMisleading(state.place, index);
    this.moveOn(stripe, true);
    return undefined;
  }

  /** Where checksums mislead, a shard that was passed over for being slow may settle it. Last, another copy may. */
  private async readMore({ stripe, backwards }: StripeState): Promise<boolean> {
    if ((await this.loader.awaitAll(stripe)) || (await this.anchor?.awaitAll())) return true;
    if (backwards || !this.set.hasDuplicates) return false;
    await this.loader.loadBackwards(stripe);
    return true;
  }

  /** `refuted` says that good pieces gave a message, and the digest refused it. */
  private giveUp(state: StripeState, claim?: Claim, refuted = false): Loss {
    const { set, anchor } = this;
    const { stripe, place } = state;
    const misled = refuted || claim !== undefined;
    // Where the shards agreed on a lie, their agreement cannot vouch for the next stripe: only this digest can.
    this.moveOn(stripe, claim?.unanimous ?? holdsDigest(set.layout.compiled.code, state));
    if (claim) this.digests.previous = claim.digest;
    if (misled) {
      set.doubted.add(place.number);
      this.wary = true;
    }
    const error = (): ShardError => {
      if (!misled) return lostStripe(set, place.number, state.whole());
      return anchor && !anchor.sure ? anchor.error() : digestMismatch(set.layout, place);
    };
    return { misled, error };
  }

  /** After a lost stripe the chain of digests may be broken. */
  private isUnlinked({ place }: StripeState): boolean {
    return this.linked !== undefined && this.linked !== place.number;
  }

  /** Where it is, checksums and the shards' agreement are all there is. Once checksums have lied, that takes a spare. */
  private needsNoDigest(state: StripeState): boolean {
    const { doubted, layout } = this.set;
    if (!this.pastLosses || !this.isUnlinked(state) || doubted.has(state.place.number)) return false;
    return !this.wary || hasSpare(layout, state);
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

  /** Takes a message as the stripe's, unless it is unproven and refuted, or leaves a secret's shares in doubt. */
  private adopt(stripe: Stripe, { message, culprit, consistent }: Candidate, proven = true): boolean {
    const state = this.loader.stateOf(stripe);
    const { secrecy } = this.set.layout.compiled.code;
    if (state.contradicted && (secrecy || !proven)) return false;
    if (!secrecy) {
      const codeword = new Codeword(this.set, state, message);
      if (!proven && codeword.isRefuted()) return false;
      codeword.restore();
    } else if (!consistent()) return false;
    else if (culprit !== undefined) this.loader.distrust(stripe, culprit);
    this.rescue.lastCulprit = culprit ?? this.rescue.lastCulprit;
    stripe.message.set(message);
    this.moveOn(stripe, true);
    return true;
  }
}
