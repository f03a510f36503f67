import { sameBytes } from '../../bytes.js';
import { ifDecodable } from '../../codes/recovery.js';
import type { Place } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import { range } from '../../lists.js';
import type { Stripe } from '../stripes/pipeline.js';
import { salvage } from './salvage.js';
import type { Request, ShardCopy } from './shard-copy.js';
import type { ShardSet } from './shard-set.js';

/** What is known of one unit of one block. */
const UNREAD = 0;
const GOOD = 1;
const BAD = 2;
/** Not asked for, as its file keeps failing. */
const SKIPPED = 3;
/** After this many tries with more and more shards ruled out, reading them all is cheaper than planning on. */
const SPARING_ROUNDS = 3;

/** What some work reads: for each shard, some of the equal regions that its block is cut into. */
export interface Reads {
  readonly regions: number;
  readonly reads: readonly (readonly number[] | undefined)[];
}

interface Wanted extends Request {
  readonly state: Uint8Array;
}

/** Reads blocks into stripes, each unit at most once from each copy, and knows which of them are good. */
export class Loader {
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly everything: Reads;
  /** A stripe's memory is used again for later places, and its state with it. */
  private readonly states = new WeakMap<Stripe, { place: Place; state: Uint8Array }>();
  private readonly everyCopy: boolean;

  /** With `everyCopy`, further copies of a shard are read even where the first is good, to find damage. */
  constructor(job: Job, set: ShardSet, everyCopy = false) {
    this.everyCopy = everyCopy;
    this.job = job;
    this.set = set;
    this.everything = { regions: 1, reads: set.copies.map(() => [0]) };
  }

  /** The shards with no damage known in this stripe. */
  usable(stripe: Stripe): number[] {
    const { place } = stripe;
    const state = this.stateOf(stripe);
    const shards: number[] = [];
    for (let index = 0; index < this.set.copies.length; index++) {
      let at = index * place.units;
      const end = at + place.units;
      while (at < end && state[at] < BAD) at++;
      if (at === end) shards.push(index);
    }
    return shards;
  }

  /** Whether all that some work reads is there and good. */
  has(stripe: Stripe, work: Reads): boolean {
    const { place } = stripe;
    const state = this.stateOf(stripe);
    return work.reads.every((_, index) =>
      unitsOf(work, index, place).every((unit) => state[index * place.units + unit] === GOOD),
    );
  }

  distrust(stripe: Stripe, index: number): void {
    const { place } = stripe;
    this.set.inconsistent.set(place.number, index);
    this.stateOf(stripe).fill(BAD, index * place.units, (index + 1) * place.units);
    for (const copy of this.set.copies[index]) copy.noteInconsistent(place);
  }

  /** Tries all that is not yet known, even in files that keep failing. */
  loadAll(stripes: readonly Stripe[]): Promise<void> {
    return this.load(stripes, () => this.everything, true);
  }

  load(
    stripes: readonly Stripe[],
    workOf: (stripe: Stripe) => Reads,
    insist = this.everyCopy,
  ): Promise<void> {
    const untried = (state: number): boolean => state === UNREAD || (insist && state === SKIPPED);
    const works = stripes.map(workOf);
    return this.job.each(this.set.copies, async (copies, index) => {
      let wanted: Wanted[] = [];
      for (const [at, stripe] of stripes.entries()) {
        const { place, blocks } = stripe;
        const state = this.stateOf(stripe);
        const first = index * place.units;
        const units = unitsOf(works[at], index, place).filter((unit) => untried(state[first + unit]));
        for (const unit of units) state[first + unit] = BAD;
        if (units.length > 0) wanted.push({ place, block: blocks[index], units, state });
      }
      for (const [at, copy] of copies.entries()) {
        if (at > 0 && !this.everyCopy) wanted = stillBad(wanted, index);
        const held = wanted.filter(({ place }) => copy.holds(place.number));
        if (held.length === 0) continue;
        await (at > 0 && this.everyCopy ? readAside(copy, held) : readCopy(copy, held, insist));
      }
    });
  }

