import { checkFunction, Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { ascending, without } from '../lists.js';
import { checkFlag, checkIndices } from '../validate.js';
import { openSet, type Sources } from './reading/open-set.js';
import { plainBytes, rebuild } from './rebuild.js';
import type { RepairReport, SetReport } from './reports.js';
import type { OpenSink } from './stripes/shard-writer.js';
import { type Scan, scan } from './verify.js';

export interface RepairOptions extends StreamOptions {
  /** Default true: read everything first, to find damage. With false, what need not be read is trusted. */
  scan?: boolean;
  /** The shards to write, whatever their state. Default: the missing and the damaged, unless unreachable. */
  only?: readonly number[];
  /** Mend the stripes that can be mended, and keep the others as they are. The report lists the `gaps`. */
  partial?: boolean;
}

/** A shard that is out of reach may be perfectly sound, and its sink would most likely replace it. */
function inNeed({ missing, damaged, unreachable }: SetReport): number[] {
  return without([...new Set([...missing, ...damaged])], unreachable);
}

export function checkPartial(partial: unknown, scanning: boolean): boolean {
  if (!checkFlag('partial', partial)) return false;
  if (!scanning) throw new RangeError('partial needs the scan, to learn which stripes are lost');
  return true;
}

/** For a set with a problem. Where no stripe can be recovered, files would be written with nothing gained. */
export function isWorthMending({ anyRecovered }: Scan, partial: boolean): boolean {
  return partial && anyRecovered;
}

/** Rebuilds every missing and damaged shard file, byte for byte, reading as little as the code allows. */
export function repairShards(
  sources: Sources,
  openSink: OpenSink,
  options: RepairOptions = {},
): Promise<RepairReport> {
  return Job.run(async (job) => {
    job.configure(options, ['scan', 'only', 'partial']);
    checkFunction('openSink', openSink);
    const scanning = checkFlag('scan', options.scan ?? true);
    const partial = checkPartial(options.partial, scanning);
    const set = await openSet(job, sources);
    const { length } = set;
    const only =
      options.only === undefined ? undefined : checkIndices('only', options.only, set.copies.length);
    if (partial) set.requirePlausible();
    else set.requireEnough();
    // Scanning is the first half of the progress.
    const share = scanning ? 0.5 : 0;
    const advance = (done: number): void => job.progress(Math.floor(done), length);
    const found = scanning ? await scan(job, set, (dataEnd) => advance(share * dataEnd), partial) : undefined;
    if (found?.problem && !isWorthMending(found, partial)) throw found.problem;

    const repaired = ascending(only ?? without(inNeed(set.report()), [...(found?.irreplaceable ?? [])]));
    const readBefore = set.bytesRead;
    let methods: string[] = [];
    if (repaired.length === 0) advance(length);
    else {
      const done = (dataEnd: number): void => advance(share * length + (1 - share) * dataEnd);
      methods = await rebuild(job, set, repaired, openSink, done, partial);
    }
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
