import { clayCode } from '../codes/clay/clay.js';
import type { CodeFactory } from '../codes/code.js';
import { algebraicGeometryCode } from '../codes/curve/algebraic-geometry.js';
import { lrcCode } from '../codes/lrc/lrc.js';
import { mbrCode } from '../codes/product-matrix/mbr.js';
import { msrCode } from '../codes/product-matrix/msr.js';
import { rampCode } from '../codes/product-matrix/ramp.js';
import { reedSolomonCode } from '../codes/reed-solomon/reed-solomon.js';
import type { CodeParameters, CodeSpec } from '../codes/registry.js';
import { checkChoice, expected } from '../validate.js';
import { Codec } from './codec.js';
import { type CodecOptions, type CompiledCode, compileCode } from './compiled-code.js';

const FACTORIES = {
  rs: reedSolomonCode,
  lrc: lrcCode,
  msr: msrCode,
  mbr: mbrCode,
  clay: clayCode,
  ramp: rampCode,
  ag: algebraicGeometryCode,
};

export function compileNamedCode(parameters: CodeParameters, options?: CodecOptions): CompiledCode {
  if (typeof parameters !== 'object' || parameters === null) {
    throw new TypeError(expected('the code', "an object such as { code: 'rs', n: 14, k: 10 }", parameters));
  }
  const name = checkChoice('code', parameters.code, Object.keys(FACTORIES) as CodeSpec['code'][]);
  return compileCode(FACTORIES[name] as CodeFactory<CodeParameters, CodeSpec>, parameters, options);
}

/** The codec that a spec names. This brings every code into a bundle; the named functions do not. */
export function createCodec(parameters: CodeParameters, options?: CodecOptions): Codec {
  return new Codec(compileNamedCode(parameters, options));
}
