// The two steps of a cheap repair of bare shards: `assist` on each helper, then `repair` on the repairer.
import { checkConsent, type RepairPlan } from '../repair/plan.js';
import { regionsSent } from '../repair/planner.js';
import { checkArray, checkData, checkInteger, checkKeys } from '../validate.js';
import type { CompiledCode, DisclosureOptions } from './compiled-code.js';
import { outputArray, outputList } from './out.js';
import type { Data } from './shards.js';

export function assist(
  compiled: CompiledCode,
  plan: RepairPlan,
  index: number,
  given: Data,
  options: DisclosureOptions & { out?: Uint8Array },
): Uint8Array {
  const { code, engine, programs } = compiled;
  checkKeys('options', options, ['allowDisclosure', 'out']);
  const checked = compiled.checkPlan(plan);
  checkConsent(code, checked, options.allowDisclosure);
  const { helpers, regionsPerShard } = checked.scheme;
  checkInteger('index', index, 0, code.n - 1);
  const position = helpers.findIndex((helper) => helper.index === index);
  if (position < 0) throw new RangeError(`index must be one of the plan's helpers, got ${index}`);
  const shard = checkData('shard', given);
  compiled.pieceSize(shard.length);
  const regionSize = Math.ceil(shard.length / regionsPerShard);
  const payload = outputArray(options.out, regionsSent(helpers[position]) * regionSize, [shard]);
  engine.run(programs.assist(checked, position), [shard], [payload], regionSize);
  return payload;
}

export function repair(
  compiled: CompiledCode,
  plan: RepairPlan,
  given: readonly Data[],
  shardSize: number,
  out: readonly Uint8Array[] | undefined,
): Uint8Array[] {
  const { engine, programs } = compiled;
  const checked = compiled.checkPlan(plan);
  const { helpers, regionsPerShard } = checked.scheme;
  compiled.pieceSize(checkInteger('shardSize', shardSize, 0));
  const regionSize = Math.ceil(shardSize / regionsPerShard);
  checkArray('payloads', given, helpers.length);
  const payloads = helpers.map((helper, at) =>
    checkData(`payloads[${at}], from shard ${helper.index},`, given[at], regionsSent(helper) * regionSize),
  );
  const rebuilt = outputList(out, checked.plan.lost.length, shardSize, payloads);
  engine.run(programs.repair(checked), payloads, rebuilt, regionSize);
  return rebuilt;
}
