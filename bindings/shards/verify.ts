import type { ShardError } from '../errors.js';
import { Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { Decoder, lossOfShares } from './reading/decoder.js';
import { Loader } from './reading/loader.js';
import { openSet, type Sources } from './reading/open-set.js';
import { ScanRecord } from './reading/scan-record.js';
import type { ShardCopy } from './reading/shard-copy.js';
import type { ShardSet } from './reading/shard-set.js';
import { Survival, withSurvival } from './reading/survival.js';
import type { Gap, VerifyReport } from './reports.js';
import { Pipeline } from './stripes/pipeline.js';

export interface Scan {
  /** Why the data cannot be recovered, if it cannot. */
  readonly problem: ShardError | undefined;
  readonly survivingBytes: number;
  /** Whether some stripe is not lost. */
  readonly anyRecovered: boolean;
  /** With `partial`. */
  readonly gaps: Gap[];
  /** With `partial`: the shards whose files may hold more of a lost stripe than a rebuilt file would. */
  readonly irreplaceable: ReadonlySet<number>;
}

/** Whether a bad block of this shard, copied as it stands, is all that its files have of it. */
function copiesFaithfully(copies: readonly ShardCopy[]): boolean {
  return copies.length <= 1 && !copies.some((copy) => copy.slipped || copy.file.readError);
}

/** Reads every byte, noting all damage. For a `partial` repair, a stripe is lost unless its shards can be rebuilt. */
export async function scan(
  job: Job,
  set: ShardSet,
  done?: (dataEnd: number) => void,
  partial = false,
): Promise<Scan> {
  const loader = new Loader(job, set);
  const decoder = new Decoder(job, set, loader, { pastLosses: true });
  const survival = new Survival(set, { offset: 0, length: set.length }, partial);
  const short = set.shortage();
  const record = new ScanRecord(set.copies);
  let anyRecovered = false;
  const inLostStripes = new Set<number>();
  await new Pipeline(job, set.layout, set, { message: true }).run(
    {
      async read(stripes) {
        // First just as decoding would read, so that the verdict is the one decoding would reach.
        await decoder.read(stripes);
        await loader.loadAll(stripes, true);
      },
      async code(stripe) {
        const state = loader.stateOf(stripe);
        const rescue = decoder.decode(stripe, true);
        // A rescue may read anew, and may leave out pieces that pass their checksums.
        if (!rescue) record.noteChecked(state);
        const dataLoss = await rescue;
        const shardLoss = dataLoss ?? lossOfShares(set, state);
        const loss = partial ? shardLoss : dataLoss;
        survival.add(state, loss);
        anyRecovered ||= !loss;
        if (!shardLoss) record.mendable.add(stripe.place.number);
        for (const [index, units] of loss && partial ? state.lacking().entries() : [])
          if (units.length > 0 || loss?.misled) inLostStripes.add(index);
      },
      done,
    },
    { next: (stripe) => set.nextHeld(stripe) },
  );
  set.scanned = record;
  const problem = short ?? survival.problem;
  return {
    problem: problem && withSurvival(problem, survival.bytes, set.length, set.length),
    survivingBytes: survival.bytes,
    anyRecovered,
    gaps: partial ? survival.gaps() : [],
    irreplaceable: new Set([...inLostStripes].filter((index) => !copiesFaithfully(set.copies[index]))),
  };
}

/**
 * Reads shard files in full, and checks every checksum, the digest, and that the shards agree with each
 * other. It rejects only where it cannot tell which data they are of.
 */
export function verifyShards(sources: Sources, options: StreamOptions = {}): Promise<VerifyReport> {
  return Job.run(async (job) => {
    job.configure(options);
    const set = await openSet(job, sources);
    const { problem, survivingBytes } = await scan(job, set);
    return { ...set.report(), recoverable: !problem, problem: problem?.message, survivingBytes };
  });
}
