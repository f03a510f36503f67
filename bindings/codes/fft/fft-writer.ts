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
   * Writes the transform of one block. The inverse transform goes from the block's sources to a polynomial in the
   * rows from `row` on. The forward transform goes from such a polynomial to the block's targets. Each operand's
   * scale is applied, unless the block has one scale for all.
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
   * Writes the transform of the sub-block of 2^level points whose first operand is `at`, and returns the operand
   * after its last. Point x has the row x + `shift`. Sub-blocks with no operand are never visited, and small ones
   * are finished while they are in cache.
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
    // Two levels are done in one sweep if their factors are narrow, unless a factor of 0 makes the outer level a
    // plain sum.
    const right = level % 2 === 0 && outer !== 0 ? field.twiddle(level - 2, start + half) : 256;
    const twice = right < 256;
    const below = level - (twice ? 2 : 1);
    const direct = level === 2 && twice && sweeps.ofBytes && block.scale !== 0 && operands.areFourInARow(at);
    // The sweep that does the butterflies of this level, or of two levels.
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
