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

export interface ReedSolomon16Parameters {
  /** Shards in all, at most 65,536. */
  n: number;
  /** Data shards: any k shards recover the data. */
  k: number;
  /** Whose bytes to give. Default: `reed-solomon-simd`. */
  variant?: ReedSolomon16Variant;
}

export interface ReedSolomon16Spec {
  code: 'rs16';
  n: number;
  k: number;
  variant: ReedSolomon16Variant;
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
