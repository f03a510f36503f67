import type { Solver } from '../../algebra/elimination.js';
import { entryOf, type Matrix, matrixOf } from '../../algebra/matrix.js';
import { range } from '../../lists.js';
import { checkInteger, checkKeys } from '../../validate.js';
import type { Code } from '../code.js';
import { lagrangeMatrix } from '../lagrange.js';
import { mbrDegraded } from './mbr-degraded.js';
import { freeEntries, symmetricCode } from './symmetric.js';

/** The parameters of `mbr`. */
export interface MbrParameters {
  /** The total number of shards, from 2 to 256. */
  n: number;
  /** The number of shards that recover the data, from 1 to n - 1. */
  k: number;
  /** The number of helpers in a repair, from k to n - 1 (the default). */
  d?: number;
}

/** The `spec` of an `mbr` codec. */
export interface MbrSpec extends Required<MbrParameters> {
  code: 'mbr';
}

/**
 * The encoding matrix Ψ. Row i holds the values at i of d polynomials: the Lagrange basis on 0 … k-1, then the last
 * d - k of the one on 0 … d-1. The first k span the degrees below k and all span those below d, which gives the
 * independence that Ψ needs. Cauchy rows would do too, but only while n - k + d ≤ 256.
 */
export function systematicPsi(n: number, k: number, d: number): Matrix {
  const low = lagrangeMatrix(range(0, k), range(0, n));
  const high = lagrangeMatrix(range(0, d), range(0, n));
  return matrixOf(n, d, (row, column) => entryOf(column < k ? low : high, row, column));
}

export function mbrCode(parameters: MbrParameters, solver: Solver): Code<MbrSpec> {
  checkKeys('an MBR code', parameters, ['code', 'n', 'k', 'd']);
  const n = checkInteger('n', parameters.n, 2, 256);
  const k = checkInteger('k', parameters.k, 1, n - 1);
  const { d = n - 1 } = parameters;
  checkInteger('d', d, k, n - 1);
  const entries = freeEntries(k, d);
  const psi = systematicPsi(n, k, d);
  const code = symmetricCode({ k, psi, systematic: true, entries }, solver);
  return {
    ...code,
    // `ramp` must not have this method, because the repairer learns whole columns of M.
    repairMethods: { ...code.repairMethods, 'regenerate-degraded': mbrDegraded(k, psi, solver) },
    spec: { code: 'mbr', n, k, d },
    dataPieces: entries.length,
  };
}
