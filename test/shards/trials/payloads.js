import assert from 'node:assert/strict';
import { memorySinks, payloadsFor, same } from '../support.js';
import { checkSinks, outcome } from './checks.js';
import { DAMAGE } from './damage.js';

/** One helper's shard, or its payload, is damaged on the way. */
export async function payloadTrial(library, set, random) {
  const { files, engine, codec, shape, others } = set;
  const lost = random.sample([...files.keys()], 1 + random.below(Math.min(2, codec.tolerance)));
  const options = { engine, allowDisclosure: true };
  const plan = await library.planShardRepair(files[0], { lost, allowDisclosure: true });
  const victim = random.below(plan.helpers.length);
  const damage = (bytes) => random.pick(DAMAGE)(bytes, random, shape, others);
  const { index } = plan.helpers[victim];
  const inShard = random.below(2) === 0;
  const shards = inShard ? files.with(index, damage(files[index])) : files;
  const payloads = await outcome(library, !inShard, () => payloadsFor(library, plan, shards, options));
  if (!payloads) return 'refused';
  const given = inShard ? payloads : payloads.with(victim, damage(payloads[victim]));
  const untouched = same(given[victim], payloads[victim]);
  const { sinks, open } = memorySinks();
  const streams = given.map((payload) => (random.below(2) === 0 ? payload : [payload]));
  const report = await outcome(library, untouched, () =>
    library.repairStream(plan, streams, open, { engine }),
  );
  assert.equal(Boolean(report), untouched);
  checkSinks(sinks, files, report);
  return report ? 'recovered' : 'refused';
}
