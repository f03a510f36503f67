import { checkFunction, Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { ascending, without } from '../lists.js';
import { checkIndices } from '../validate.js';
import { openSet, type Sources } from './reading/open/open-set.js';
import { ScanRecord } from './reading/scan-record.js';
import { plainBytes, rebuild } from './rebuild.js';
import { checkRepairMode, type RepairModeOptions, startRepair } from './repair-start.js';
import type { RepairReport, SetReport } from './reports.js';
import { scan } from './scan.js';
import type { OpenSink } from './stripes/shard-writer.js';

/** The options of `repairShards`. */
export interface RepairOptions extends StreamOptions, RepairModeOptions {
  /** The shards to write, whatever their state. Default: the missing and the damaged, unless they are unreachable. */
  only?: readonly number[];
}

/** A shard that is unreachable is left out: it may be perfectly sound, and its sink would most likely replace it. */
function shardsToRepair({ missing, damaged, unreachable }: SetReport): number[] {
  return without([...new Set([...missing, ...damaged])], unreachable);
}

/**
 * Rebuilds every missing and damaged shard file, byte for byte, reading as little as the code allows. The sources
 * are not changed: each rebuilt file goes to a sink from `openSink`. The sinks are closed on success, and aborted
 * on any failure. A sink must not overwrite a source before it is closed, as damaged files are read too.
 *
 * With `scan: false`, damage inside the files is not looked for, and the digest is not checked.
 *
 * @param sources The shard files of one set, in any order. `null` and `undefined` are skipped.
 * @throws {ShardError} As for `join`, if some stripe cannot be recovered and `partial` is not set.
 * @example
 * ```js
 * import { repairShards, split } from 'shardmend';
 * import { fileSink } from 'shardmend/node';
 *
 * const files = await split(new Uint8Array(10_000), { code: 'clay', n: 6, k: 4 });
 * const report = await repairShards(files.slice(1), (index) => fileSink(`data.${index}.shard`));
 * console.log(report.repaired); // [ 0 ]
 * ```
 */
export function repairShards(
  sources: Sources,
  openSink: OpenSink,
  options: RepairOptions = {},
): Promise<RepairReport> {
  return Job.run(async (job) => {
    job.configure(options, ['scan', 'only', 'partial']);
    checkFunction('openSink', openSink);
    const mode = checkRepairMode(options);
    const { partial } = mode;
    const set = await openSet(job, sources);
    const only =
      options.only === undefined ? undefined : checkIndices('only', options.only, set.copies.length);
    const record = mode.scan ? new ScanRecord(set.copies) : undefined;
    const { scan: found, done } = await startRepair(
      set,
      mode,
      (progress) => job.progress(progress.done, progress.total),
      (done) => scan(job, set, { done, partial, record }),
    );

    const repaired = ascending(
      only ?? without(shardsToRepair(set.report()), [...(found?.irreplaceable ?? [])]),
    );
    const readBefore = set.bytesRead;
    let methods: string[] = [];
    if (repaired.length === 0) done(set.length);
    else methods = await rebuild(job, set, repaired, openSink, { done, partial, record });
    return {
      ...set.report(),
      ...(partial && { gaps: found?.gaps }),
      repaired,
      methods,
      repairBytesRead: set.bytesRead - readBefore,
      plainBytesRead: repaired.length > 0 ? plainBytes(set) : 0,
    };
  });
}
