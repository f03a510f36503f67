import { lowestBit } from '../../algebra/binary.js';
import type { Solver } from '../../algebra/elimination.js';
import { power } from '../../algebra/field.js';
import { type Matrix, matrixOf } from '../../algebra/matrix.js';
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import { checkInteger, checkKeys } from '../../validate.js';
import type { Code } from '../code.js';
import { type Entry, freeEntries, symmetricCode } from './symmetric.js';

export interface RampParameters {
  /** Shards in all, at most 255. */
  n: number;
  /** Any k shards recover the secret. */
  k: number;
  /** Helpers in a repair, from k (the default) to n - 1. */
  d?: number;
  /** This many shards say nothing about the secret: from 1 to k - 1 (the default). */
  privacy?: number;
}

export interface RampSpec extends Required<RampParameters> {
  code: 'ramp';
}

const SUM_OF_THREE: Matrix = { rows: 1, columns: 3, data: /* @__PURE__ */ Uint8Array.of(1, 1, 1) };

/**
 * f(1), f(2), … for f of degree 2 at most. Squaring is additive, so f(x + y) = f(x) + f(y) + f(0), and
 * only the powers of two take multiplications. The builder drops the products that go unused.
 */
function evaluateQuadratic(builder: ProgramBuilder, psi: Matrix, coefficients: readonly Region[]): Region[] {
  const values = [coefficients[0], ...builder.apply(psi, coefficients)];
  for (let x = 1; x < values.length; x++) {
    const lowBit = lowestBit(x);
    if (x !== lowBit)
      [values[x]] = builder.apply(SUM_OF_THREE, [values[lowBit], values[x ^ lowBit], values[0]]);
  }
  return values.slice(1);
}

/**
 * Read M as the coefficients of a symmetric polynomial F(x, y), so that shard i is F(x_i, y). Two
 * messages agree on μ shards when they differ by P(x)·P(y)·G(x, y), where P vanishes at those μ points
 * and G is symmetric. There are as many G as secrets, so the shards say nothing provided that every
 * G ≠ 0 changes the secret. It does: the product has a term x^a·y^b with a and b at least μ, and, as
 * P(0) ≠ 0, one with b - a at least μ. Only for d = k do μ diagonals have enough entries to use the latter.
 */
export function rampCode(parameters: RampParameters, solver: Solver): Code<RampSpec> {
  checkKeys('a ramp scheme', parameters, ['code', 'n', 'k', 'd', 'privacy']);
  const n = checkInteger('n', parameters.n, 3, 255);
  const k = checkInteger('k', parameters.k, 2, n - 1);
  const { d = k, privacy = k - 1 } = parameters;
  checkInteger('d', d, k, n - 1);
  checkInteger('privacy', privacy, 1, k - 1);

  const isRandom = ({ row, column }: Entry): boolean => (d === k ? column - row : row) < privacy;
  const free = freeEntries(k, d);
  const secret = free.filter((entry) => !isRandom(entry));
  const random = free.filter(isRandom);
  const psi = matrixOf(n, d, (index, exponent) => power(index + 1, exponent));
  const applyPsi = d <= 3 ? evaluateQuadratic : undefined;
  return {
    ...symmetricCode({ k, psi, systematic: false, entries: [...secret, ...random], applyPsi }, solver),
    spec: { code: 'ramp', n, k, d, privacy },
    dataPieces: secret.length,
    secrecy: { privacy, randomPieces: random.length },
  };
}
