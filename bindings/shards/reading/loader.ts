import { ifDecodable } from '../../codes/recovery.js';
import type { Job } from '../../io/job.js';
import type { Stripe } from '../stripes/stripe.js';
import { Dispatcher, type Want } from './dispatcher.js';
import { Errands } from './errands.js';
import { lostStripe } from './lost-stripe.js';
import { solveBadPieces } from './rescue/salvage.js';
import type { ShardSet } from './shard-set.js';
import { DOWN, PROMPT } from './source-file.js';
import { allUnits, type Offer, type Reads, StripeState, unitsOf } from './stripe-state.js';

/** After this many tries with more and more shards ruled out, reading them all is cheaper than planning on. */
const SPARING_ROUNDS = 3;

/** The work to do with these shards. It throws a `ShardError` if they will not do. */
type Choose<Work extends Reads = Reads> = (usable: number[]) => Work;

function isLacking(state: StripeState): boolean {
  return state.work ? !state.has(state.work) : !state.stuck;
}

/** Reads blocks into stripes, each unit at most once from each copy, and knows which of them are good. */
export class Loader {
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly grace: number;
  private readonly dispatcher: Dispatcher;
  /** A stripe's memory is used again for later places, and its state with it. */
  private readonly states = new Map<Stripe, StripeState>();

  /** It turns to spare shards once a file is `grace` behind the others. See errands.ts. */
  constructor(job: Job, set: ShardSet, grace = Infinity) {
    this.job = job;
    this.set = set;
    this.grace = grace;
    this.dispatcher = new Dispatcher(job, set);
  }

  stateOf(stripe: Stripe): StripeState {
    const state = this.states.get(stripe);
    return state?.place === stripe.place ? state : this.forget(stripe);
  }

  /** Makes a stripe as if nothing of it had been read. */
  forget(stripe: Stripe): StripeState {
    let state = this.states.get(stripe);
    if (state) state.reset();
    else {
      state = new StripeState(stripe, this.set.copies.length, this.set.mostCopies);
      this.states.set(stripe, state);
    }
    state.distrusted = this.set.inconsistent.get(stripe.place.number);
    state.slipsKnown = this.set.slipsFound;
    return state;
  }

  distrust(stripe: Stripe, index: number): void {
    this.set.inconsistent.set(stripe.place.number, index);
    this.stateOf(stripe).distrusted = index;
    for (const copy of this.set.copies[index]) copy.noteInconsistent(stripe.place);
  }

  /** Reads what some work needs, however long it takes, as far as that can be had. */
  load(stripes: readonly Stripe[], work: Reads): Promise<void> {
    return this.exhaust(stripes, ({ place }, index) => unitsOf(work, index, place.units), Infinity, false);
  }

  /** Tries all that is not yet known. With `everyCopy`, even where another copy is good, to find damage. */
  loadAll(stripes: readonly Stripe[], everyCopy = false, grace = this.grace): Promise<void> {
    const want: Want = ({ place }, _, standing) => (standing < DOWN ? allUnits(place.units) : []);
    return this.exhaust(stripes, want, grace, everyCopy);
  }

  /** Reads a stripe anew, and of each shard the last copy first. It waits for every file. */
  loadBackwards(stripe: Stripe): Promise<void> {
    this.forget(stripe).backwards = true;
    return this.loadAll([stripe], true, Infinity);
  }

  /** As `loadAll`, but it waits for every file, however late. Says whether that made more blocks whole. */
  async awaitAll(stripe: Stripe): Promise<boolean> {
    const { dispatcher } = this;
    const before = this.stateOf(stripe).whole().length;
    await Errands.during(this.job, Infinity, (errands) => dispatcher.send(errands, dispatcher.latecomers()));
    await this.load([stripe], { regions: 1, reads: this.set.copies.map(() => [0]) });
    return this.stateOf(stripe).whole().length > before;
  }

  /**
   * Reads for each stripe what the work chosen for its usable shards needs, choosing again wherever that
   * proves damaged or is late. Returns the work for each. A stripe whose good pieces will not do has none if it
   * `mayStayStuck`, and otherwise it is an error.
   */
  gather<Work extends Reads>(
    stripes: readonly Stripe[],
    choose: Choose<Work>,
    mayStayStuck: (state: StripeState) => boolean,
  ): Promise<(Work | undefined)[]> {
    const { dispatcher } = this;
    const states = stripes.map((stripe) => this.stateOf(stripe));
    for (const state of states) state.stuck = false;
    let round = 0;
    let calledLatecomers = false;
    const want: Want = ({ work, damaged, place: { units } }, index, standing) => {
      if (!work) return damaged ? allUnits(units) : [];
      return round >= SPARING_ROUNDS && standing === PROMPT ? allUnits(units) : unitsOf(work, index, units);
    };
    return Errands.during(this.job, this.grace, async (errands) => {
      for (let pending = states; pending.length > 0; pending = pending.filter(isLacking)) {
        const offers = dispatcher.offers();
        for (const state of pending) state.work = this.plan(state, offers, choose);
        // A stripe with no plan has all else read. Once that is spent, its bad pieces are solved for, and
        // failing that it is worth waiting for every file that may still answer.
        const stuck = pending.find((state) => !state.work);
        const isSpent = (state: StripeState): boolean => dispatcher.fetches([state], want).length === 0;
        const solve = (state: StripeState): Reads | undefined =>
          solveBadPieces(this.set.layout, state) ? this.plan(state, offers, choose) : undefined;
        const spent = stuck && isSpent(stuck);
        if (spent && solve(stuck)) continue;
        let next = spent ? [] : dispatcher.fetches(pending, want);
        if (spent && !calledLatecomers) {
          calledLatecomers = true;
          next = dispatcher.latecomers();
        }
        if (next.length > 0) {
          round++;
          await dispatcher.send(errands, next);
        } else if (errands.busy && pending.some(isLacking)) await errands.next();
        else if (spent) {
          for (const state of pending) {
            if (state !== stuck && (state.work || !isSpent(state) || solve(state))) continue;
            state.stuck = mayStayStuck(state);
            if (!state.stuck)
              throw lostStripe(this.set, state.place.number, state.usable(offers[offers.length - 1]));
          }
        }
      }
      return states.map((state) => state.work as Work | undefined);
    });
  }

  private exhaust(stripes: readonly Stripe[], want: Want, grace: number, again: boolean): Promise<void> {
    const states = stripes.map((stripe) => this.stateOf(stripe));
    return Errands.during(this.job, grace, async (errands) => {
      for (;;) {
        const fetches = this.dispatcher.fetches(states, want, again);
        if (fetches.length === 0) return;
        await this.dispatcher.send(errands, fetches);
      }
    });
  }

  /** With the best files that will do. */
  private plan(state: StripeState, offers: readonly Offer[], choose: Choose): Reads | undefined {
    for (const offer of offers) {
      const usable = state.usable(offer);
      const work = usable.length >= this.set.layout.compiled.code.k && ifDecodable(() => choose(usable));
      if (work) return work;
    }
    return undefined;
  }
}
