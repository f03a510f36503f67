import {
  ADD,
  FORWARD,
  FORWARD_TWICE,
  INVERSE,
  INVERSE_TWICE,
  LOAD,
  SCALE,
  STORE,
  type Sweeps,
} from '../../engine/sweeps.js';
import type { FftField } from './field.js';
import type { Operands } from './operands.js';

/** Writes additive FFTs as sweeps. Row i of a polynomial is its coefficient of ∏ ŝ_j over the bits j of i. */
export class FftWriter {
  private readonly field: FftField;
  private readonly sweeps: Sweeps;

  constructor(field: FftField, sweeps: Sweeps) {
    this.field = field;
    this.sweeps = sweeps;
  }

  /**
   * Inverse: from the sources in a block to a polynomial in the rows from `row` on. Forward: from such a
   * polynomial to the targets in the block. Parts of the block with no operand are left out. It goes depth
   * first, so that small parts are finished while they are in cache.
   */
  transform(
    inverse: boolean,
    operands: Operands,
    scaled: boolean,
    level: number,
    block: number,
    row: number,
  ): void {
    const { field, sweeps } = this;
    const at = operands.find(level, block);
    if (at < 0) {
      if (inverse) sweeps.push(SCALE, 1 << level, row, row, 0);
      return;
    }
    if (level === 0) {
      const factor = scaled ? field.factor(operands.scales[at]) : 1;
      sweeps.push(inverse ? LOAD : STORE, 1, row, operands.first + at, factor);
      return;
    }

    const half = 1 << (level - 1);
    const outer = field.twiddle(level - 1, block);
    // Two levels go together where their factors are narrow, unless a 0 makes the outer one a plain sum.
    const right = level % 2 === 0 && outer !== 0 ? field.twiddle(level - 2, block + half) : 256;
    const twice = right < 256;
    const below = level - (twice ? 2 : 1);
    const run = 1 << below;
    for (let part = 0; inverse && part < 2 * half; part += run) {
      this.transform(true, operands, scaled, below, block + part, row + part);
    }
    if (twice) {
      const factors = outer | (field.twiddle(below, block) << 8) | (right << 16);
      sweeps.push(inverse ? INVERSE_TWICE : FORWARD_TWICE, run, row, 0, factors);
    } else if (outer === 0) sweeps.push(ADD, half, row + half, row, 1);
    else sweeps.push(inverse ? INVERSE : FORWARD, half, row, row + half, field.factor(outer));
    for (let part = 0; !inverse && part < 2 * half; part += run) {
      this.transform(false, operands, scaled, below, block + part, row + part);
    }
  }

  /**
   * Adds the derivative of the polynomial at `from`. By the product rule, row i adds to each row that has one
   * of its bits cleared. In this order no row is read after it changes, so `row` may be `from`.
   */
  addDerivative(level: number, row: number, from: number): void {
    const { field, sweeps } = this;
    for (let at = 1; at < 1 << level; at++) {
      const run = at & -at;
      sweeps.push(ADD, run, row + at - run, from + at, field.factor(field.slope(31 - Math.clz32(run))));
    }
  }
}
