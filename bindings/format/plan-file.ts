import { cachedCodeOfSpec } from '../codec/compiled-cache.js';
import type { CompiledCode } from '../codec/compiled-code.js';
import type { EngineName } from '../engine/engine.js';
import { selectEngine } from '../engine/select.js';
import { type CheckedPlan, invalidPlan, type RepairPlan } from '../repair/plan.js';
import { asBytes, expected, messageOf } from '../validate.js';
import { decodeText } from './text.js';

/** A repair plan tied to one set of shard files. */
export interface ShardFilePlan extends RepairPlan {
  /** The id of the set that the plan repairs. */
  set: string;
}

/** Room for the largest plan, of 65,536 shards, indented and saved as UTF-16. */
const MAX_PLAN_BYTES = 16 * 1024 * 1024;

/** Checks an untrusted plan, and returns its compiled code and repair scheme. Throws `INVALID_PLAN`. */
export function checkFilePlan(
  plan: ShardFilePlan,
  engine: EngineName | undefined,
): { compiled: CompiledCode; checked: CheckedPlan; set: string } {
  const { name } = selectEngine(engine);
  if (typeof plan !== 'object' || plan === null || Array.isArray(plan)) {
    throw invalidPlan(expected('it', 'an object', plan));
  }
  const { set, spec } = plan;
  if (typeof set !== 'string' || !/^[0-9a-f]{32}$/.test(set)) {
    throw invalidPlan(expected('set', 'the id of a set of shard files', set));
  }
  let compiled: CompiledCode;
  try {
    compiled = cachedCodeOfSpec(spec, name);
  } catch (cause) {
    throw invalidPlan(`its spec names no code: ${messageOf(cause)}`, cause);
  }
  return { compiled, checked: compiled.checkPlan(plan), set };
}

/**
 * Reads a plan that `planShardRepair` made and that was saved as JSON. The plan is made again from its request and
 * compared, so an edited plan is refused. Whether its set exists is not checked.
 *
 * @param saved The JSON, as text or as bytes in UTF-8 or UTF-16, with or without a byte order mark.
 * @throws {ShardError} `INVALID_PLAN` if it is not JSON, is over 16 MiB, or is no plan of this library.
 * @throws {TypeError} If `saved` is neither text nor bytes.
 */
export function parsePlan(saved: string | Uint8Array | ArrayBuffer): ShardFilePlan {
  const text = typeof saved === 'string' ? saved : asBytes('text', saved);
  if (text === undefined) throw new TypeError(expected('text', 'a string or a Uint8Array', saved));
  if (text.length > MAX_PLAN_BYTES)
    throw invalidPlan(`it is longer than the limit of ${MAX_PLAN_BYTES} bytes`);
  // `trim` also removes a byte order mark.
  const json = (typeof text === 'string' ? text : decodeText(text)).trim();
  let plan: ShardFilePlan;
  try {
    plan = JSON.parse(json);
  } catch (cause) {
    throw invalidPlan(json === '' ? 'it is empty' : 'it is not JSON', cause);
  }
  const { checked, set } = checkFilePlan(plan, undefined);
  return { set, ...JSON.parse(JSON.stringify(checked.plan)) };
}