  /**
   * Reads for each stripe what the work chosen for its usable shards needs, choosing again wherever that
   * proves damaged. `choose` throws a `ShardError` for shards that will not do. Returns the work for each.
   */
  async gather<Work extends Reads>(
    stripes: readonly Stripe[],
    choose: (usable: number[]) => Work,
  ): Promise<Map<Stripe, Work>> {
    const chosen = new Map<Stripe, Work>();
    const attempt = (stripe: Stripe): Work | undefined => {
      const usable = this.usable(stripe);
      return usable.length < this.set.layout.compiled.code.k ? undefined : ifDecodable(() => choose(usable));
    };
    for (let pending = stripes, round = 0; pending.length > 0; round++) {
      if (round === SPARING_ROUNDS) await this.load(pending, () => this.everything);
      for (const stripe of pending) {
        let work = attempt(stripe);
        if (!work) {
          await this.loadAll([stripe]);
          this.solveBadPieces(stripe);
          work = attempt(stripe);
        }
        if (!work) throw this.set.lost(stripe.place.number, this.usable(stripe));
        chosen.set(stripe, work);
      }
      const lacking = (stripe: Stripe): boolean => !this.has(stripe, chosen.get(stripe) as Work);
      await this.load(pending, (stripe) => chosen.get(stripe) as Work);
      pending = pending.filter(lacking);
    }
    return chosen;
  }

  private solveBadPieces(stripe: Stripe): void {
    const { place, blocks } = stripe;
    const { units } = place;
    const state = this.stateOf(stripe);
    const bad = blocks.map((_, index) =>
      range(0, units).filter((unit) => state[index * units + unit] === BAD),
    );
    for (const index of salvage(this.set.layout.compiled, blocks, place, bad)) {
      state.fill(GOOD, index * units, (index + 1) * units);
    }
  }

  private stateOf(stripe: Stripe): Uint8Array {
    const { place } = stripe;
    const known = this.states.get(stripe);
    if (known?.place === place) return known.state;
    const { number, units } = place;
    const { copies, inconsistent } = this.set;
    const state = known?.state.fill(UNREAD) ?? new Uint8Array(copies.length * units);
    for (let index = 0; index < copies.length; index++) {
      const held = copies[index].some((copy) => copy.holds(number));
      if (!held || inconsistent.get(number) === index) state.fill(BAD, index * units, (index + 1) * units);
    }
    this.states.set(stripe, { place, state });
    return state;
  }
}

function stillBad(wanted: readonly Wanted[], index: number): Wanted[] {
  return wanted
    .map((request) => {
      const { units, state, place } = request;
      return { ...request, units: units.filter((unit) => state[index * place.units + unit] !== GOOD) };
    })
    .filter(({ units }) => units.length > 0);
}

async function readCopy(copy: ShardCopy, wanted: readonly Wanted[], insist: boolean): Promise<void> {
  const good = await copy.read(wanted, insist);
  for (const [at, { place, units, state }] of wanted.entries()) {
    const answered = at < good.length;
    for (const unit of answered ? good[at] : units)
      state[copy.index * place.units + unit] = answered ? GOOD : SKIPPED;
  }
}

/** For units that may be good already: a bad copy must not overwrite them, and a good one must agree. */
async function readAside(copy: ShardCopy, wanted: readonly Wanted[]): Promise<void> {
  const requests = wanted.map((request) => ({ ...request, block: new Uint8Array(request.block.length) }));
  const good = await copy.read(requests, true);
  for (const [at, { place, block, state }] of wanted.entries()) {
    const first = copy.index * place.units;
    for (const unit of good[at]) {
      const start = unit * place.unitSize;
      const [known, found] = [block, requests[at].block].map((bytes) =>
        bytes.subarray(start, start + place.unitSize),
      );
      if (state[first + unit] !== GOOD) known.set(found);
      else if (!sameBytes(known, found)) copy.noteInconsistent(place);
      state[first + unit] = GOOD;
    }
    requests[at].block.fill(0);
  }
}

/** Regions that are not the block's units can be checked only by reading all of it. */
function unitsOf({ regions, reads }: Reads, index: number, { units }: Place): readonly number[] {
  const read = reads[index] ?? [];
  return regions === units || read.length === 0 ? read : range(0, units);
}
