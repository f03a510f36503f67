import { type ClayParameters, type ClaySpec, clayCode } from '../codes/clay/clay.js';
import {
  type AlgebraicGeometryParameters,
  type AlgebraicGeometrySpec,
  algebraicGeometryCode,
} from '../codes/curve/algebraic-geometry.js';
import { type LrcParameters, type LrcSpec, lrcCode } from '../codes/lrc/lrc.js';
import { type MbrParameters, type MbrSpec, mbrCode } from '../codes/product-matrix/mbr.js';
import { type MsrParameters, type MsrSpec, msrCode } from '../codes/product-matrix/msr.js';
import { type RampParameters, type RampSpec, rampCode } from '../codes/product-matrix/ramp.js';
import {
  type ReedSolomonParameters,
  type ReedSolomonSpec,
  reedSolomonCode,
} from '../codes/reed-solomon/reed-solomon.js';
import {
  type ReedSolomon16Parameters,
  type ReedSolomon16Spec,
  reedSolomon16Code,
} from '../codes/rs16/rs16.js';
import { Codec } from './codec.js';
import { type CodecOptions, compileCode } from './compiled-code.js';

/** Reed–Solomon: the least storage, and any k shards recover the data. */
export function reedSolomon(
  parameters: ReedSolomonParameters,
  options?: CodecOptions,
): Codec<ReedSolomonSpec> {
  return new Codec(compileCode(reedSolomonCode, parameters, options));
}

/** Reed–Solomon over GF(2^16), for up to 65,536 shards. Any k of them recover the data. */
export function reedSolomon16(
  parameters: ReedSolomon16Parameters,
  options?: CodecOptions,
): Codec<ReedSolomon16Spec> {
  return new Codec(compileCode(reedSolomon16Code, parameters, options));
}

/** A locally repairable code: one lost shard is the XOR of a few others. Default: Xorbas (10, 6, 5). */
export function lrc(parameters: LrcParameters = {}, options?: CodecOptions): Codec<LrcSpec> {
  return new Codec(compileCode(lrcCode, parameters, options));
}

/** Product-matrix MSR: the storage of Reed–Solomon and the least traffic for it, where d ≥ 2k - 2. */
export function msr(parameters: MsrParameters, options?: CodecOptions): Codec<MsrSpec> {
  return new Codec(compileCode(msrCode, parameters, options));
}

/** Product-matrix MBR: a repair moves exactly one shard, at a price in storage. */
export function mbr(parameters: MbrParameters, options?: CodecOptions): Codec<MbrSpec> {
  return new Codec(compileCode(mbrCode, parameters, options));
}

/** Clay: the storage of Reed–Solomon, and the least traffic and reads for it, at any rate. */
export function clay(parameters: ClayParameters, options?: CodecOptions): Codec<ClaySpec> {
  return new Codec(compileCode(clayCode, parameters, options));
}

/** Ramp secret sharing: `privacy` shards say nothing, k give the secret, and shards can be repaired. */
export function ramp(parameters: RampParameters, options?: CodecOptions): Codec<RampSpec> {
  return new Codec(compileCode(rampCode, parameters, options));
}

/** A code on a curve, for up to 4,096 shards. It is not MDS: see `tolerance`. */
export function algebraicGeometry(
  parameters: AlgebraicGeometryParameters,
  options?: CodecOptions,
): Codec<AlgebraicGeometrySpec> {
  return new Codec(compileCode(algebraicGeometryCode, parameters, options));
}
