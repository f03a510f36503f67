import type { BigIntStats } from 'node:fs';
import { cachedCodeOfSpec } from '../codec/compiled-cache.js';
import { parsePlan, type ShardFilePlan } from '../index.js';
import type { Arguments, Flag } from './arguments.js';
import { readWhole } from './inputs.js';

/** Stops an endless input. It is above the limit of `parsePlan`, so that the refusal comes with that function's message. */
const READ_LIMIT = 2 ** 24;

export const PLAN_FLAG: Flag = {
  value: 'FILE',
  help: 'the plan that "shardmend plan" wrote; - is standard input',
};

/** Reads the plan that --plan names. `secret` says whether the plan's code hides the data. */
export async function readPlan(
  given: Arguments,
): Promise<{ plan: ShardFilePlan; stats: BigIntStats; secret: boolean }> {
  const { bytes, stats } = await readWhole(given.required('plan', '--plan FILE'), READ_LIMIT);
  const plan = parsePlan(bytes);
  return { plan, stats, secret: cachedCodeOfSpec(plan.spec, undefined).code.secrecy !== undefined };
}
