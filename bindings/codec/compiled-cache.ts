import type { CodeParameters, CodeSpec } from '../codes/registry.js';
import type { EngineName } from '../engine/engine.js';
import { selectEngine } from '../engine/select.js';
import { Cache } from './cache.js';
import type { Codec } from './codec.js';
import type { CompiledCode } from './compiled-code.js';
import { compileNamedCode } from './create-codec.js';

// All the other entries of the package import this file, so this line puts the entry `shardmend/codecs` into the chunk
// that they share. Otherwise it gets a chunk of its own, and each further file costs about a millisecond at start-up.
export * from './index.js';

/** The nominal weight of a compiled code. Each has caches of its own, so this lets only four be kept. */
const WEIGHT = 8 * 1024 * 1024;

/** Compiled codes, shared so that many small files of one code do not each pay for its matrices and programs. */
const cache = /* @__PURE__ */ new Cache<{ compiled: CompiledCode; weight: number }>();

function keyOf(spec: unknown, engine: EngineName | undefined): string {
  return `${selectEngine(engine).name}${JSON.stringify(spec)}`;
}

function remember(compiled: CompiledCode): CompiledCode {
  return cache.get(keyOf(compiled.code.spec, compiled.engine.name), () => ({ compiled, weight: WEIGHT }))
    .compiled;
}

/** The compiled code of a spec read from JSON. Throws `TypeError` or `RangeError` if the spec is invalid. */
export function cachedCodeOfSpec(spec: CodeSpec, engine: EngineName | undefined): CompiledCode {
  return cache.find(keyOf(spec, engine))?.compiled ?? remember(compileNamedCode(spec, { engine }));
}

/** Recognizes a codec without `instanceof`, because a program may hold two copies of the library. */
function isCodec(code: CodeParameters | Codec): code is Codec {
  return typeof (code as Codec)?.encode === 'function';
}

/** The parameters of the latest call. They cannot be looked up in the cache, whose key takes compiling to find. */
let latest: { parameters: object; compiled: CompiledCode } | undefined;

/** Whether `value` is a plain object, which cannot inherit parameters from a prototype. */
function isPlain(value: unknown): value is object {
  return Boolean(value) && Object.getPrototypeOf(value) === Object.prototype;
}

/** Whether two sets of parameters are equal. An array never counts as equal, as its contents may have changed. */
function sameParameters(known: object, given: unknown): boolean {
  if (!isPlain(given)) return false;
  const entries = Object.entries(given);
  const isKnown = ([key, value]: [string, unknown]): boolean =>
    typeof value !== 'object' && Object.hasOwn(known, key) && known[key as keyof object] === value;
  return entries.length === Object.keys(known).length && entries.every(isKnown);
}

/** The compiled code for a caller's `code` argument, which is either parameters or a codec. */
export function cachedCode(code: CodeParameters | Codec, engine: EngineName | undefined): CompiledCode {
  if (isCodec(code)) return cachedCodeOfSpec(code.spec, engine ?? code.engine);
  const { name } = selectEngine(engine);
  if (latest?.compiled.engine.name !== name || !sameParameters(latest.parameters, code)) {
    const compiled = remember(compileNamedCode(code, { engine }));
    if (!isPlain(code)) return compiled;
    latest = { compiled, parameters: { ...code } };
  }
  return latest.compiled;
}
