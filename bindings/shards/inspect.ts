import type { ShardInfo } from '../format/info.js';
import { formatVersion } from '../format/label.js';
import { Job } from '../io/job.js';
import type { ShardSource, StreamOptions } from '../io/types.js';
import { openShard } from './reading/open/open-set.js';

/**
 * Reads what the header and trailer of one shard file say. The rest of the file is not checked, and no key is needed.
 * Nothing here is authenticated: whoever holds the file could have written any of it.
 *
 * @throws `ShardError` with `NOT_A_SHARD`, or `UNSUPPORTED_FORMAT` if a later shardmend wrote the file.
 * @example
 * ```js
 * import { inspectShard, split } from 'shardmend';
 *
 * const files = await split(new Uint8Array(1000), { code: 'rs', n: 6, k: 4 });
 * const { index, byteLength, encrypted } = await inspectShard(files[2]);
 * console.log(index, byteLength, encrypted); // 2 1000 false
 * ```
 */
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
