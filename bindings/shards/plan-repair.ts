import type { RepairRequest } from '../codec/compiled-code.js';
import type { ShardFilePlan } from '../format/plan-file.js';
import { Job } from '../io/job.js';
import type { ShardSource, StreamOptions } from '../io/types.js';
import { openShard } from './reading/open/open-set.js';

/** A plan for the set that `source` belongs to. Any of its shards will do, and only its ends are read. */
export function planShardRepair(
  source: ShardSource,
  request: RepairRequest,
  options: StreamOptions = {},
): Promise<ShardFilePlan> {
  return Job.run(async (job) => {
    job.configure(options);
    const { layout } = await openShard(job, source);
    return { set: layout.set, ...layout.compiled.planRepair(request) };
  });
}
