import type { CodeParameters, CodeSpec } from '../codes/registry.js';
import type { EngineName } from '../engine/engine.js';
import { selectEngine } from '../engine/select.js';
import { Cache } from './cache.js';
import type { Codec } from './codec.js';
import type { CompiledCode } from './compiled-code.js';
import { compileNamedCode } from './create-codec.js';

/** Each compiled code has caches of its own, so only four are kept. */
const WEIGHT = 8 * 1024 * 1024;

/** Many small files of one code should not each pay for its matrices and programs. */
const cache = /* @__PURE__ */ new Cache<{ compiled: CompiledCode; weight: number }>();

function keyOf(spec: unknown, engine: EngineName | undefined): string {
  return `${selectEngine(engine).name}${JSON.stringify(spec)}`;
}

function remember(compiled: CompiledCode): CompiledCode {
  return cache.get(keyOf(compiled.code.spec, compiled.engine.name), () => ({ compiled, weight: WEIGHT }))
    .compiled;
}

/** For a spec read from JSON. Throws `TypeError` or `RangeError` if it names no code. */
export function cachedCodeOfSpec(spec: CodeSpec, engine: EngineName | undefined): CompiledCode {
  return cache.find(keyOf(spec, engine))?.compiled ?? remember(compileNamedCode(spec, { engine }));
}

/** By its shape, as a program may hold two copies of the library. */
function isCodec(code: CodeParameters | Codec): code is Codec {
  return typeof (code as Codec)?.encode === 'function';
}

/** A caller's parameters give their spec only by being compiled, so the last are kept to compare. */
let latest: { parameters: object; compiled: CompiledCode } | undefined;

/** Whether it inherits no parameters. */
function isPlain(value: unknown): value is object {
  return Boolean(value) && Object.getPrototypeOf(value) === Object.prototype;
}

/** Never where a parameter is an array, whose contents may have changed. */
function sameParameters(known: object, given: unknown): boolean {
  if (!isPlain(given)) return false;
  const entries = Object.entries(given);
  const isKnown = ([key, value]: [string, unknown]): boolean =>
    typeof value !== 'object' && Object.hasOwn(known, key) && known[key as keyof object] === value;
  return entries.length === Object.keys(known).length && entries.every(isKnown);
}

/** For a caller's argument. */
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
