import type { Solver } from '../../algebra/elimination.js';
import { power, productOfDifferences } from '../../algebra/field.js';
import { cauchyMatrix, type Matrix, matrixFromRows } from '../../algebra/matrix.js';
import { range } from '../../lists.js';
import { checkArray, checkChoice, checkInteger, checkKeys, isBytes } from '../../validate.js';
import type { Code, Recoverer } from '../code.js';
import { fewestHelpersMethod } from '../fewest-helpers.js';
import { encodeBy } from '../fft/interpolation.js';
import { interpolation, lagrangeMatrix } from '../lagrange.js';
import {
  provenTolerance,
  type Rebuild,
  rebuildByRank,
  rebuildByRows,
  recover,
  systematicCode,
} from '../systematic.js';
import { reedSolomonTraceMethods } from '../trace/reed-solomon.js';
import { INTEGERS_TABLE, POWERS_TABLE } from '../trace/table-data.js';
import { isWide, wideRebuild } from './by-fft.js';
import { byteErrorFinder } from './errors.js';
import { fastParity, fastRebuild } from './fast-matrix.js';

const MATRIX_NAMES = ['vandermonde', 'cauchy', 'zfec', 'fast'] as const;
/**
 * The built-in parity matrices. All are MDS, and each gives different parity bytes.
 *
 * - `vandermonde`: the bytes of Backblaze's and klauspost's libraries.
 * - `cauchy`: the bytes of ISA-L's `gf_gen_cauchy1_matrix`.
 * - `zfec`: the bytes of zfec.
 * - `fast`: small entries that need no tables, for k ≤ 20 and n - k ≤ 4. It has no trace repair.
 */
export type MatrixName = (typeof MATRIX_NAMES)[number];

/** The parameters of `reedSolomon`, a Reed–Solomon code over GF(256). */
export interface ReedSolomonParameters {
  /** The number of shards in all, from 2 to 256. */
  n: number;
  /** The number of data shards, from 1 to n - 1. With a named matrix, any k shards recover the data. */
  k: number;
  /**
   * The parity matrix: a name (default `vandermonde`), or n - k rows of k bytes each. Rows are not checked to be
   * MDS, so some sets of k shards may not decode. The codec's `tolerance` says how many losses are always survived.
   */
  matrix?: MatrixName | readonly (readonly number[] | Uint8Array)[];
}

/** The parameters of a Reed–Solomon code as plain JSON, with defaults filled in. `createCodec` accepts it. */
export interface ReedSolomonSpec {
  /** The name of the family. */
  code: 'rs';
  /** The number of shards in all. */
  n: number;
  /** The number of data shards. */
  k: number;
  /** The name of the parity matrix, or its n - k rows of k entries. */
  matrix: MatrixName | number[][];
}

/** The point at which each shard evaluates the data's polynomial. */
export function pointsOf(name: MatrixName, n: number): number[] {
  return range(0, n).map((index) => (name === 'zfec' && index > 0 ? power(2, index - 1) : index));
}

/**
 * The points whose differences scale the shards. A Cauchy matrix is a Lagrange matrix with the products of those
 * differences divided out of its entries.
 */
function scaleRoots(name: MatrixName, k: number): number[] {
  return name === 'cauchy' ? range(0, k) : [];
}

function namedParity(name: MatrixName, n: number, k: number): Matrix {
  if (name === 'fast') return fastParity(n, k);
  if (name === 'cauchy') return cauchyMatrix(range(k, n), range(0, k));
  const points = pointsOf(name, n);
  return lagrangeMatrix(points.slice(0, k), points.slice(k));
}

/** Finds recovery rows for a named matrix. Those are MDS, so the first k shards present always suffice. */
function recoveryRowsOf(name: MatrixName, parity: Matrix, solver: Solver): Recoverer {
  const k = parity.columns;
  if (name !== 'fast') return interpolation(pointsOf(name, k + parity.rows), k, name === 'cauchy');
  return (present, wanted) => (present.length < k ? undefined : recover(parity, present, wanted, solver));
}

