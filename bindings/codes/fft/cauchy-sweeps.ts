// The sums y(t) = Σ u(s) / (t + s) by additive FFTs (Lin, Chung and Han), in blocks of one level j.
//
// An inverse FFT gives the polynomial p of degree below 2^j that is u on a block B, and 0 at its other points.
// B's part of the sum is then p(t) · ŝ_j′ / ŝ_j(t + B). In any other block that is a constant times p, and in
// B itself, where p(t) = 0, it is p′(t). So each block of targets takes one FFT of a sum of such polynomials.
// Level 0 is the plain matrix product, and the top level the usual decoder. Any level gives the same result.
import {
  ADD,
  FORWARD,
  FORWARD_TWICE,
  INVERSE,
  INVERSE_TWICE,
  LOAD,
  SCALE,
  STORE,
  Sweeps,
  type WideSymbols,
} from '../../engine/sweeps.js';
import { Blocks } from './blocks.js';
import { type FftField, levelFor, powerOf } from './field.js';

/** Distinct points, and what the symbols at each are multiplied by. */
export interface Terms {
  readonly points: readonly number[];
  readonly scales: readonly number[];
}

/** The targets or the sources. */
interface Side {
  readonly blocks: Blocks;
  readonly scales: readonly number[];
  /** The number of the first among the step's operands. */
  readonly firstOperand: number;
}

export function cauchySweeps(
  field: FftField,
  symbols: WideSymbols | undefined,
  targets: Terms,
  sources: Terms,
): Sweeps {
  const allBits = (points: readonly number[]): number => points.reduce((bits, point) => bits | point, 0);
  const top = levelFor(1 + (allBits(targets.points) | allBits(sources.points)));
  const to: Side = { blocks: new Blocks(targets.points, top), scales: targets.scales, firstOperand: 0 };
  const from: Side = {
    blocks: new Blocks(sources.points, top),
    scales: sources.scales,
    firstOperand: targets.points.length,
  };
  const level = cheapestLevel(field, to.blocks, from.blocks, top);
  const size = 1 << level;
  const [targetStarts, sourceStarts] = [to.blocks.starts(level), from.blocks.starts(level)];
  // Each block of sources has rows of its own, and the sum for a block of targets follows them.
  const spareRow = sourceStarts.length * size;
  const sweeps = new Sweeps(spareRow + (targetStarts.length > 1 ? size : 0), symbols);
  const writer = new FftWriter(field, sweeps);
  const { log } = field;

  // A scale that a whole block shares goes into its constant. In encoding, they all cancel there.
  const sharedScale = (side: Side, other: Side, start: number): number =>
    other.blocks.find(level, start) < 0 ? commonScale(side, level, start) : 0;
  const sourceScales = sourceStarts.map((start) => sharedScale(from, to, start));
  for (const [at, start] of sourceStarts.entries()) {
    writer.transform(true, from, sourceScales[at] === 0, level, start, at * size);
  }

  for (const start of targetStarts) {
    const own = from.blocks.find(level, start) < 0 ? -1 : sourceStarts.indexOf(start);
    const scale = sharedScale(to, from, start);
    // The last sum may overwrite one of its terms.
    const first = Math.max(own, 0);
    const row = start === targetStarts.at(-1) ? first * size : spareRow;
    const addTerm = (action: number, at: number): void => {
      const twiddle = field.twiddle(level, start ^ sourceStarts[at]);
      const weight = powerOf(
        field,
        log[field.slope(level)] - log[twiddle] + log[scale] + log[sourceScales[at]],
      );
      if (action === ADD || weight !== 1 || row !== at * size) {
        sweeps.push(action, size, row, at * size, field.factor(weight));
      }
    };
    if (own < 0) addTerm(SCALE, first);
    else writer.differentiate(level, row, own * size);
    for (let at = 0; at < sourceStarts.length; at++) if (at !== first) addTerm(ADD, at);
    writer.transform(false, to, scale === 0, level, start, row);
  }
  return sweeps;
}

