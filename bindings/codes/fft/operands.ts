/** Distinct points, and what the symbols at each are multiplied by. */
export interface Terms {
  readonly points: readonly number[];
  readonly scales: readonly number[];
}

/** The targets or the sources of a transform, by the blocks that hold them. A block is named by its first point. */
export class Operands implements Terms {
  readonly points: readonly number[];
  readonly scales: readonly number[];
  /** The number of the first among all the step's operands. */
  readonly first: number;
  /** For each level, how many blocks hold any. */
  readonly counts: number[];
  private readonly size: number;
  /** A binary tree of the blocks: node i has the halves 2i and 2i + 1. It holds 1 + what `find` gives. */
  private readonly tree: Int32Array;

  /** All the points are below 2^top. */
  constructor({ points, scales }: Terms, first: number, top: number) {
    this.points = points;
    this.scales = scales;
    this.first = first;
    this.size = 1 << top;
    this.tree = new Int32Array(2 << top);
    this.counts = new Array(top + 1).fill(0);
    const { tree, counts, size } = this;
    for (let at = 0; at < points.length; at++) {
      for (let node = size + points[at], level = 0; node > 0 && tree[node] === 0; node >>= 1) {
        tree[node] = at + 1;
        counts[level++]++;
      }
    }
  }

  /** The place in `points` of one that lies in this block, or -1. */
  find(level: number, block: number): number {
    return this.tree[(this.size + block) >> level] - 1;
  }

  /** The blocks that hold any. */
  blocks(level: number): number[] {
    const blocks: number[] = [];
    for (let block = 0; block < this.size; block += 1 << level) {
      if (this.find(level, block) >= 0) blocks.push(block);
    }
    return blocks;
  }

  /** How many blocks hold some of these and some of the `others`. */
  countShared(level: number, others: Operands): number {
    let count = 0;
    for (let node = this.size >> level, end = 2 * node; node < end; node++) {
      if (this.tree[node] > 0 && others.tree[node] > 0) count++;
    }
    return count;
  }

  /** The scale of every point in a block, or 0 if they differ. */
  sharedScale(level: number, block: number): number {
    const scale = this.scales[this.find(level, block)];
    for (let point = block; point < block + (1 << level); point++) {
      const at = this.find(0, point);
      if (at >= 0 && this.scales[at] !== scale) return 0;
    }
    return scale;
  }
}