function rebuildOf(matrix: ReedSolomonSpec['matrix'], parity: Matrix, solver: Solver): Rebuild {
  if (typeof matrix !== 'string') return rebuildByRank(parity, solver);
  if (matrix === 'fast') return fastRebuild(parity, solver);
  const k = parity.columns;
  const points = pointsOf(matrix, k + parity.rows);
  const direct = rebuildByRows(recoveryRowsOf(matrix, parity, solver));
  const wide = wideRebuild(points, k, matrix === 'cauchy');
  return (builder, shards, wanted) =>
    (isWide(points.length, k, wanted) ? wide : direct)(builder, shards, wanted);
}

function traceMethods(name: MatrixName, n: number, k: number, solver: Solver): Code['repairMethods'] {
  const dataPoints = scaleRoots(name, k);
  return reedSolomonTraceMethods(
    pointsOf(name, n),
    (index) => productOfDifferences(index, dataPoints),
    k,
    name === 'zfec' ? POWERS_TABLE : INTEGERS_TABLE,
    solver,
  );
}

function repairMethodsOf(
  matrix: ReedSolomonSpec['matrix'],
  parity: Matrix,
  solver: Solver,
): Code['repairMethods'] {
  // Rows that are not MDS may let fewer than k shards determine another.
  if (typeof matrix !== 'string') return { 'fewest-helpers': fewestHelpersMethod(parity) };
  return matrix === 'fast' ? {} : traceMethods(matrix, parity.columns + parity.rows, parity.columns, solver);
}

function checkRows(rows: unknown, n: number, k: number): number[][] {
  return Array.from(checkArray('matrix', rows, n - k), (row, r) =>
    Array.from(checkArray(`matrix[${r}]`, isBytes(row) ? [...row] : row, k), (entry, c) =>
      checkInteger(`matrix[${r}][${c}]`, entry, 0, 255),
    ),
  );
}

export function reedSolomonCode(parameters: ReedSolomonParameters, solver: Solver): Code<ReedSolomonSpec> {
  checkKeys('a Reed–Solomon code', parameters, ['code', 'n', 'k', 'matrix']);
  if (typeof parameters.n === 'number' && parameters.n > 256) {
    throw new RangeError(
      `n must be an integer from 2 to 256, got ${parameters.n}; rs16 has up to 65536 shards`,
    );
  }
  const n = checkInteger('n', parameters.n, 2, 256);
  const k = checkInteger('k', parameters.k, 1, n - 1);
  const { matrix: given = 'vandermonde' } = parameters;
  const matrix = Array.isArray(given) ? checkRows(given, n, k) : checkChoice('matrix', given, MATRIX_NAMES);
  const parity = typeof matrix === 'string' ? namedParity(matrix, n, k) : matrixFromRows(matrix);
  let tolerance = typeof matrix === 'string' ? n - k : undefined;
  const hasPoints = typeof matrix === 'string' && matrix !== 'fast';
  const parts = systematicCode(parity, solver, rebuildOf(matrix, parity, solver));
  return {
    ...parts,
    encode: hasPoints && isWide(n, k, range(k, n)) ? encodeBy(parts.rebuild, n) : parts.encode,
    spec: { code: 'rs', n, k, matrix },
    get tolerance() {
      tolerance ??= provenTolerance(parity, solver);
      return tolerance;
    },
    errorFinder: hasPoints
      ? (present) => byteErrorFinder(pointsOf(matrix, n), scaleRoots(matrix, k), k, present)
      : undefined,
    recoveryRows: typeof matrix === 'string' ? recoveryRowsOf(matrix, parity, solver) : undefined,
    decodingReadsLeast: hasPoints,
    repairMethods: repairMethodsOf(matrix, parity, solver),
  };
}
