import type { Layout, StripeExtent } from '../../../format/layout.js';
import { range } from '../../../lists.js';
import type { Stripe } from '../../stripes/stripe.js';
import type { ShardCopy } from '../open/shard-copy.js';
import { FAILED, FAILED_OWN_CHECKSUM, PASSED, StripePieces, UNREAD } from '../recover/pieces.js';

/** What some work reads: for each shard, some of the equal regions that its block is cut into. */
export interface Reads {
  readonly regions: number;
  readonly reads: readonly (readonly number[] | undefined)[];
}

/** For each shard, the copies that may be asked for it. */
export type CopiesByShard = readonly (readonly ShardCopy[])[];

/** What came of asking one copy for one unit. A unit that the copy failed to read stays `ASKED`. */
const NOT_ASKED = 0;
const ASKED = 1;
const GAVE_BAD = 2;
const GAVE_GOOD = 3;

const NONE: readonly number[] = [];
const ONE: readonly number[] = [0];

export function allUnits(units: number): readonly number[] {
  return units === 1 ? ONE : range(0, units);
}

/** The units of a shard's block that some work needs. If its regions are not units, that is the whole block. */
export function unitsOf({ regions, reads }: Reads, index: number, units: number): readonly number[] {
  const read = reads[index] ?? NONE;
  return regions === units || read.length === 0 ? read : allUnits(units);
}

/** What holds for one reading of a stripe, from its start. */
export interface ReadingConditions {
  /** A shard that is known to be silently corrupt in this stripe, and is not read. */
  readonly excludedShard: number | undefined;
  /** The version of the offset shifts. If that has changed since, the stripe may have been read at wrong offsets. */
  readonly shiftsVersion: number;
}

/**
 * What has been fetched for one stripe: which units passed or failed their checksums, and which each copy was asked
 * for. Only fetches are recorded here. What recovery works out is in the `StripePieces` that it returns.
 */
export class FetchState {
  readonly stripe: Stripe;
  readonly extent: StripeExtent;
  readonly conditions: ReadingConditions;
  private readonly layout: Layout;
  /** A `UnitStatus` for each unit of each shard, and then an answer for each unit of each copy. */
  private readonly flags: Uint8Array;
  private readonly firstAnswer: number;
  private anyDamage = false;
  private lastSnapshot: StripePieces | undefined;

  /** `flags` is zeroed memory with a byte for each unit of each shard, and then of each copy. */
  constructor(layout: Layout, stripe: Stripe, conditions: ReadingConditions, flags: Uint8Array) {
    this.layout = layout;
    this.stripe = stripe;
    this.extent = stripe.extent;
    this.conditions = conditions;
    this.flags = flags;
    this.firstAnswer = stripe.shape.n * this.extent.units;
  }

  /** Whether some unit failed its checksum, or could not be read. */
  get damaged(): boolean {
    return this.anyDamage;
  }

  /** The stripe as it has been read so far. Its blocks are the stripe's own memory, and not a copy. */
  snapshot(): StripePieces {
    const { layout, extent, damaged } = this;
    const { blocks, checksums } = this.stripe;
    if (this.lastSnapshot?.blocks !== blocks) {
      const statuses = this.flags.slice(0, this.firstAnswer);
      this.lastSnapshot = new StripePieces({ layout, extent, blocks, checksums, statuses, damaged });
    }
    return this.lastSnapshot;
  }

  statusOf(index: number, unit: number): number {
    return this.flags[index * this.extent.units + unit];
  }

  /** Whether any of these units of a shard has been read, be it good or bad. */
  anyRead(index: number, units: readonly number[]): boolean {
    for (const unit of units) if (this.statusOf(index, unit) !== UNREAD) return true;
    return false;
  }

  /** Whether a copy has given a unit that passes its checksum. */
  gaveGoodUnit(copy: ShardCopy): boolean {
    for (let unit = 0; unit < this.extent.units; unit++)
      if (this.answerOf(copy, unit) === GAVE_GOOD) return true;
    return false;
  }

