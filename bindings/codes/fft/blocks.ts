/** Which blocks of each level hold any of some points, all below 2^top. */
export class Blocks {
  /** For each level, how many do. */
  readonly counts: number[];
  private readonly size: number;
  /** A binary tree: the children of node i are 2i and 2i + 1. A leaf holds 1 + its point's place in the list. */
  private readonly tree: Int32Array;

  constructor(points: readonly number[], top: number) {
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

  /** The place in the list of some point in the block of this level around `point`, or -1 if it has none. */
  find(level: number, point: number): number {
    return this.tree[(this.size + point) >> level] - 1;
  }

  /** The first point of each such block. */
  starts(level: number): number[] {
    const starts: number[] = [];
    for (let point = 0; point < this.size; point += 1 << level) {
      if (this.find(level, point) >= 0) starts.push(point);
    }
    return starts;
  }
}
