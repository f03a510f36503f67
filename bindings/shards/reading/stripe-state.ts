import { CHECKSUM_BYTES, type Place } from '../../format/layout.js';
import { range } from '../../lists.js';
import type { Stripe } from '../stripes/stripe.js';
import type { ShardCopy } from './shard-copy.js';

/** What some work reads: for each shard, some of the equal regions that its block is cut into. */
export interface Reads {
  readonly regions: number;
  readonly reads: readonly (readonly number[] | undefined)[];
}

/** For each shard, some of its copies. */
export type Offer = readonly (readonly ShardCopy[])[];

/** What is known of a unit. One with neither flag holds whatever its memory held before. */
const GOOD = 1;
const BAD = 2;
/** Bad, with a checksum from beside one that passes. After a slip, what is read as a checksum may be anything. */
const BAD_BY_ITS_OWN = 3;

/** What became of asking a copy for a unit. One that could not be read stays `ASKED`. */
const ASKED = 1;
const FAILED = 2;
const PASSED = 3;

const NONE: readonly number[] = [];
const ONE: readonly number[] = [0];

export function allUnits(units: number): readonly number[] {
  return units === 1 ? ONE : range(0, units);
}

/** Regions that are not the block's units can be checked only by reading all of it. */
export function unitsOf({ regions, reads }: Reads, index: number, units: number): readonly number[] {
  const read = reads[index] ?? NONE;
  return regions === units || read.length === 0 ? read : allUnits(units);
}

/** What is known of one stripe: the units that are there and good, and those that each copy was asked for. */
export class StripeState {
  readonly stripe: Stripe;
  place: Place;
  /** Whether some unit failed its checksum, or could not be read. */
  damaged = false;
  /** What it is being read for, if its usable shards will do for anything. */
  work: Reads | undefined;
  /** Whether all has been read that can be, and will not do for any work. */
  stuck = false;
  /** The shard whose block passed its checksums and proved wrong all the same. */
  distrusted: number | undefined;
  /** Whether the shares of a secret contradict each other, and nothing shows which are right. */
  disputed = false;
  /** Whether a piece that was solved for fails its checksum. Then one that it was solved from may lie. */
  contradicted = false;
  /** Whether, of a shard that is given more than once, the last copy is read first. */
  backwards = false;
  /** How many slips had been found in the set when its reading began. */
  slipsKnown = 0;
  private readonly n: number;
  /** A row of flags for each shard, then one for each copy; a flag for each unit. */
  private readonly flags: Uint8Array;

  constructor(stripe: Stripe, n: number, copies: number) {
    const { place } = stripe;
    this.stripe = stripe;
    this.place = place;
    this.n = n;
    this.flags = new Uint8Array((n + copies) * place.units);
  }

  /** Once its memory serves another place, or to read it again. */
  reset(): void {
    this.place = this.stripe.place;
    this.damaged = this.stuck = this.disputed = this.contradicted = this.backwards = false;
    this.flags.fill(0);
  }

  isGood(index: number, unit: number): boolean {
    return this.flags[index * this.place.units + unit] === GOOD && index !== this.distrusted;
  }

  /** Whether it was read, and failed its checksum. Most of its bytes may be right. */
  isBad(index: number, unit: number): boolean {
    return this.flags[index * this.place.units + unit] >= BAD && index !== this.distrusted;
  }

  /** Whether it is bad, and the checksum that it fails is known to be its own. */
  hasOwnChecksum(index: number, unit: number): boolean {
    return this.flags[index * this.place.units + unit] === BAD_BY_ITS_OWN;
  }

  /** Whether nothing is known of it: it was not read, or is zeros under a checksum of zeros. */
  isHole(index: number, unit: number): boolean {
    if (!this.isBad(index, unit)) return !this.isGood(index, unit);
    const isBlank = (bytes: Uint8Array, size: number) =>
      !bytes.subarray(unit * size, (unit + 1) * size).some(Boolean);
    const { blocks, checksums } = this.stripe;
    return isBlank(checksums[index], CHECKSUM_BYTES) && isBlank(blocks[index], this.place.unitSize);
  }

  /** Whether a copy has given a unit that passes its checksum. */
  tookFrom(copy: ShardCopy): boolean {
    const { units } = this.place;
    const row = (this.n + copy.id) * units;
    for (let unit = 0; unit < units; unit++) if (this.flags[row + unit] === PASSED) return true;
    return false;
  }

