import { lowestBit } from '../../algebra/binary.js';
import type { Solver } from '../../algebra/elimination.js';
import { power } from '../../algebra/field.js';
import { type Matrix, matrixOf } from '../../algebra/matrix.js';
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import { checkInteger, checkKeys } from '../../validate.js';
import type { Code } from '../code.js';
import { type Entry, freeEntries, symmetricCode } from './symmetric.js';

/** The parameters of `ramp`. */
export interface RampParameters {
  /** The total number of shards, from 3 to 255. */
  n: number;
  /** The number of shards that recover the secret, from 2 to n - 1. */
  k: number;
  /** The number of helpers in a repair, from k (the default) to n - 1. A larger d gives smaller shards. */
  d?: number;
  /** How many shards together reveal nothing, from 1 to k - 1 (the default). A lower value gives smaller shards. */
  privacy?: number;
}

/** The `spec` of a `ramp` codec. */
export interface RampSpec extends Required<RampParameters> {
  code: 'ramp';
}

const SUM_OF_THREE: Matrix = { rows: 1, columns: 3, data: /* @__PURE__ */ Uint8Array.of(1, 1, 1) };

/**
 * Evaluates a polynomial f of degree at most 2 at 1, 2, …. Squaring is additive, so f(x + y) = f(x) + f(y) + f(0),
 * and only the powers of two take multiplications. The builder drops the products that go unused.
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
 * Builds the ramp scheme: the construction of symmetric.ts, with random pieces in some entries of M.
 *
 * Why μ = `privacy` shards reveal nothing: read M as the coefficients of a symmetric polynomial F(x, y), so that
 * shard i is F(x_i, y). Two messages agree on μ shards when they differ by P(x)·P(y)·G(x, y), where P vanishes at
 * those μ points and G is symmetric. There are as many G as secrets, so the shards reveal nothing provided that every
 * G ≠ 0 changes the secret. It does: the product has a term x^a·y^b with a and b at least μ, and, as P(0) ≠ 0, one
 * with b - a at least μ. So the random entries may be the first μ rows or the first μ diagonals of M. The diagonals
 * have enough entries only for d = k.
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
