/** Distinct points, and what the symbols at each are multiplied by. */
export interface Terms {
  readonly points: readonly number[];
  readonly scales: readonly number[];
}

/** An aligned block of 2^j points that holds at least one operand. */
export interface Block {
  /** The block's first point. */
  readonly start: number;
  /** The block's operands are those at positions [from, to) in ascending order of points. */
  readonly from: number;
  to: number;
  /** The scale that all of the block's operands have, or 0 if they differ. */
  scale: number;
}

/** The targets or the sources of a transform, in ascending order of points. */
export class Operands {
  readonly count: number;
  /** For each operand, its point × 2^16 + its position in the `Terms`. */
  private readonly keys: Uint32Array;
  private readonly scales: readonly number[];
  private readonly first: number;

  /** In the step's list of operands, these are numbered from `first`. */
  constructor({ points, scales }: Terms, first: number) {
    this.count = points.length;
    this.scales = scales;
    this.first = first;
    this.keys = new Uint32Array(points.length);
    for (let at = 0; at < points.length; at++) this.keys[at] = (points[at] << 16) | at;
    this.keys.sort();
  }

  point(at: number): number {
    return this.keys[at] >>> 16;
  }

  scale(at: number): number {
    return this.scales[this.keys[at] & 0xffff];
  }

  operand(at: number): number {
    return this.first + (this.keys[at] & 0xffff);
  }

  /**
   * Whether the four operands from `at` on fill a block of four points, and are also consecutive in the step's
   * list.
   */
  areFourInARow(at: number): boolean {
    const { keys } = this;
    return (
      this.point(at) % 4 === 0 && [1, 2, 3].every((step) => keys[at + step] === keys[at] + step * 0x10001)
    );
  }

  blocks(level: number): Block[] {
    const blocks: Block[] = [];
    let block: Block | undefined;
    for (let at = 0; at < this.count; at++) {
      const start = (this.point(at) >> level) << level;
      if (block?.start !== start) {
        block = { start, from: at, to: at, scale: this.scale(at) };
        blocks.push(block);
      }
      block.to++;
      if (block.scale !== this.scale(at)) block.scale = 0;
    }
    return blocks;
  }
}
