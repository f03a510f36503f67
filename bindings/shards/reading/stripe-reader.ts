// The one orchestrator of reading. For each stripe it has blocks fetched, decodes them and checks the digest. Where
// that fails it asks recovery for a verdict, supplies what the verdict needs, and writes the result to the ledger.
import { DigestChain, storedDigest } from '../../format/digest.js';
import type { Job } from '../../io/job.js';
import { Batches } from '../stripes/batches.js';
import type { Stripe } from '../stripes/stripe.js';
import type { FetchState } from './fetch/fetch-state.js';
import type { ChooseWork, Loader } from './fetch/loader.js';
import { DECODED, type Loss, type Outcome } from './outcome.js';
import { PreviousDigest, type ReaderParts } from './previous-digest.js';
import { digestMismatch, disputedShares, lostStripe } from './read-errors.js';
import { cachedRecipes, decodingRecipe, type Recipe } from './recipes.js';
import type { ResyncState } from './recover/candidates.js';
import type { StripePieces } from './recover/pieces.js';
import { recoverStripe } from './recover/recover-stripe.js';
import { Scratch } from './recover/scratch.js';
import type { Attempts, Context, Lost, NeedsResync, Recovered } from './recover/verdict.js';
import { Resync } from './resync.js';
import { runSteps } from './run-steps.js';
import type { ScanRecord } from './scan-record.js';
import type { ShardSet } from './shard-set.js';

/** Where the chain of digests stands. Each stripe's digest covers its own message and the digest before it. */
interface ChainLink {
  /** The stripe that comes next. */
  readonly stripe: number;
  /** The digest of the stripe before that one. */
  readonly digest: bigint;
  /** Whether the next stripe must match `digest`. If not, `digest` is a guess at what a lost stripe ended in. */
  readonly binding: boolean;
  /** Set if the digest was read from a stripe that has not been decoded and confirmed itself. */
  readonly source?: PreviousDigest;
}

export interface StripeReaderOptions {
  /** The first stripe and the confirmed digest before it, if threads have decoded the earlier stripes. */
  readonly resume?: { readonly stripes: number; readonly digest: bigint };
  /** Whether the caller goes on after a lost stripe. If not, `read` throws as soon as it sees that one is lost. */
  readonly allowLosses?: boolean;
  /** Also reads the blocks that decoding does not need, and compares them: of every shard, or of every copy. */
  readonly crossCheck?: 'shards' | 'copies';
  /** Is told which blocks were compared, for a repair that follows. */
  readonly record?: ScanRecord;
}

/** Gives each stripe its message, confirmed by the digest. Stripes must come in rising order. */
export class StripeReader {
  private readonly parts: ReaderParts;
  private readonly options: StripeReaderOptions;
  private readonly choose: ChooseWork<Recipe>;
  /** How each stripe that has been read decodes; `undefined` if its good units are not enough. */
  private readonly recipes = new Map<Stripe, Recipe | undefined>();
  private readonly scratch: Scratch;
  private chain: ChainLink;
  /** One stripe's memory serves for all previous digests, as a repair may need one for every other stripe. */
  private previousStripeMemory: Batches | undefined;
  private sawSilentCorruption = false;
  private lastCorruptShard: number | undefined;

  constructor(job: Job, set: ShardSet, loader: Loader, options: StripeReaderOptions = {}) {
    const { compiled, key } = set.layout;
    this.parts = { job, set, loader, resync: new Resync(job, set, loader.shifts) };
    this.options = options;
    this.choose = cachedRecipes((usable) => decodingRecipe(compiled, set.toDecodeFrom(usable)));
    this.scratch = new Scratch(set.layout);
    this.chain = {
      stripe: options.resume?.stripes ?? 0,
      digest: options.resume?.digest ?? key,
      binding: true,
    };
  }

  /** Makes `first` the next stripe to decode, if need be by reading the digest of the stripe before it. */
  async startAt(first: number): Promise<void> {
    if (first === this.chain.stripe) return;
    const { job, set } = this.parts;
    this.previousStripeMemory ??= new Batches(job, set.layout, set, { message: true }, 0);
    const source = new PreviousDigest(this.parts, this.previousStripeMemory.take(0, first - 1)[0]);
    this.chain = { stripe: first, source, ...(await source.read(this.options.allowLosses ?? false)) };
  }

