// Codes by name, for specs that are known only at run time.
import { type CodeParameters, FAMILIES } from '../codes/registry.js';
import { checkChoice, expected } from '../validate.js';
import { Codec } from './codec.js';
import { type CodecOptions, type CompiledCode, compileCode } from './compiled-code.js';

/** Validates `parameters` and compiles the code that `parameters.code` names. */
export function compileNamedCode(parameters: CodeParameters, options?: CodecOptions): CompiledCode {
  if (typeof parameters !== 'object' || parameters === null) {
    throw new TypeError(expected('the code', "an object such as { code: 'rs', n: 14, k: 10 }", parameters));
  }
  const names = FAMILIES.map(({ name }) => name);
  const { create } = FAMILIES[names.indexOf(checkChoice('code', parameters.code, names))];
  return compileCode(create, parameters, options);
}

/**
 * Creates the codec of any code, chosen by name at run time. Importing this function brings every code into a
 * bundle, whereas `reedSolomon` and the other named functions each bring only their own.
 *
 * @param parameters - The name of the code in `code` (`rs`, `rs16`, `lrc`, `clay`, `msr`, `mbr`, `ramp` or `ag`)
 * and that code's parameters. The `spec` of a codec is such an object.
 * @throws `TypeError` or `RangeError` for an unknown code or parameter, or a shape beyond the code's limits.
 * @throws `ShardError` `ENGINE_UNAVAILABLE` if `options.engine` cannot run here.
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { clay, createCodec } from 'shardmend';
 *
 * const saved = JSON.stringify(clay({ n: 6, k: 4 }).spec);
 * assert.equal(createCodec(JSON.parse(saved)).tolerance, 2);
 * ```
 */
export function createCodec(parameters: CodeParameters, options?: CodecOptions): Codec {
  return new Codec(compileNamedCode(parameters, options));
}
