// What a scan has seen, for the repair that follows it.
import type { ShardCopy } from './shard-copy.js';
import type { Reads } from './stripe-state.js';

/** Past this many stretches, a shard's later blocks count as unseen. That costs a repair traffic, not safety. */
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
  /** For each shard, the stripes in which its block was held against the others. */
  private readonly seen: readonly Runs[];

  constructor(copies: readonly (readonly ShardCopy[])[]) {
    this.copies = copies;
    this.seen = copies.map(() => new Runs());
  }

  noteSeen(stripe: number, shards: readonly number[]): void {
    for (const index of shards) if (this.seen[index].count < MAX_RUNS) this.seen[index].add(stripe);
  }

  /** Whether some work reads only what the scan has checked. A file may since have answered, or been found to slip. */
  covers(stripe: number, { reads }: Reads): boolean {
    return this.copies.every((copies, index) => {
      if (!reads[index]?.length) return true;
      const unsure = copies.some(({ slipped, file }) => slipped || (copies.length > 1 && file.readError));
      return !unsure && this.seen[index].has(stripe);
    });
  }
}
