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

/**
 * Creates a Reed–Solomon codec of up to 256 shards. It takes the least storage, and with a named `matrix` any k
 * shards recover the data. The default matrix gives the same parity as Backblaze's and klauspost's libraries.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`.
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { reedSolomon } from 'shardmend';
 *
 * const codec = reedSolomon({ n: 6, k: 4 });
 * const data = new TextEncoder().encode('Any four of the six shards will do.');
 * const shards = codec.encode(data);
 * shards[0] = shards[5] = null;
 * assert.deepEqual(codec.decode(shards, data.length), data);
 * ```
 */
export function reedSolomon(
  parameters: ReedSolomonParameters,
  options?: CodecOptions,
): Codec<ReedSolomonSpec> {
  return new Codec(compileCode(reedSolomonCode, parameters, options));
}

/**
 * Creates a Reed–Solomon codec over GF(2^16), for up to 65,536 shards. Any k shards recover the data, and every
 * repair reads k whole shards. The field's tables take 256 KiB and are built on first use.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`. For a shape
 * that does not fit the field, the `RangeError` gives the largest that would.
 */
export function reedSolomon16(
  parameters: ReedSolomon16Parameters,
  options?: CodecOptions,
): Codec<ReedSolomon16Spec> {
  return new Codec(compileCode(reedSolomon16Code, parameters, options));
}

/**
 * Creates the codec of a locally repairable code, in which a lost shard is the XOR of a few others. Not every k
 * shards recover the data: see `tolerance`. The default is the Xorbas code with 10 data shards of 16.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`.
 */
export function lrc(parameters: LrcParameters = {}, options?: CodecOptions): Codec<LrcSpec> {
  return new Codec(compileCode(lrcCode, parameters, options));
}

/**
 * Creates the codec of a product-matrix minimum-storage regenerating (MSR) code, which needs d ≥ 2k - 2. It stores as
 * much as Reed–Solomon, and any d helpers rebuild a shard with the least traffic possible at that storage.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`.
 */
export function msr(parameters: MsrParameters, options?: CodecOptions): Codec<MsrSpec> {
  return new Codec(compileCode(msrCode, parameters, options));
}

/**
 * Creates the codec of a product-matrix minimum-bandwidth regenerating (MBR) code. Rebuilding a shard moves exactly
 * one shard's worth of bytes, but shards are up to twice as large as those of Reed–Solomon.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`.
 */
export function mbr(parameters: MbrParameters, options?: CodecOptions): Codec<MbrSpec> {
  return new Codec(compileCode(mbrCode, parameters, options));
}

/**
 * Creates the codec of a Clay code. It stores as much as Reed–Solomon, and rebuilds a shard with the least traffic
 * and reads possible at that storage. A shard has many pieces, so the code suits large data.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`.
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { clay } from 'shardmend';
 *
 * // Plain decoding would move 10 shards.
 * assert.equal(clay({ n: 14, k: 10 }).planRepair({ lost: [3] }).traffic, 3.25);
 * ```
 */
export function clay(parameters: ClayParameters, options?: CodecOptions): Codec<ClaySpec> {
  return new Codec(compileCode(clayCode, parameters, options));
}

/**
 * Creates the codec of a ramp secret-sharing scheme. Any k shards recover the secret, any `privacy` shards reveal
 * nothing but its length, and a lost shard can be rebuilt without the repairer learning the secret. Encoding is
 * randomized, and shards are not authenticated.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`.
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { ramp } from 'shardmend';
 *
 * const codec = ramp({ n: 5, k: 3 });
 * const secret = crypto.getRandomValues(new Uint8Array(32));
 * const [first, , third, , fifth] = codec.encode(secret);
 * assert.deepEqual(codec.decode([first, null, third, null, fifth], 32), secret);
 * ```
 */
export function ramp(parameters: RampParameters, options?: CodecOptions): Codec<RampSpec> {
  return new Codec(compileCode(rampCode, parameters, options));
}

/**
 * Creates the codec of an algebraic-geometry code, for up to 4,096 shards with cheap repair. Not every k shards
 * recover the data: see `tolerance`. Up to 256 shards, Reed–Solomon survives more losses.
 *
 * @throws `TypeError` or `RangeError` for an invalid parameter, or `ShardError` `ENGINE_UNAVAILABLE`.
 */
export function algebraicGeometry(
  parameters: AlgebraicGeometryParameters,
  options?: CodecOptions,
): Codec<AlgebraicGeometrySpec> {
  return new Codec(compileCode(algebraicGeometryCode, parameters, options));
}
