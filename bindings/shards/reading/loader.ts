import { ifDecodable } from '../../codes/recovery.js';
import type { Job } from '../../io/job.js';
import { range } from '../../lists.js';
import { allocator } from '../stripes/batches.js';
import type { Allocate, Stripe } from '../stripes/stripe.js';
import { type Errand, Errands } from './errands.js';
import { Fetch, type Wanted } from './fetch.js';
import { lostStripe } from './lost-stripe.js';
import { worthFetchingApart } from './requests.js';
import { salvage } from './salvage.js';
import type { ShardCopy } from './shard-copy.js';
import type { ShardSet } from './shard-set.js';
import { DOWN, FAILING, PROMPT, type SourceFile } from './source-file.js';
import { type Reads, StripeState, unitsOf } from './stripe-state.js';

/** After this many tries with more and more shards ruled out, reading them all is cheaper than planning on. */
const SPARING_ROUNDS = 3;

/** The units of a shard's block that are wanted for a stripe, from a file of this standing. */
type Want = (stripe: Stripe, index: number, standing: number) => readonly number[];

/** Reads blocks into stripes, each unit at most once from each copy, and knows which of them are good. */
export class Loader {
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly grace: number;
  private readonly allocate: Allocate;
  /** A stripe's memory is used again for later places, and its state with it. */
  private readonly states = new WeakMap<Stripe, StripeState>();
  /** Files that were down, and were given a last chance. One that answers earns another. */
  private readonly retried = new Set<SourceFile>();

  /** It turns to spare shards once a file is `grace` behind the others. See errands.ts. */
  constructor(job: Job, set: ShardSet, grace = Infinity) {
    this.job = job;
    this.set = set;
    this.grace = grace;
    this.allocate = allocator(job, set.layout);
  }

  stateOf(stripe: Stripe): StripeState {
    const { place } = stripe;
    let state = this.states.get(stripe);
    if (state?.place === place) return state;
    if (state) state.reset(place);
    else {
      state = new StripeState(place, this.set.copies.length, this.set.mostCopies);
      this.states.set(stripe, state);
    }
    state.distrusted = this.set.inconsistent.get(place.number);
    return state;
  }

  distrust(stripe: Stripe, index: number): void {
    this.set.inconsistent.set(stripe.place.number, index);
    this.stateOf(stripe).distrusted = index;
    for (const copy of this.set.copies[index]) copy.noteInconsistent(stripe.place);
  }

  /** Reads what some work needs, whatever it takes, as far as that can be had. */
  load(stripes: readonly Stripe[], work: Reads): Promise<void> {
    return this.exhaust(stripes, ({ place }, index) => unitsOf(work, index, place.units), false);
  }

  /** Tries all that is not yet known. With `everyCopy`, even where another copy is good, to find damage. */
  loadAll(stripes: readonly Stripe[], everyCopy = false): Promise<void> {
    const all = range(0, stripes[0].place.units);
    return this.exhaust(stripes, (_, __, standing) => (standing < DOWN ? all : []), everyCopy);
  }

  /**
   * Reads for each stripe what the work chosen for its usable shards needs, choosing again wherever that
   * proves damaged or is late. `choose` throws a `ShardError` for shards that will not do. Returns the work
   * for each.
   */
  gather<Work extends Reads>(
    stripes: readonly Stripe[],
    choose: (usable: number[]) => Work,
  ): Promise<Work[]> {
    const chosen = new Map<Stripe, Work | undefined>();
    const lacking = (stripe: Stripe): boolean => {
      const work = chosen.get(stripe);
      return !work || !this.stateOf(stripe).has(work);
    };
    const all = range(0, stripes[0].place.units);
    let round = 0;
    let calledLatecomers = false;
    const want: Want = (stripe, index, standing) => {
      const work = chosen.get(stripe);
      if (!work) return this.stateOf(stripe).damaged ? all : [];
      return round >= SPARING_ROUNDS && standing === PROMPT ? all : unitsOf(work, index, all.length);
    };
    return Errands.during(this.job, this.grace, async (errands) => {
      for (let pending = stripes; pending.length > 0; pending = pending.filter(lacking)) {
        const offers = this.offers();
        for (const stripe of pending) chosen.set(stripe, this.plan(stripe, offers, choose));
        // A stripe that nothing can be planned for has all else read, and then its bad pieces solved for.
        const stuck = pending.filter((stripe) => !chosen.get(stripe));
        const spent = stuck.length > 0 && this.fetches(stuck.slice(0, 1), want).length === 0;
        if (spent && this.solveBadPieces(stuck[0], choose)) continue;
        let next: Errand[] = spent ? [] : this.fetches(pending, want);
        if (spent && !calledLatecomers) {
          calledLatecomers = true;
          next = this.set.absent().flatMap((file) => (this.mayAsk(file) ? this.set.admission(file) : []));
        }
        if (next.length > 0) {
          round++;
          await this.run(errands, next);
        } else if (errands.busy && pending.some(lacking)) await errands.next();
        else if (spent) throw this.lost(stuck[0]);
      }
      return stripes.map((stripe) => chosen.get(stripe) as Work);
    });
  }