  /** Fetches what `decode` will need for these stripes. */
  async read(stripes: readonly Stripe[]): Promise<void> {
    const { set, loader } = this.parts;
    const { allowLosses = false, crossCheck } = this.options;
    // Even a cross-check first plans as plain decoding does, so that all operations reach the same verdict. Over a
    // network it asks for the other blocks at the same time, as their connections would otherwise stand idle.
    const prefetchAll = crossCheck !== undefined && set.remote;
    const recipes = await loader.gather(stripes, this.choose, { allowLosses, prefetchAll });
    for (let at = 0; at < stripes.length; at++) this.recipes.set(stripes[at], recipes[at]);
    if (crossCheck) await loader.loadAll(stripes, crossCheck === 'copies');
    else if (allowLosses && recipes.includes(undefined))
      await loader.loadAll(stripes.filter((_, at) => !recipes[at]));
  }

  /** Fills in the message of a stripe that was read, if its good units are enough. The digest is NOT checked. */
  decodeUnconfirmed(stripe: Stripe): boolean {
    const recipe = this.recipes.get(stripe);
    recipe?.run(stripe);
    return recipe !== undefined;
  }

  /** Fills in the message of a stripe that was read. It returns a promise only if the stripe needs recovery. */
  decode(stripe: Stripe): Outcome | Promise<Outcome> {
    const { set, loader } = this.parts;
    const state = loader.stateOf(stripe);
    // Decoding overwrites the blocks that it rebuilds. So blocks are compared first, and kept if they disagree.
    const disagree = this.options.crossCheck && this.recipes.get(stripe) && !this.blocksAgree(state);
    const asRead = disagree ? state.snapshot().copiedInto(this.scratch) : undefined;

    const decoded = this.decodeUnconfirmed(stripe);
    const { message, extent } = stripe;
    const confirmed = decoded && new DigestChain(set.layout, this.chain.digest).confirm(message, extent);
    if (!confirmed || asRead) {
      const recovery =
        confirmed && asRead
          ? this.conclude(stripe, { decoded, confirmed: message }, asRead)
          : this.recover(stripe, decoded);
      return recovery.finally(() => this.scratch.wipe());
    }
    this.options.record?.noteCompared(state);
    this.chain = { stripe: extent.number + 1, digest: storedDigest(message), binding: true };
    return DECODED;
  }

  private blocksAgree(state: FetchState): boolean {
    const { compiled } = this.parts.set.layout;
    if (state.damaged && state.snapshot().hasPartlyGoodBlock) return false;
    const whole = state.whole();
    return (
      compiled.isDecodable(whole) && compiled.isConsistent(whole, state.stripe.blocks, state.extent.pieceSize)
    );
  }

  /**
   * For a stripe with no confirmed message. Recovery always starts from the stripe as its files now give it,
   * whatever was read or decoded before, so that all operations reach the same verdict.
   */
  private async recover(stripe: Stripe, decoded: boolean): Promise<Outcome> {
    const { loader } = this.parts;
    // A resync has found shifts since this stripe was read ahead, and it may simply decode at the new offsets.
    if (loader.stateOf(stripe).conditions.shiftsVersion !== loader.shifts.version) {
      loader.forget(stripe);
      await this.read([stripe]);
      return this.decode(stripe);
    }
    if (decoded) loader.forget(stripe);
    // Where there is no digest to go by, even a second copy of a shard is evidence.
    await loader.loadAll([stripe], this.isChainBroken(stripe));
    return this.conclude(stripe, { decoded }, loader.stateOf(stripe).snapshot());
  }

  /** Gets a verdict, reads more for as long as that may improve the verdict, and then applies it. */
  private async conclude(stripe: Stripe, attempts: Attempts, pieces: StripePieces): Promise<Outcome> {
    const { set, loader } = this.parts;
    let verdict = await this.verdictOn(stripe, pieces, attempts);
    let mayTryOtherCopies = true;
    while (verdict.retryWith) {
      const gaveMore =
        (await loader.awaitLateSources(stripe)) || (await this.chain.source?.awaitLateSources());
      if (!gaveMore) {
        if (!mayTryOtherCopies || !set.hasDuplicates) break;
        mayTryOtherCopies = false;
        await loader.loadLastCopiesFirst(stripe);
      }
      verdict = await this.verdictOn(stripe, loader.stateOf(stripe).snapshot(), verdict.retryWith);
    }

    const { extent, blocks, checksums } = stripe;
    for (const [index, block] of verdict.pieces.blocks.entries()) {
      if (block !== blocks[index]) blocks[index].set(block);
      checksums[index].set(verdict.pieces.checksums[index]);
    }
    if (verdict.suspect) set.ledger.noteSuspect(extent.number);
    return verdict.kind === 'recovered' ? this.accept(stripe, verdict) : this.giveUp(stripe, verdict);
  }