/** The scale of every point in a block, or 0 if they differ. */
function commonScale({ blocks, scales }: Side, level: number, start: number): number {
  const scale = scales[blocks.find(level, start)];
  for (let point = start; point < start + (1 << level); point++) {
    const at = blocks.find(0, point);
    if (at >= 0 && scales[at] !== scale) return 0;
  }
  return scale;
}

/** By the number of rows multiplied. */
function cheapestLevel(field: FftField, targets: Blocks, sources: Blocks, top: number): number {
  let [best, leastCost] = [0, Infinity];
  let butterflies = 0;
  let derivative = 0;
  for (let level = 0; level <= top; level++) {
    const size = 1 << level;
    const [rows, columns] = [targets.counts[level], sources.counts[level]];
    if (level > 0) {
      butterflies += ((rows + columns) * size) / 2;
      derivative += field.slope(level - 1) === 1 ? 0.2 : 0.5;
    }
    let cost = butterflies + rows * columns * size;
    // Finding the blocks that hold both takes time, so a level that has already lost is spared it.
    if (level > 0 && cost < leastCost) {
      cost +=
        derivative * size * targets.starts(level).filter((start) => sources.find(level, start) >= 0).length;
    }
    if (cost < leastCost) [best, leastCost] = [level, cost];
  }
  return best;
}

/** Writes FFTs depth first, so that small blocks are finished while they are in cache. */
class FftWriter {
  private readonly field: FftField;
  private readonly sweeps: Sweeps;

  constructor(field: FftField, sweeps: Sweeps) {
    this.field = field;
    this.sweeps = sweeps;
  }

  /**
   * Inverse: from the sources in a block to a polynomial in the rows from `row` on. Forward: from such a
   * polynomial to the targets in the block. Parts of the block with none of them are left out.
   */
  transform(inverse: boolean, side: Side, scaled: boolean, level: number, start: number, row: number): void {
    const { field, sweeps } = this;
    const at = side.blocks.find(level, start);
    if (at < 0) {
      if (inverse) sweeps.push(SCALE, 1 << level, row, row, 0);
      return;
    }
    if (level === 0) {
      const factor = scaled ? field.factor(side.scales[at]) : 1;
      sweeps.push(inverse ? LOAD : STORE, 1, row, side.firstOperand + at, factor);
      return;
    }

    const half = 1 << (level - 1);
    const outer = field.twiddle(level - 1, start);
    // Two levels go together where their factors are narrow, unless a 0 makes the outer one a plain sum.
    const right = level % 2 === 0 && outer !== 0 ? field.twiddle(level - 2, start + half) : 256;
    const twice = right < 256;
    const below = level - (twice ? 2 : 1);
    const run = 1 << below;
    for (let part = 0; inverse && part < 2 * half; part += run) {
      this.transform(true, side, scaled, below, start + part, row + part);
    }
    if (twice) {
      const factors = outer | (field.twiddle(below, start) << 8) | (right << 16);
      sweeps.push(inverse ? INVERSE_TWICE : FORWARD_TWICE, run, row, 0, factors);
    } else if (outer === 0) sweeps.push(ADD, half, row + half, row, 1);
    else sweeps.push(inverse ? INVERSE : FORWARD, half, row, row + half, field.factor(outer));
    for (let part = 0; !inverse && part < 2 * half; part += run) {
      this.transform(false, side, scaled, below, start + part, row + part);
    }
  }

  /**
   * p + p′, which is p′ at the targets. Coefficient i belongs to the product of ŝ_j over the bits j of i, so
   * it adds to each coefficient with one of those bits cleared. In this order none is read after it changes.
   */
  differentiate(level: number, row: number, from: number): void {
    const { field, sweeps } = this;
    if (row !== from) sweeps.push(SCALE, 1 << level, row, from, 1);
    for (let at = 1; at < 1 << level; at++) {
      const run = at & -at;
      sweeps.push(ADD, run, row + at - run, row + at, field.factor(field.slope(31 - Math.clz32(run))));
    }
  }
}