  private mayAsk(file: SourceFile): boolean {
    return file.standing < DOWN || !this.retried.has(file);
  }

  private run(errands: Errands, next: readonly Errand[]): Promise<void> {
    for (const { file } of next) {
      if (file.standing === DOWN) this.retried.add(file);
      else this.retried.delete(file);
    }
    return errands.run(next);
  }

  private exhaust(stripes: readonly Stripe[], want: Want, everyCopy: boolean): Promise<void> {
    return Errands.during(this.job, everyCopy ? Infinity : this.grace, async (errands) => {
      for (;;) {
        const fetches = this.fetches(stripes, want, everyCopy);
        if (fetches.length === 0) return;
        await this.run(errands, fetches);
      }
    });
  }

  /** The copies of each shard that may be asked: those of the best files only, then of more and more. */
  private offers(): (readonly ShardCopy[])[][] {
    const files = this.set.files.filter((file) => this.mayAsk(file));
    const standings = new Set([PROMPT, ...files.map((file) => file.standing)]);
    return range(PROMPT, DOWN + 1)
      .filter((worst) => standings.has(worst))
      .map((worst) =>
        this.set.copies.map((copies) =>
          copies.filter(({ file }) => file.standing <= worst && this.mayAsk(file)),
        ),
      );
  }

  /** The shards whose blocks are good, or may yet prove so. */
  private usable(stripe: Stripe, offer: readonly (readonly ShardCopy[])[]): number[] {
    const state = this.stateOf(stripe);
    const usable: number[] = [];
    for (let index = 0; index < offer.length; index++) {
      if (state.canComplete(index, offer[index])) usable.push(index);
    }
    return usable;
  }

  private plan<Work>(
    stripe: Stripe,
    offers: readonly (readonly ShardCopy[])[][],
    choose: (usable: number[]) => Work,
  ): Work | undefined {
    for (const offer of offers) {
      const usable = this.usable(stripe, offer);
      const work = usable.length >= this.set.layout.compiled.code.k && ifDecodable(() => choose(usable));
      if (work) return work;
    }
    return undefined;
  }

  /** For each shard, an errand to the best copy that has something wanted. */
  private fetches(stripes: readonly Stripe[], want: Want, everyCopy = false): Fetch[] {
    const states = stripes.map((stripe) => this.stateOf(stripe));
    const fetches: Fetch[] = [];
    for (const copies of this.set.copies) {
      const ranked =
        copies.length > 1 ? [...copies].sort((a, b) => a.file.standing - b.file.standing) : copies;
      for (const copy of ranked) {
        const { file, index } = copy;
        const wanted: Wanted[] = [];
        // A file that keeps failing gets one stripe at a time, so that a lost stripe soon ends the wait.
        const most = this.mayAsk(file) ? (file.standing === FAILING ? 1 : stripes.length) : 0;
        for (let at = 0; at < stripes.length && wanted.length < most; at++) {
          const [stripe, state] = [stripes[at], states[at]];
          const isNew = (unit: number): boolean =>
            state.mayGive(copy, unit) && (everyCopy || !state.isGood(index, unit));
          let units = want(stripe, index, file.standing).filter(isNew);
          if (units.length === 0) continue;
          const { unitSize, units: count } = stripe.place;
          if (file.remote && !worthFetchingApart(units, unitSize, count))
            units = range(0, count).filter(isNew);
          wanted.push({ stripe, state, units });
        }
        if (wanted.length === 0) continue;
        fetches.push(new Fetch(copy, wanted, this.allocate));
        break;
      }
    }
    return fetches;
  }

  /** Whether that leaves enough whole blocks. */
  private solveBadPieces(stripe: Stripe, choose: (usable: number[]) => Reads): boolean {
    const { place, blocks } = stripe;
    const state = this.stateOf(stripe);
    if (!state.damaged) return false;
    for (const index of salvage(this.set.layout.compiled, blocks, place, state.lacking())) {
      for (let unit = 0; unit < place.units; unit++) state.markGood(index, unit);
    }
    return this.plan(stripe, this.offers(), choose) !== undefined;
  }

  private lost(stripe: Stripe): Error {
    return lostStripe(this.set, stripe.place.number, this.usable(stripe, this.offers().at(-1) ?? []));
  }
}
