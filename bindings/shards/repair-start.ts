// The start of a repair, which is the same for shard files and for stores.
import type { StreamOptions } from '../io/types.js';
import { checkFlag } from '../validate.js';
import type { ShardSet } from './reading/shard-set.js';
import type { Scan } from './scan.js';

/** The options that `repairShards` and `repairStores` share. */
export interface RepairModeOptions {
  /**
   * Whether to read everything first, to find damage. Default: true. With false, only missing shards and damaged
   * labels are noticed, and the pieces that the repair reads are checked by their checksums alone.
   */
  scan?: boolean;
  /**
   * Repair the stripes that can be recovered, and keep the others as they are, instead of failing. The report
   * lists the `gaps`. It needs the scan.
   */
  partial?: boolean;
}

export type RepairMode = Readonly<Required<RepairModeOptions>>;

export function checkRepairMode(options: RepairModeOptions): RepairMode {
  const scan = checkFlag('scan', options.scan ?? true);
  const partial = checkFlag('partial', options.partial);
  if (partial && !scan) throw new RangeError('partial needs the scan, to learn which stripes are lost');
  return { scan, partial };
}

export interface RepairStart {
  /** The result of the scan, if there was one and it reached a verdict. */
  readonly scan: Scan | undefined;
  /** Reports the progress of rebuilding, given how much of the data has been covered. */
  done(dataEnd: number): void;
}

/** Scans a set if the mode asks for that, and throws unless the set is worth repairing. */
export async function startRepair(
  set: ShardSet,
  mode: RepairMode,
  onProgress: StreamOptions['onProgress'],
  runScan: (done: (dataEnd: number) => void) => Promise<Scan | undefined>,
): Promise<RepairStart> {
  const { layout } = set;
  const total = layout.userLength(set.length);
  if (mode.partial) set.requirePlausibleLength();
  else set.requireEnough();
  // The scan is the first half of the progress.
  const share = mode.scan ? 0.5 : 0;
  const advance = (done: number): void => onProgress?.({ done: Math.floor(done), total });
  const scan = mode.scan
    ? await runScan((dataEnd) => advance(share * layout.userLength(dataEnd)))
    : undefined;
  // If no stripe at all can be recovered, even a partial repair would write files and gain nothing.
  if (scan?.problem && !(mode.partial && scan.anyRecovered)) throw scan.problem;
  if (scan?.dispute) throw scan.dispute;
  return { scan, done: (dataEnd) => advance(share * total + (1 - share) * layout.userLength(dataEnd)) };
}
