import type { Solver } from '../../algebra/elimination.js';
import type { Matrix } from '../../algebra/matrix.js';
import type { Region } from '../../engine/builder.js';
import { checkInteger, checkKeys, expected } from '../../validate.js';
import type { Code } from '../code.js';
import { fewestHelpersMethod } from '../fewest-helpers.js';
import { systematicCode } from '../systematic.js';
import { curveTraceMethods } from '../trace/curve.js';
import { curveFor, footprint, leastWeight, MAX_POINTS } from './curve.js';
import { extend, parityRows } from './encoder.js';
import { fibreMethod } from './fibres.js';

/** The parameters of `algebraicGeometry`. */
export interface AlgebraicGeometryParameters {
  /** The total number of shards, from 2 to 4,096. */
  n: number;
  /** The number of data shards. Not every k shards recover the data, but nearly every set of a few more does. */
  k: number;
}

/** The `spec` of an `algebraicGeometry` codec. */
export interface AlgebraicGeometrySpec extends Required<AlgebraicGeometryParameters> {
  code: 'ag';
}

/** The code whose words are the values, at n points of a curve, of the span of the k monomials of least pole order. */
export function algebraicGeometryCode(
  parameters: AlgebraicGeometryParameters,
  solver: Solver,
): Code<AlgebraicGeometrySpec> {
  checkKeys('an algebraic-geometry code', parameters, ['code', 'n', 'k']);
  const n = checkInteger('n', parameters.n, 2, MAX_POINTS);
  const curve = curveFor(n);
  const monomials = footprint(curve, n);
  // With the monomial of the very last point, a codeword could be non-zero there alone: one loss would be fatal.
  const largestK = monomials.findIndex(({ i, j }) => curve.a * i + j === n - 1);
  const k = checkInteger('k', parameters.k, 1, n - 1);
  if (k > largestK) {
    throw new RangeError(
      `${expected('k', `an integer from 1 to ${largestK}`, k)}: with n = ${n}, the loss of one shard could be fatal; ` +
        `any k below n fits an n that is a multiple of ${curve.a}`,
    );
  }

  // Only decoding needs the parity rows, which run to 4 MB.
  let rows: Uint8Array | undefined;
  const parity: Matrix = {
    rows: n - k,
    columns: k,
    get data() {
      rows ??= parityRows(curve, monomials, k, solver);
      return rows;
    },
  };
  const byRank = systematicCode(parity, solver);
  const encode: Code['encode'] = (builder, data) => {
    const others = extend(
      curve,
      monomials,
      data,
      (matrix, sources) => builder.apply(matrix, sources),
      solver,
    );
    return [...data, ...others].map((region) => [region]);
  };
  let tolerance: number | undefined;
  return {
    ...byRank,
    spec: { code: 'ag', n, k },
    get tolerance() {
      tolerance ??= Math.min(...monomials.slice(0, k).map((leading) => leastWeight(monomials, leading))) - 1;
      return tolerance;
    },
    encode,
    rebuild(builder, shards, wanted) {
      const data = shards.slice(0, k);
      if (data.includes(undefined)) return byRank.rebuild(builder, shards, wanted);
      const all = encode(builder, data.flat() as Region[]);
      return wanted.map((index) => all[index]);
    },
    repairMethods: {
      ...curveTraceMethods(curve, monomials, k, solver),
      'fewest-helpers': fewestHelpersMethod(parity),
      fibres: fibreMethod(curve, monomials, k, solver),
    },
  };
}
