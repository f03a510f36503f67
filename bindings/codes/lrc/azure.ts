// The code of Huang et al., "Erasure Coding in Windows Azure Storage". No parity follows from the others, so
// it survives one loss more than it has global parities.
import { divide, power } from '../../algebra/field.js';
import { type Matrix, matrixOf } from '../../algebra/matrix.js';
import { range } from '../../lists.js';
import { checkInteger } from '../../validate.js';
import {
  type Construction,
  checkGroupSizes,
  doesNotFit,
  type LrcShape,
  MAX_ASKED,
  MAX_POINTS,
  overDataGroups,
  USUAL_PARITIES,
} from './construction.js';

/** The powers of 2^17, and 0, are the subfield GF(16). Its 17 multiples share nothing but 0. */
const MULTIPLES = 17;
const SUBFIELD_UNITS = 15;

/**
 * Two global parity rows, c and c², where each group takes its c from a different multiple of the subfield. Two
 * losses in each of two groups then leave the determinant st(s + t), with s and t the sums of their c. Those lie in
 * different multiples, so it is not 0: every pattern decodes that could with any coefficients.
 */
function maximallyRecoverable(sizes: readonly number[]): Matrix {
  const cs = sizes.flatMap((size, group) => range(0, size).map((at) => power(2, group + MULTIPLES * at)));
  return matrixOf(2, cs.length, (row, column) => power(cs[column], row + 1));
}

/** A Cauchy matrix, its columns scaled to make the first row all ones. The local parities add up to that row. */
function pyramid(k: number, parities: number): Matrix {
  return matrixOf(parities, k, (row, column) => divide(k ^ column, (k + 1 + row) ^ column));
}

export function azure(shape: LrcShape): Construction {
  const { k, sizes } = checkGroupSizes(shape, MAX_ASKED);
  const { parities: given = USUAL_PARITIES } = shape;
  const parities = checkInteger('parities', given, 1, MAX_ASKED);
  const inSubfields =
    parities === 2 && sizes.length <= MULTIPLES && sizes.every((size) => size <= SUBFIELD_UNITS);
  if (!inSubfields && k + parities > MAX_POINTS) {
    // The nearest shape lowers k first, because the parities are the protection that was asked for.
    const fewer = Math.max(1, MAX_POINTS - parities);
    throw doesNotFit(
      `for azure, k + parities must be at most ${MAX_POINTS}`,
      { k, parities, groups: sizes.length },
      { k: fewer, parities: MAX_POINTS - fewer, groups: Math.min(sizes.length, fewer) },
    );
  }
  const global = inSubfields ? maximallyRecoverable(sizes) : pyramid(k, parities);
  return { ...overDataGroups(sizes, global), tolerance: () => parities + 1 };
}