  /** Asks recovery, and supplies a resync or the previous stripe if the answer is that it needs them. */
  private verdictOn(stripe: Stripe, pieces: StripePieces, attempts: Attempts): Promise<Recovered | Lost> {
    const { job, resync } = this.parts;
    const ask = async (pieces: StripePieces, state: ResyncState): Promise<Recovered | Lost | NeedsResync> => {
      const verdict = await runSteps(
        job,
        recoverStripe(pieces, this.contextFor(stripe, state, attempts), this.scratch),
      );
      if (verdict.kind !== 'needs-previous-stripe') return verdict;
      await this.chain.source?.search();
      return ask(pieces, state);
    };
    return resync.askWithResync(pieces, this.scratch, ask);
  }

  private contextFor(stripe: Stripe, resync: ResyncState, attempts: Attempts): Context {
    const { digest, source } = this.chain;
    return {
      previousDigests: [digest, ...(source?.alternatives ?? [])],
      maySearchPreviousStripe: source !== undefined && source.alternatives === undefined,
      chainBroken: this.isChainBroken(stripe),
      allowLosses: this.options.allowLosses ?? false,
      needsBlocks: this.options.crossCheck !== undefined,
      suspect: this.parts.set.ledger.isSuspect(stripe.extent.number),
      sawSilentCorruption: this.sawSilentCorruption,
      likelyCorrupt: this.lastCorruptShard,
      resync,
      attempts,
    };
  }

  /** The chain is broken after a stripe whose digest was lost, and after stripes that no file holds. */
  private isChainBroken({ extent }: Stripe): boolean {
    return !this.chain.binding || this.chain.stripe !== extent.number;
  }

  private accept(stripe: Stripe, verdict: Recovered): Outcome {
    const { set, loader } = this.parts;
    const { layout, ledger, copies } = set;
    const { extent } = stripe;
    const { message, pieces, blocks, silentlyCorrupt, leftOut, searched } = verdict;
    stripe.message.set(message);
    this.chain = { stripe: extent.number + 1, digest: storedDigest(message), binding: true };
    this.lastCorruptShard = leftOut ?? this.lastCorruptShard;
    for (const index of silentlyCorrupt) {
      if (layout.compiled.code.secrecy && index === leftOut)
        ledger.excludeShard(extent, index, copies[index]);
      else ledger.noteSilentCorruption(extent, copies[index]);
    }
    // A search may have left out units that pass their checksums, or have read them from other offsets.
    if (!searched) this.options.record?.noteCompared(loader.stateOf(stripe));

    const disputed = blocks === 'disputed';
    const error = () =>
      disputed ? disputedShares(layout, extent) : lostStripe(set, extent.number, pieces.whole);
    const shardLoss =
      disputed || blocks === 'too-few' ? { pieces, checksumsUntrusted: disputed, error } : undefined;
    return { shardLoss, rightShards: pieces.whole, silentlyCorrupt, searched };
  }

  private giveUp({ extent, message }: Stripe, verdict: Lost): Outcome {
    const { set } = this.parts;
    const { source } = this.chain;
    const { pieces, suspect, digest = storedDigest(message), digestIsBinding, searched } = verdict;
    this.chain = { stripe: extent.number + 1, digest, binding: digestIsBinding };
    this.sawSilentCorruption ||= suspect;
    const loss: Loss = {
      pieces,
      checksumsUntrusted: suspect,
      error: () =>
        suspect
          ? (source?.error() ?? digestMismatch(set.layout, extent))
          : lostStripe(set, extent.number, pieces.whole),
    };
    return { dataLoss: loss, shardLoss: loss, searched };
  }
}
