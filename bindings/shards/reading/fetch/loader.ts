import { ifDecodable } from '../../../codes/recovery.js';
import type { Job } from '../../../io/job.js';
import { allocator } from '../../stripes/batches.js';
import type { Stripe } from '../../stripes/stripe.js';
import type { OffsetShifts } from '../offset-shifts.js';
import { lostStripe } from '../read-errors.js';
import { isWorthSearching } from '../recover/recover-stripe.js';
import { isSolvable } from '../recover/solve.js';
import type { ShardSet } from '../shard-set.js';
import { type Demand, Dispatcher } from './dispatcher.js';
import { allUnits, type CopiesByShard, FetchState, type Reads, unitsOf } from './fetch-state.js';
import { DOWN, PROMPT } from './health.js';
import { HedgedReads } from './hedged-reads.js';
import type { Purpose } from './requests.js';

/** After this many rounds that each ruled out more shards, reading whole blocks is cheaper than planning on. */
const MAX_SELECTIVE_ROUNDS = 3;

/** Gives the work to do with these shards. It throws a `ShardError` if they are not enough. */
export type ChooseWork<Work extends Reads> = (usable: number[]) => Work;

/** The progress of one stripe in `gather`. */
interface Gathering<Work> {
  readonly state: FetchState;
  /** What the stripe is being read for, if its usable shards are enough for anything. */
  work?: Work;
  /** Whether the stripe has no work and is not waiting for any file, so that it is left to recovery. */
  leftToRecovery?: boolean;
}

const isPending = ({ state, work, leftToRecovery }: Gathering<Reads>): boolean =>
  work ? !state.has(work) : !leftToRecovery;

const everyUnit: Demand['units'] = ({ extent }, _, health) => (health < DOWN ? allUnits(extent.units) : []);

export interface LoaderOptions {
  /** How many ticks a file may fall behind before other shards are read in its place. Default: no limit. */
  readonly grace?: number;
  /** Where blocks have been found to lie. Default: as far as the set knows. */
  readonly shifts?: OffsetShifts;
}

export interface GatherOptions {
  /** Whether a stripe that recovery has no chance with is left to the caller. If not, it is an error at once. */
  readonly allowLosses?: boolean;
  /** Default: decoding. */
  readonly purpose?: Purpose;
  /** Whether the caller will go on to load all blocks. Those of prompt files are then asked for from the start. */
  readonly prefetchAll?: boolean;
}

/** Reads blocks into stripes, each unit at most once from each copy, and owns the record of what was read. */
export class Loader {
  readonly shifts: OffsetShifts;
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly grace: number;
  private readonly dispatcher: Dispatcher;
  /** A stripe's memory is reused for later stripes of the data, and so is the memory of its flags. */
  private readonly readings = new Map<Stripe, { state: FetchState; flags: Uint8Array }>();

  constructor(job: Job, set: ShardSet, { grace = Infinity, shifts = set.shifts }: LoaderOptions = {}) {
    this.job = job;
    this.set = set;
    this.grace = grace;
    this.shifts = shifts;
    this.dispatcher = new Dispatcher({ set, shifts, allocate: allocator(job, set.layout) });
  }

  stateOf(stripe: Stripe): FetchState {
    const state = this.readings.get(stripe)?.state;
    return state?.extent === stripe.extent ? state : this.forget(stripe);
  }

  /** Starts a new reading of a stripe, as if nothing of it had been read. */
  forget(stripe: Stripe): FetchState {
    const { layout, ledger, copies, mostCopies } = this.set;
    const { number, units } = stripe.extent;
    const flags =
      this.readings.get(stripe)?.flags.fill(0) ?? new Uint8Array((copies.length + mostCopies) * units);
    const conditions = { excludedShard: ledger.excludedShard(number), shiftsVersion: this.shifts.version };
    const state = new FetchState(layout, stripe, conditions, flags);
    this.readings.set(stripe, { state, flags });
    return state;
  }

  /** Reads as much as can be had of what a helper in a repair needs, however long that takes. */
  load(stripes: readonly Stripe[], work: Reads): Promise<void> {
    return this.exhaust(
      stripes,
      { units: ({ extent }, index) => unitsOf(work, index, extent.units), purpose: 'repair' },
      Infinity,
    );
  }

  /** Reads every unit that is not good yet. With `everyCopy`, it reads all copies of the good units too. */
  loadAll(stripes: readonly Stripe[], everyCopy = false): Promise<void> {
    return this.exhaust(stripes, { units: everyUnit, everyCopy }, this.grace);
  }

