// What a scan has seen, for the repair that follows it. With this record a repair can read as little as its
// method allows, and still use no unit that was not compared with the others of its stripe.
import type { CopiesByShard, FetchState } from './fetch/fetch-state.js';
import type { OffsetShifts } from './offset-shifts.js';
import type { ShardCopy } from './open/shard-copy.js';

/** After this many runs, a copy's later blocks count as not compared. That costs a repair traffic, but not safety. */
const MAX_RUNS = 2 ** 14;

/** A set of numbers that are added in rising order, kept as the starts and ends of their runs. */
class Runs {
  private readonly bounds: number[] = [];

  get count(): number {
    return this.bounds.length / 2;
  }

  add(number: number): void {
    const { bounds } = this;
    if (bounds.at(-1) === number) bounds[bounds.length - 1]++;
    else bounds.push(number, number + 1);
  }

  has(number: number): boolean {
    let [low, high] = [0, this.bounds.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.bounds[middle] <= number) low = middle + 1;
      else high = middle;
    }
    return low % 2 === 1;
  }
}

export class ScanRecord {
  private readonly copies: CopiesByShard;
  private readonly rebuildable = new Runs();
  /** For each copy, the stripes in which its block was compared with the others. */
  private readonly compared = new Map<ShardCopy, Runs>();

  constructor(copies: CopiesByShard) {
    this.copies = copies;
  }

  /** Notes a stripe in which every shard's block can be rebuilt. */
  noteRebuildable(stripe: number): void {
    this.rebuildable.add(stripe);
  }

  /** Notes a stripe whose good units, as they were read, have all been cross-checked. */
  noteCompared(state: FetchState): void {
    for (const ofShard of this.copies) {
      for (const copy of ofShard) {
        if (!state.gaveWholeBlock(copy) || !state.gaveGoodUnit(copy)) continue;
        const runs = this.compared.get(copy) ?? new Runs();
        if (runs.count < MAX_RUNS) runs.add(state.extent.number);
        this.compared.set(copy, runs);
      }
    }
  }

  isRebuildable(stripe: number): boolean {
    return this.rebuildable.has(stripe);
  }

  /**
   * Whether the scan compared every block that has given a good unit to this reading of a stripe. It did not if a
   * file has only answered since, or if a copy is now read at other offsets.
   */
  hasCompared(state: FetchState, shifts: OffsetShifts): boolean {
    const wasCompared = (copy: ShardCopy) =>
      !shifts.hasShifted(copy) && this.compared.get(copy)?.has(state.extent.number);
    return this.copies.every((ofShard) =>
      ofShard.every((copy) => !state.gaveGoodUnit(copy) || wasCompared(copy)),
    );
  }
}
