import { Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { openSet, type Sources } from './reading/open/open-set.js';
import type { VerifyReport } from './reports.js';
import { scan } from './scan.js';

/**
 * Reads shard files in full, and checks every checksum, the digest, and that the shards agree with each other.
 * Damage is no error: it is in the report, and `recoverable` says whether all the data can still be decoded.
 * Nothing is written. It does not check that the data is what you meant to store, or the newest version of it.
 *
 * @param sources The shard files of one set, in any order. `null` and `undefined` are skipped.
 * @throws {ShardError} Only if it cannot tell which data the files belong to: `TOO_FEW_SHARDS` if none is given,
 *   `NOT_A_SHARD`, `MIXED_SETS`, `UNSUPPORTED_FORMAT`, or `DAMAGED_SHARD` if every file has lost its end.
 * @example
 * ```js
 * import { split, verifyShards } from 'shardmend';
 *
 * const files = await split(new Uint8Array(10_000), { code: 'rs', n: 6, k: 4 });
 * files[2][500] ^= 1;
 * const { recoverable, damaged } = await verifyShards(files);
 * console.log(recoverable, damaged); // true [ 2 ]
 * ```
 */
export function verifyShards(sources: Sources, options: StreamOptions = {}): Promise<VerifyReport> {
  return Job.run(async (job) => {
    job.configure(options);
    const set = await openSet(job, sources);
    const { problem, survivingBytes } = await scan(job, set);
    return { ...set.report(), recoverable: !problem, problem: problem?.message, survivingBytes };
  });
}
