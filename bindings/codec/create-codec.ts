// Codes by name, for specs that are known only at run time.
import { type CodeParameters, FAMILIES } from '../codes/registry.js';
import { checkChoice, expected } from '../validate.js';
import { Codec } from './codec.js';
import { type CodecOptions, type CompiledCode, compileCode } from './compiled-code.js';

export function compileNamedCode(parameters: CodeParameters, options?: CodecOptions): CompiledCode {
  if (typeof parameters !== 'object' || parameters === null) {
    throw new TypeError(expected('the code', "an object such as { code: 'rs', n: 14, k: 10 }", parameters));
  }
  const names = FAMILIES.map(({ name }) => name);
  const { create } = FAMILIES[names.indexOf(checkChoice('code', parameters.code, names))];
  return compileCode(create, parameters, options);
}

/** The codec that a spec names. This brings every code into a bundle; the named functions do not. */
export function createCodec(parameters: CodeParameters, options?: CodecOptions): Codec {
  return new Codec(compileNamedCode(parameters, options));
}
