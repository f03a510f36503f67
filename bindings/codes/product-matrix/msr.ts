import type { Solver } from '../../algebra/elimination.js';
import { entryOf, type Matrix, matrixOf, rowOf } from '../../algebra/matrix.js';
import { type ProgramBuilder, type Region, ZERO } from '../../engine/builder.js';
import { range } from '../../lists.js';
import { checkInteger, checkKeys } from '../../validate.js';
import type { Code, ShardRegions } from '../code.js';
import { decodeBy, presentIn } from '../recovery.js';
import { MsrColumn } from './msr-column.js';
import { msrDegraded } from './msr-degraded.js';
import { evenInterpolation, extendShards } from './msr-extension.js';
import { regenerate } from './regenerate.js';

/** The parameters of `msr`. */
export interface MsrParameters {
  /** The total number of shards. n + d - 2k + 2 must be at most 255. */
  n: number;
  /** The number of data shards. Any k shards recover the data. */
  k: number;
  /** The number of helpers in a repair, from the larger of k and 2k - 2, to n - 1 (the default). */
  d?: number;
}

/** The `spec` of an `msr` codec. */
export interface MsrSpec extends Required<MsrParameters> {
  code: 'msr';
}

/** Each shard, the zero ones included, takes a non-zero element of the field. */
const MAX_POINTS = 255;

function checkSpec(parameters: MsrParameters): MsrSpec {
  checkKeys('an MSR code', parameters, ['code', 'n', 'k', 'd']);
  const n = checkInteger('n', parameters.n, 2, MAX_POINTS);
  const k = checkInteger('k', parameters.k, 1, n - 1);
  const { d = n - 1 } = parameters;
  checkInteger('d', d, k, n - 1);
  if (d < 2 * k - 2) {
    throw new RangeError(
      `d must be at least 2k - 2 = ${2 * k - 2} for msr, got ${d}; clay has the same storage and traffic for any d above k`,
    );
  }
  const most = MAX_POINTS - n + 2 * k - 2;
  if (d > most) {
    const remedy = most < k ? 'use a smaller n' : `with this n and k, d can be at most ${most}`;
    throw new RangeError(
      `n + d - 2k + 2 must be at most ${MAX_POINTS} for msr, got ${MAX_POINTS + d - most}; ${remedy}`,
    );
  }
  return { code: 'msr', n, k, d };
}

/**
 * The construction has d = 2k - 2. A larger d comes from a longer code whose first shards are fixed at
 * zero and not stored: they count among any k and any d for free.
 */
export function msrCode(parameters: MsrParameters, solver: Solver): Code<MsrSpec> {
  const spec = checkSpec(parameters);
  const { n, k, d } = spec;
  const alpha = d - k + 1;
  const zeroPoints = range(1, d - 2 * k + 3);
  const pointOf = (index: number): number => zeroPoints.length + index + 1;
  /** The points y at which a shard stores the values of c(x, y). */
  const storedAt = range(1, alpha + 1);

  function rebuild(
    builder: ProgramBuilder,
    shards: ShardRegions,
    wanted: readonly number[],
  ): Region[][] | undefined {
    const used = presentIn(shards).slice(0, k);
    if (used.length < k) return undefined;
    const known = [...zeroPoints, ...used.map(pointOf)];
    const nodes = known.slice(0, alpha);
    // Both matrices are the identity, and cost nothing, when the shards used are the data shards.
    const toNodes = evenInterpolation(storedAt, nodes);
    const toStored = evenInterpolation(nodes, storedAt);
    const given = [
      ...zeroPoints.map(() => storedAt.map(() => ZERO)),
      ...used.map((index) => builder.apply(toNodes, shards[index] as Region[])),
    ];
    return extendShards(builder, known, given, wanted.map(pointOf)).map((shard) =>
      builder.apply(toStored, shard),
    );
  }

  /** The helper at x sends c(x, f). With the zero shards, d of those are the whole column of f. */
  function repairMatrix(lost: number, helpers: readonly number[]): Matrix {
    const rows = new MsrColumn(pointOf(lost), [...helpers.map(pointOf), ...zeroPoints], [], solver).shard();
    return matrixOf(alpha, d, (row, column) => entryOf(rows, row, column));
  }

  const probe = (lost: number): Uint8Array => rowOf(evenInterpolation(storedAt, [pointOf(lost)]), 0);
  return {
    spec,
    n,
    k,
    piecesPerShard: alpha,
    dataPieces: k * alpha,
    systematic: true,
    tolerance: n - k,
    encode(builder, data) {
      const shards = range(0, k).map((index) => data.slice(index * alpha, (index + 1) * alpha));
      return [...shards, ...(rebuild(builder, shards, range(k, n)) as Region[][])];
    },
    decode: decodeBy(rebuild, k),
    rebuild,
    repairMethods: {
      regenerate: regenerate({ d, piecesPerShard: alpha, probe, repairMatrix }),
      'regenerate-degraded': msrDegraded(k, d, solver),
    },
  };
}
