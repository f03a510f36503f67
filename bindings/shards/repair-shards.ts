import { checkFunction, Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { ascending, without } from '../lists.js';
import { checkFlag, checkIndices } from '../validate.js';
import { openSet, type Sources } from './reading/open-set.js';
import { plainBytes, rebuild } from './rebuild.js';
import type { RepairReport, SetReport } from './reports.js';
import type { OpenSink } from './stripes/shard-writer.js';
import { scan } from './verify.js';

export interface RepairOptions extends StreamOptions {
  /** Default true: read everything first, to find damage. With false, what need not be read is trusted. */
  scan?: boolean;
  /** The shards to write, whatever their state. Default: the missing and the damaged, unless unreachable. */
  only?: readonly number[];
}

/** A shard that is out of reach may be perfectly sound, and its sink would most likely replace it. */
function inNeed({ missing, damaged, unreachable }: SetReport): number[] {
  return without([...new Set([...missing, ...damaged])], unreachable);
}

/** Rebuilds every missing and damaged shard file, byte for byte, reading as little as the code allows. */
export function repairShards(
  sources: Sources,
  openSink: OpenSink,
  options: RepairOptions = {},
): Promise<RepairReport> {
  return Job.run(async (job) => {
    job.configure(options, ['scan', 'only']);
    checkFunction('openSink', openSink);
    const scanning = checkFlag('scan', options.scan ?? true);
    const set = await openSet(job, sources);
    const { length } = set;
    const only =
      options.only === undefined ? undefined : checkIndices('only', options.only, set.copies.length);
    set.requireEnough();
    // Scanning is the first half of the progress.
    const share = scanning ? 0.5 : 0;
    const advance = (done: number): void => job.progress(Math.floor(done), length);
    const problem = scanning && (await scan(job, set, (dataEnd) => advance(share * dataEnd)));
    if (problem) throw problem;

    const repaired = ascending(only ?? inNeed(set.report()));
    const readBefore = set.bytesRead;
    let methods: string[] = [];
    if (repaired.length === 0) advance(length);
    else {
      const done = (dataEnd: number): void => advance(share * length + (1 - share) * dataEnd);
      methods = await rebuild(job, set, repaired, openSink, done);
    }
    return {
      ...set.report(),
      repaired,
      methods,
      repairBytesRead: set.bytesRead - readBefore,
      plainBytesRead: repaired.length > 0 ? plainBytes(set) : 0,
    };
  });
}
