import { checkChoice, checkInteger, checkKeys } from '../../validate.js';
import type { Code } from '../code.js';
import { levelFor } from '../fft/field.js';
import { encodeBy, rebuildByFft, whenNeeded } from '../fft/interpolation.js';
import { Locator } from '../fft/locator.js';
import { decodeBy } from '../recovery.js';
import { decodeProgram } from './decode-program.js';
import { wideErrorFinder } from './errors.js';
import { FIELD_SIZE, field16 } from './field.js';
import { pointsOf } from './points.js';
import { layoutOf, wideSymbols } from './symbols.js';
import { type ReedSolomon16Variant, VARIANTS } from './variants.js';

/**
 * The parameters of `reedSolomon16`. The smaller of k and n - k (for `leopard`, always n - k) is rounded up to a
 * power of two, and together with the other it must not exceed 65,536.
 */
export interface ReedSolomon16Parameters {
  /** The total number of shards, from 2 to 65,536. */
  n: number;
  /** The number of data shards, from 1 to n - 1. Any k shards recover the data. */
  k: number;
  /**
   * The implementation whose parity bytes to match. Default: `reed-solomon-simd`. A shard's length is a multiple of 2
   * bytes, or of 64 for `leopard`.
   */
  variant?: ReedSolomon16Variant;
}

/** The `spec` of a `reedSolomon16` codec. */
export interface ReedSolomon16Spec extends Required<ReedSolomon16Parameters> {
  code: 'rs16';
}

export function reedSolomon16Code(parameters: ReedSolomon16Parameters): Code<ReedSolomon16Spec> {
  checkKeys('a 16-bit Reed–Solomon code', parameters, ['code', 'n', 'k', 'variant']);
  const n = checkInteger('n', parameters.n, 2, FIELD_SIZE);
  const k = checkInteger('k', parameters.k, 1, n - 1);
  const { variant: given = 'reed-solomon-simd' } = parameters;
  const variant = checkChoice('variant', given, VARIANTS);
  const { end, pointOf, zeros } = pointsOf(n, k, variant);
  const describe = whenNeeded(() => ({
    field: field16(),
    locator: new Locator(field16(), levelFor(end)),
    symbols: wideSymbols(layoutOf(variant)),
    pointOf,
    zeros,
  }));
  const rebuild = rebuildByFft(k, describe);
  return {
    spec: { code: 'rs16', n, k, variant },
    n,
    k,
    piecesPerShard: 1,
    dataPieces: k,
    pieceMultiple: variant === 'leopard' ? 64 : 2,
    systematic: true,
    tolerance: n - k,
    encode: encodeBy(rebuild, n),
    decode: decodeBy(rebuild, k),
    decodeProgram: (present) => decodeProgram(describe, n, k, present),
    rebuild,
    rebuildReads: (_, present) =>
      present.length < k ? undefined : present.slice(0, k).map((index) => ({ index, reads: [0] })),
    errorFinder: (present) => wideErrorFinder({ end, pointOf, zeros }, layoutOf(variant), k, present),
    repairMethods: {},
  };
}