  /** Whether a copy has given its whole block, be it good or bad. */
  gaveWholeBlock(copy: ShardCopy): boolean {
    for (let unit = 0; unit < this.extent.units; unit++)
      if (this.answerOf(copy, unit) < GAVE_BAD) return false;
    return true;
  }

  /** Those of the `units` that a copy may still give. Units that are good already count only with `evenIfGood`. */
  unitsToAsk(copy: ShardCopy, units: readonly number[], evenIfGood: boolean): readonly number[] {
    const isWanted = (unit: number): boolean =>
      this.mayGive(copy, unit) && (evenIfGood || this.statusOf(copy.index, unit) !== PASSED);
    return units.every(isWanted) ? units : units.filter(isWanted);
  }

  /** The shards whose blocks are good, or may yet prove good once the given copies have been asked. */
  usable(copies: CopiesByShard): number[] {
    const usable: number[] = [];
    for (let index = 0; index < copies.length; index++)
      if (this.canComplete(index, copies[index])) usable.push(index);
    return usable;
  }

  /** The shards whose units have all passed their checksums. */
  whole(): number[] {
    return range(0, this.stripe.shape.n).filter((index) => this.canComplete(index, []));
  }

  /** Whether every unit that some work reads has passed its checksum. */
  has(work: Reads): boolean {
    for (let index = 0; index < work.reads.length; index++) {
      for (const unit of unitsOf(work, index, this.extent.units))
        if (this.statusOf(index, unit) !== PASSED) return false;
    }
    return true;
  }

  recordAsked(copy: ShardCopy, units: readonly number[]): void {
    this.setAnswers(copy, units, ASKED);
  }

  /** The request was abandoned, so the copy may be asked for these units again. */
  recordUnanswered(copy: ShardCopy, units: readonly number[]): void {
    this.setAnswers(copy, units, NOT_ASKED);
  }

  /** Of the `asked` units, `good` passed their checksums and `bad` failed them. The others could not be read. */
  recordAnswer(copy: ShardCopy, asked: readonly number[], good: readonly number[], bad = NONE): void {
    const row = copy.index * this.extent.units;
    this.setAnswers(copy, good, GAVE_GOOD);
    this.setAnswers(copy, bad, GAVE_BAD);
    for (const unit of good) this.flags[row + unit] = PASSED;
    for (const unit of bad) this.flags[row + unit] ||= FAILED;
    this.anyDamage ||= good.length < asked.length;
    this.lastSnapshot = undefined;
  }

  /** The checksums of these units of a shard are known to have been read from the right offset. */
  recordOwnChecksums(index: number, units: readonly number[]): void {
    for (const unit of units) {
      if (this.statusOf(index, unit) === FAILED)
        this.flags[index * this.extent.units + unit] = FAILED_OWN_CHECKSUM;
    }
    this.lastSnapshot = undefined;
  }

  private answerOf(copy: ShardCopy, unit: number): number {
    return this.flags[this.firstAnswer + copy.id * this.extent.units + unit];
  }

  private setAnswers(copy: ShardCopy, units: readonly number[], answer: number): void {
    for (const unit of units) this.flags[this.firstAnswer + copy.id * this.extent.units + unit] = answer;
  }

  /** Whether a copy holds a unit, and has not been asked for it. */
  private mayGive(copy: ShardCopy, unit: number): boolean {
    const excluded = copy.index === this.conditions.excludedShard;
    return this.answerOf(copy, unit) === NOT_ASKED && copy.holds(this.extent.number) && !excluded;
  }

  /** Whether each unit of a shard is good, or may be had from one of these copies. */
  private canComplete(index: number, copies: readonly ShardCopy[]): boolean {
    for (let unit = 0; unit < this.extent.units; unit++) {
      let found = this.statusOf(index, unit) === PASSED;
      for (let at = 0; !found && at < copies.length; at++) found = this.mayGive(copies[at], unit);
      if (!found) return false;
    }
    return true;
  }
}
