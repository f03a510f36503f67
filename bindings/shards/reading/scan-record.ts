// What a scan has seen, for the repair that follows it.
import type { ShardCopy } from './shard-copy.js';
import type { StripeState } from './stripe-state.js';

/** Past this many stretches, a copy's later blocks count as unseen. That costs a repair traffic, not safety. */
const MAX_RUNS = 2 ** 14;

/** Numbers that come in rising order, kept as the starts and ends of their runs. */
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
  /** The stripes of which every block can be rebuilt. */
  readonly mendable = new Runs();
  private readonly copies: readonly (readonly ShardCopy[])[];
  /** For each copy, the stripes in which its block was held against the others. */
  private readonly seen = new Map<ShardCopy, Runs>();

  constructor(copies: readonly (readonly ShardCopy[])[]) {
    this.copies = copies;
  }

  /** For a stripe that was cross-checked as it was first read. */
  noteChecked(state: StripeState): void {
    for (const ofShard of this.copies) {
      for (const copy of ofShard) {
        if (!state.readAllOf(copy) || !state.tookFrom(copy)) continue;
        const runs = this.seen.get(copy) ?? new Runs();
        if (runs.count < MAX_RUNS) runs.add(state.place.number);
        this.seen.set(copy, runs);
      }
    }
  }

  /** Whether all that a stripe has been given was checked. A file may since have answered, or be read elsewhere. */
  covers(state: StripeState): boolean {
    const wasChecked = (copy: ShardCopy) => !copy.slipped && this.seen.get(copy)?.has(state.place.number);
    return this.copies.every((ofShard) => ofShard.every((copy) => !state.tookFrom(copy) || wasChecked(copy)));
  }
}