  /** Whether a copy has given all of its block, good or bad. */
  readAllOf(copy: ShardCopy): boolean {
    const { units } = this.place;
    const row = (this.n + copy.id) * units;
    for (let unit = 0; unit < units; unit++) if (this.flags[row + unit] < FAILED) return false;
    return true;
  }

  /** How many shards have given any bytes, good or bad. */
  shardsRead(): number {
    const { units } = this.place;
    return range(0, this.n).filter((index) =>
      this.flags.subarray(index * units, (index + 1) * units).some(Boolean),
    ).length;
  }

  anyGood(index: number, units: readonly number[]): boolean {
    for (const unit of units) if (this.isGood(index, unit)) return true;
    return false;
  }

  markGood(index: number, unit: number): void {
    this.flags[index * this.place.units + unit] = GOOD;
  }

  /** Unless another copy gave it good. */
  markBad(index: number, unit: number): void {
    this.flags[index * this.place.units + unit] ||= BAD;
  }

  /** For those of the `units` that are bad. */
  markOwnChecksums(index: number, units: readonly number[]): void {
    for (const unit of units)
      if (this.isBad(index, unit)) this.flags[index * this.place.units + unit] = BAD_BY_ITS_OWN;
  }

  /** Whether a copy could be asked for a unit: it holds it, and has not been asked. */
  private mayGive(copy: ShardCopy, unit: number): boolean {
    const { number, units } = this.place;
    const asked = this.flags[(this.n + copy.id) * units + unit] >= ASKED;
    return !asked && copy.holds(number) && copy.index !== this.distrusted;
  }

  private isNew(copy: ShardCopy, unit: number, again: boolean): boolean {
    return this.mayGive(copy, unit) && (again || !this.isGood(copy.index, unit));
  }

  /** Those of the `units` that a copy may give: unless `again`, only if they are not good already. */
  toAsk(copy: ShardCopy, units: readonly number[], again: boolean): readonly number[] {
    for (const unit of units) {
      if (!this.isNew(copy, unit, again)) return units.filter((unit) => this.isNew(copy, unit, again));
    }
    return units;
  }

  markAsked(copy: ShardCopy, units: readonly number[], asked: boolean): void {
    const row = (this.n + copy.id) * this.place.units;
    for (const unit of units) this.flags[row + unit] = asked ? ASKED : 0;
  }

  markAnswer(copy: ShardCopy, good: readonly number[], bad: readonly number[] = NONE): void {
    const row = (this.n + copy.id) * this.place.units;
    for (const unit of good) {
      this.markGood(copy.index, unit);
      this.flags[row + unit] = PASSED;
    }
    for (const unit of bad) {
      this.markBad(copy.index, unit);
      this.flags[row + unit] = FAILED;
    }
  }

  /** Whether each unit of a shard is good, or may be had from one of these copies. */
  private canComplete(index: number, copies: readonly ShardCopy[]): boolean {
    for (let unit = 0; unit < this.place.units; unit++) {
      let found = this.isGood(index, unit);
      for (let at = 0; !found && at < copies.length; at++) found = this.mayGive(copies[at], unit);
      if (!found) return false;
    }
    return true;
  }

  /** The shards whose blocks are good, or may yet prove so with the copies on offer for each. */
  usable(offer: Offer): number[] {
    const usable: number[] = [];
    for (let index = 0; index < this.n; index++)
      if (this.canComplete(index, offer[index])) usable.push(index);
    return usable;
  }

  /** Whether all that some work reads is there and good. */
  has(work: Reads): boolean {
    for (let index = 0; index < work.reads.length; index++) {
      for (const unit of unitsOf(work, index, this.place.units)) if (!this.isGood(index, unit)) return false;
    }
    return true;
  }

  /** The shards whose whole blocks are there and good. */
  whole(): number[] {
    return range(0, this.n).filter((index) => this.canComplete(index, []));
  }

  /** Whether some block has good units, and others. */
  hasBrokenBlock(): boolean {
    const { units } = this.place;
    return this.damaged && units > 1 && this.lacking().some(({ length }) => length > 0 && length < units);
  }

  /** For each shard, the units that are not there and good. */
  lacking(): number[][] {
    const units = range(0, this.place.units);
    return range(0, this.n).map((index) => units.filter((unit) => !this.isGood(index, unit)));
  }
}
