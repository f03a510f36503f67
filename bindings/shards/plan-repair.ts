import type { RepairRequest } from '../codec/compiled-code.js';
import type { ShardFilePlan } from '../format/plan-file.js';
import { Job } from '../io/job.js';
import type { ShardSource, StreamOptions } from '../io/types.js';
import { openShard } from './reading/open/open-set.js';

/**
 * Plans the repair of some shard files from helpers' payloads. The plan is plain JSON. It does not check that the
 * helpers exist or are intact. See `repairStream` for an example.
 *
 * @param source Any shard file of the set. Only its labels are read.
 * @param request The shards that are lost, and those that are available to help.
 * @throws {ShardError} `NOT_A_SHARD` or `UNSUPPORTED_FORMAT` for the source, and as `Codec.planRepair` does.
 */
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
