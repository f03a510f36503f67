import {
  ADD,
  FORWARD,
  FORWARD_TWICE,
  INVERSE,
  INVERSE_TWICE,
  LOAD,
  NO_OPERANDS,
  SCALE,
  STORE,
  type Sweeps,
} from '../../engine/sweeps.js';
import type { FftField } from './field.js';
import type { Block, Operands } from './operands.js';

/**
 * Writes additive FFTs of one level as sweeps. Row i of a polynomial is its coefficient of ∏ ŝ_j over the
 * bits j of i.
 */
export class FftWriter {
  private readonly field: FftField;
  private readonly sweeps: Sweeps;
  private readonly level: number;

  constructor(field: FftField, sweeps: Sweeps, level: number) {
    this.field = field;
    this.sweeps = sweeps;
    this.level = level;
  }

  /**
   * Inverse: from the sources in a block to a polynomial in the rows from `row` on. Forward: from such a
   * polynomial to the targets in the block. Their scales are applied, unless the block has one for all.
   */
  transform(inverse: boolean, operands: Operands, block: Block, row: number): void {
    const size = 1 << this.level;
    let full = 0;
    while (block.from + full < block.to && operands.point(block.from + full) === block.start + full) full++;
    if (inverse && full < size) this.sweeps.push(SCALE, size - full, row + full, row + full, 0);
    this.part(inverse, operands, block, block.from, this.level, row - block.start);
  }

  /**
   * Adds the derivative of the polynomial at `from`. By the product rule, row i adds to each row that has one
   * of its bits cleared. In this order no row is read after it changes, so `row` may be `from`.
   */
  addDerivative(row: number, from: number): void {
    const { field, sweeps } = this;
    for (let at = 1; at < 1 << this.level; at++) {
      const run = at & -at;
      sweeps.push(ADD, run, row + at - run, from + at, field.factor(field.slope(31 - Math.clz32(run))));
    }
  }

  /**
   * The part of a block, of some level, whose first operand is `at`. Returns the one after its last.
   * Point x has the row x + `shift`. Parts with no operand are never visited, and small parts are finished
   * while they are in cache.
   */
  private part(
    inverse: boolean,
    operands: Operands,
    block: Block,
    at: number,
    level: number,
    shift: number,
  ): number {
    const { field, sweeps } = this;
    const start = (operands.point(at) >> level) << level;
    const row = start + shift;
    if (level === 0) {
      const factor = block.scale === 0 ? field.factor(operands.scale(at)) : 1;
      sweeps.push(inverse ? LOAD : STORE, 1, row, operands.operand(at), factor);
      return at + 1;
    }

    const half = 1 << (level - 1);
    const outer = field.twiddle(level - 1, start);
    // Two levels go together where their factors are narrow, unless a 0 makes the outer one a plain sum.
    const right = level % 2 === 0 && outer !== 0 ? field.twiddle(level - 2, start + half) : 256;
    const twice = right < 256;
    const below = level - (twice ? 2 : 1);
    const direct = level === 2 && twice && sweeps.ofBytes && block.scale !== 0 && operands.areFourInARow(at);
    // The butterflies, as one sweep.
    let action = inverse ? INVERSE : FORWARD;
    let x = row;
    let y = row + half;
    let factor = field.factor(outer);
    if (twice) {
      action = inverse ? INVERSE_TWICE : FORWARD_TWICE;
      y = direct ? operands.operand(at) : NO_OPERANDS;
      factor |= (field.twiddle(below, start) << 8) | (right << 16);
    } else if (outer === 0) {
      action = ADD;
      x = y;
      y = row;
      factor = 1;
    }

    if (!inverse) sweeps.push(action, 1 << below, x, y, factor);
    let next = direct ? at + 4 : at;
    while (next < block.to && operands.point(next) < start + 2 * half) {
      next = this.part(inverse, operands, block, next, below, shift);
    }
    if (inverse) sweeps.push(action, 1 << below, x, y, factor);
    return next;
  }
}