  /** Reads a stripe anew from every file, and prefers the last copy of each shard to the first. */
  loadLastCopiesFirst(stripe: Stripe): Promise<void> {
    this.forget(stripe);
    return this.exhaust([stripe], { units: everyUnit, everyCopy: true, lastCopyFirst: true }, Infinity);
  }

  /** Like `loadAll`, but waits for every file, however late. Returns whether that made more blocks whole. */
  async awaitLateSources(stripe: Stripe): Promise<boolean> {
    const { dispatcher } = this;
    const before = this.stateOf(stripe).whole().length;
    await HedgedReads.during(this.job, Infinity, (reads) => dispatcher.send(reads, dispatcher.admissions()));
    await this.exhaust([stripe], { units: ({ extent }) => allUnits(extent.units) }, Infinity);
    return this.stateOf(stripe).whole().length > before;
  }

  /**
   * Reads for each stripe what the work chosen for its usable shards needs, and chooses again wherever a unit
   * proves damaged or late. Returns the work for each stripe, or `undefined` for one that is left to recovery.
   */
  gather<Work extends Reads>(
    stripes: readonly Stripe[],
    choose: ChooseWork<Work>,
    { allowLosses, purpose, prefetchAll }: GatherOptions,
  ): Promise<(Work | undefined)[]> {
    const { dispatcher } = this;
    const all = stripes.map((stripe): Gathering<Work> => ({ state: this.stateOf(stripe) }));
    const byState = new Map(all.map((gathering) => [gathering.state, gathering]));
    let round = 0;
    let askedUnidentified = false;
    const demand: Demand = {
      purpose,
      units(state, index, health) {
        const { work } = byState.get(state) as Gathering<Work>;
        const { units } = state.extent;
        // Recovery can use any unit, so a damaged stripe with no work has everything read.
        if (!work) return state.damaged ? allUnits(units) : [];
        const wantsAll = prefetchAll || round >= MAX_SELECTIVE_ROUNDS;
        return wantsAll && health === PROMPT ? allUnits(units) : unitsOf(work, index, units);
      },
    };
    const isFullyRead = ({ state }: Gathering<Work>): boolean =>
      dispatcher.fetches([state], demand).length === 0;

    return HedgedReads.during(this.job, this.grace, async (reads) => {
      for (let pending = all; pending.length > 0; pending = pending.filter(isPending)) {
        const tiers = dispatcher.tiers();
        for (const gathering of pending) gathering.work = this.plan(gathering.state, tiers, choose);
        const withoutWork = pending.find(({ work }) => !work);
        const stuck = withoutWork && isFullyRead(withoutWork) ? withoutWork : undefined;
        // Solving is cheap and certain, so a stripe that can be solved waits for no further file.
        if (stuck && isSolvable(stuck.state.snapshot())) {
          stuck.leftToRecovery = true;
          continue;
        }
        // The first stripe that is stuck holds up the others: it may be lost, and then they are not needed.
        const states = pending.map(({ state }) => state);
        const tasks = !stuck
          ? dispatcher.fetches(states, demand)
          : askedUnidentified
            ? []
            : dispatcher.admissions();
        askedUnidentified ||= stuck !== undefined;
        if (tasks.length > 0) {
          round++;
          await dispatcher.send(reads, tasks);
        } else if (reads.busy && pending.some(isPending)) await reads.next();
        else if (stuck) {
          // Every file has answered or is down.
          for (const gathering of pending.filter((other) => !other.work && isFullyRead(other))) {
            const { state } = gathering;
            if (!allowLosses && !isWorthSearching(state.snapshot()))
              throw lostStripe(this.set, state.extent.number, state.usable(tiers[tiers.length - 1]));
            gathering.leftToRecovery = true;
          }
        }
      }
      return all.map(({ work }) => work);
    });
  }

  private exhaust(stripes: readonly Stripe[], demand: Demand, grace: number): Promise<void> {
    const states = stripes.map((stripe) => this.stateOf(stripe));
    return HedgedReads.during(this.job, grace, async (reads) => {
      for (;;) {
        const fetches = this.dispatcher.fetches(states, demand);
        if (fetches.length === 0) return;
        await this.dispatcher.send(reads, fetches);
      }
    });
  }

  /** The work for a stripe from the healthiest files that are enough. */
  private plan<Work extends Reads>(
    state: FetchState,
    tiers: readonly CopiesByShard[],
    choose: ChooseWork<Work>,
  ): Work | undefined {
    for (const copies of tiers) {
      const usable = state.usable(copies);
      const work = usable.length >= this.set.layout.compiled.code.k && ifDecodable(() => choose(usable));
      if (work) return work;
    }
    return undefined;
  }
}
