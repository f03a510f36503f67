import { ShardError } from '../errors.js';
import { checkChoice } from '../validate.js';
import type { Engine, EngineName } from './engine.js';
import { createJsEngine } from './js-engine.js';
import { WasmEngine } from './wasm-engine.js';

const FASTEST_FIRST: readonly EngineName[] = ['relaxed-simd', 'simd', 'js'];

/** Each engine starts once, on first use, and all codecs share it. A failure is remembered too. */
const started: Partial<Record<EngineName, { engine?: Engine; failure?: unknown }>> = {};

function start(name: EngineName): { engine?: Engine; failure?: unknown } {
  try {
    started[name] ??= { engine: name === 'js' ? createJsEngine() : new WasmEngine(name) };
  } catch (failure) {
    started[name] = { failure };
  }
  return started[name];
}

/**
 * The engines that can run here, fastest first. The list always ends with `js`. A codec uses the first, unless its
 * `engine` option names another. This call starts every engine, to see whether it works.
 *
 * @example
 * ```js
 * import { availableEngines, reedSolomon } from 'shardmend';
 *
 * const engine = availableEngines().at(-1);
 * console.log(reedSolomon({ n: 6, k: 4 }, { engine }).engine); // js
 * ```
 */
export function availableEngines(): EngineName[] {
  return FASTEST_FIRST.filter((name) => start(name).engine);
}

/** The engine with this name, or by default the fastest. Throws `ENGINE_UNAVAILABLE` if the named one cannot run. */
export function selectEngine(name?: EngineName): Engine {
  const chosen = name === undefined ? FASTEST_FIRST.find((candidate) => start(candidate).engine) : name;
  const { engine, failure } = start(checkChoice('engine', chosen, FASTEST_FIRST));
  if (engine) return engine;
  const available = availableEngines();
  throw new ShardError(
    'ENGINE_UNAVAILABLE',
    `the ${name} engine cannot run here (${failure}); available: ${available.join(', ')}`,
    { engine: name, available },
    { cause: failure },
  );
}
