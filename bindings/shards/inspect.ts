import type { ShardInfo } from '../format/info.js';
import { formatVersion } from '../format/label.js';
import { Job } from '../io/job.js';
import type { ShardSource, StreamOptions } from '../io/types.js';
import { openShard } from './reading/open/open-set.js';

/** What one shard file says of itself. Only its ends are read. */
export function inspectShard(source: ShardSource, options: StreamOptions = {}): Promise<ShardInfo> {
  return Job.run(async (job) => {
    // `sources.map(inspectShard)` passes an index.
    job.configure(typeof options === 'number' ? {} : options);
    const { layout, byteLength, index } = await openShard(job, source);
    const info =
      byteLength === undefined
        ? { ...layout.describe(), byteLength, fileSize: undefined }
        : layout.info(byteLength);
    return { formatVersion: formatVersion(layout.envelope?.encryption), ...info, index };
  });
}
