// The scan: reading every byte of a set, for `verifyShards` and as the first half of a repair.
import type { ShardError } from '../errors.js';
import type { Job } from '../io/job.js';
import { sum } from '../lists.js';
import { disputeIn } from './encryption/tampering.js';
import { Loader } from './reading/fetch/loader.js';
import { GapTracker, withSurvivingBytes } from './reading/gap-tracker.js';
import type { Outcome } from './reading/outcome.js';
import type { ScanRecord } from './reading/scan-record.js';
import type { ShardSet } from './reading/shard-set.js';
import { StripeReader } from './reading/stripe-reader.js';
import type { Gap } from './reports.js';
import { Pipeline } from './stripes/pipeline.js';
import type { Stripe } from './stripes/stripe.js';

export interface ScanOptions {
  /** Is told how much of the data has been scanned. Default: that is reported as the job's progress. */
  readonly done?: (dataEnd: number) => void;
  /** For a partial repair: gaps are listed, and a stripe counts as lost unless its shards can be rebuilt. */
  readonly partial?: boolean;
  /** Is filled in for a repair that follows. */
  readonly record?: ScanRecord;
}

export interface Scan {
  /** Why the data cannot be recovered, if it cannot. */
  readonly problem: ShardError | undefined;
  /** Why the set must not be repaired although it may be recoverable, if that is so. */
  readonly dispute?: ShardError;
  /** In the user's bytes, as are the gaps. */
  readonly survivingBytes: number;
  /** Whether at least one stripe is not lost. */
  readonly anyRecovered: boolean;
  /** With `partial`: where data is lost. */
  readonly gaps: Gap[];
  /** With `partial`: the shards whose files may hold more of a lost stripe than a rebuilt file would. */
  readonly irreplaceable: ReadonlySet<number>;
}

/** Whether copying this shard's bad blocks as they stand would keep all that its files have of them. */
function copiesFaithfully({ copies, shifts }: ShardSet, index: number): boolean {
  return (
    copies[index].length <= 1 && !copies[index].some((copy) => shifts.hasShifted(copy) || copy.file.readError)
  );
}

/** Reads every copy of every shard, cross-checks each stripe, and notes all damage in the set's ledger. */
export async function scan(
  job: Job,
  set: ShardSet,
  { done, partial = false, record }: ScanOptions = {},
): Promise<Scan> {
  const reader = new StripeReader(job, set, new Loader(job, set), {
    allowLosses: true,
    crossCheck: 'copies',
    record,
  });
  const { envelope } = set.layout;
  const listGaps = partial || envelope !== undefined;
  const gaps = new GapTracker(set, { offset: 0, length: set.length }, { listGaps });
  let dispute: ShardError | undefined;
  const shortage = set.shortage();
  let anyRecovered = false;
  const badInLostStripes = new Set<number>();
  const settle = (stripe: Stripe, { dataLoss, shardLoss, silentlyCorrupt = [] }: Outcome): void => {
    dispute ??= disputeIn(set, stripe.extent.number, silentlyCorrupt);
    const loss = partial ? shardLoss : dataLoss;
    gaps.add(stripe, loss);
    anyRecovered ||= !loss;
    if (!shardLoss) record?.noteRebuildable(stripe.extent.number);
    if (!loss || !partial) return;
    for (const [index, units] of loss.pieces.lacking.entries())
      if (units.length > 0 || loss.checksumsUntrusted) badInLostStripes.add(index);
  };
  await new Pipeline(job, set.layout, set, { message: true }).run(
    {
      read: (stripes) => reader.read(stripes),
      code: async (stripe) => settle(stripe, await reader.decode(stripe)),
      done,
    },
    { next: (stripe) => set.nextHeld(stripe) },
  );
  const length = set.layout.userLength(set.length);
  const lost = envelope?.dataLostWith(gaps.gaps(), set.length);
  const survivingBytes = lost ? length - sum(lost.map((gap) => gap.length)) : gaps.survivingBytes;
  const problem = shortage ?? gaps.problem;
  return {
    problem: problem && withSurvivingBytes(problem, survivingBytes, length, length),
    dispute,
    survivingBytes,
    anyRecovered,
    gaps: partial ? (lost ?? gaps.gaps()) : [],
    irreplaceable: new Set([...badInLostStripes].filter((index) => !copiesFaithfully(set, index))),
  };
}
