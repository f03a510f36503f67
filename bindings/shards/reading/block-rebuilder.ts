// Decides, stripe by stripe, what a repair may build its blocks from.
import type { Job } from '../../io/job.js';
import type { Stripe } from '../stripes/stripe.js';
import type { FetchState } from './fetch/fetch-state.js';
import { REPAIR_GRACE } from './fetch/hedged-reads.js';
import { type ChooseWork, Loader } from './fetch/loader.js';
import { OffsetShifts } from './offset-shifts.js';
import type { Loss } from './outcome.js';
import type { Recipe } from './recipes.js';
import { Scratch } from './recover/scratch.js';
import { solveBadPieces } from './recover/solve.js';
import { mayRepairWithoutDigest } from './recover/trust.js';
import type { ScanRecord } from './scan-record.js';
import type { ShardSet } from './shard-set.js';
import { StripeReader } from './stripe-reader.js';

/** The recipe that made a stripe's wanted blocks, and whether the stripe had to be decoded first; or else a loss. */
export type Rebuilt = { recipe: Recipe; byDecoding: boolean; loss?: undefined } | { loss: Loss };

export interface RebuildOptions {
  /** What the scan before the repair has seen, if there was a scan. */
  readonly record?: ScanRecord;
  /** Whether a lost stripe is kept as it is. Otherwise it is an error. */
  readonly partial?: boolean;
}

/**
 * A rebuilt block comes from one of two things: from units that pass their checksums, where
 * `mayRepairWithoutDigest` allows that; or else from a stripe that the stripe reader has decoded and cross-checked.
 */
export class BlockRebuilder {
  /** What a resync finds changes what the next stripe reads. To reach the scan's verdicts, repair starts with none. */
  readonly shifts = new OffsetShifts();
  private readonly set: ShardSet;
  private readonly choose: ChooseWork<Recipe>;
  private readonly options: RebuildOptions;
  private readonly loader: Loader;
  private readonly reader: StripeReader;
  private readonly recipes = new Map<Stripe, Recipe | undefined>();

  /** `choose` gives the recipe that makes the wanted blocks from some usable shards. */
  constructor(job: Job, set: ShardSet, choose: ChooseWork<Recipe>, options: RebuildOptions) {
    this.set = set;
    this.choose = choose;
    this.options = options;
    this.loader = new Loader(job, set, { grace: REPAIR_GRACE, shifts: this.shifts });
    this.reader = new StripeReader(job, set, this.loader, {
      allowLosses: options.partial,
      crossCheck: 'shards',
    });
  }

  /** Fetches only what the cheapest repair of these stripes needs. */
  async read(stripes: readonly Stripe[]): Promise<void> {
    const recipes = await this.loader.gather(stripes, this.choose, {
      allowLosses: this.options.partial,
      purpose: 'repair',
    });
    for (const [at, recipe] of recipes.entries()) this.recipes.set(stripes[at], recipe);
  }

  /** Fills in the wanted blocks of a stripe that was read. It gives a loss only in a partial repair. */
  rebuild(stripe: Stripe): Rebuilt | Promise<Rebuilt> {
    const state = this.loader.stateOf(stripe);
    const recipe = this.recipes.get(stripe);
    const direct = recipe ? this.mayUseChecksums(state, false) && recipe : this.solveInPlace(state);
    if (!direct) return this.rebuildByDecoding(stripe);
    direct.run(stripe);
    return { recipe: direct, byDecoding: false };
  }

  private mayUseChecksums(state: FetchState, contradicted: boolean): boolean {
    const { record } = this.options;
    const scan = !record ? 'none' : record.hasCompared(state, this.shifts) ? 'compared' : 'not-compared';
    return mayRepairWithoutDigest({
      suspect: this.set.ledger.isSuspect(state.extent.number),
      contradicted,
      scan,
    });
  }

  /** Writes the stripe's solved blocks into it and returns the recipe for those, if their checksums may be relied on. */
  private solveInPlace(state: FetchState): Recipe | undefined {
    const scratch = new Scratch(this.set.layout);
    try {
      const solved = solveBadPieces(state.snapshot(), scratch);
      if (!solved || !this.mayUseChecksums(state, solved.contradicted)) return undefined;
      for (const index of solved.whole) state.stripe.blocks[index].set(solved.blocks[index]);
      return this.choose([...solved.whole]);
    } finally {
      scratch.wipe();
    }
  }

  private async rebuildByDecoding(stripe: Stripe): Promise<Rebuilt> {
    const { reader, loader } = this;
    const { partial, record } = this.options;
    const { number, units } = stripe.extent;
    await reader.startAt(number);
    // The stripe is read again as the scan read it. Decoding may need fewer units of a block than the repair did,
    // and so avoid a bad unit that the repair has met.
    if (this.set.ledger.isSuspect(number) || units > 1) loader.forget(stripe);
    await reader.read([stripe]);
    const { shardLoss, rightShards = loader.stateOf(stripe).whole() } = await reader.decode(stripe);
    if (shardLoss) {
      // A partial repair reports the gaps that its scan found. So it fails rather than keep a stripe outside them.
      if (!partial || record?.isRebuildable(number)) throw shardLoss.error();
      return { loss: shardLoss };
    }
    const recipe = this.choose([...rightShards]);
    recipe.run(stripe);
    return { recipe, byDecoding: true };
  }
}
