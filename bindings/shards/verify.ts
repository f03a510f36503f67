import { ShardError } from '../errors.js';
import { Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { Decoder } from './reading/decoder.js';
import { Loader } from './reading/loader.js';
import { openSet, type Sources } from './reading/open-set.js';
import type { ShardSet } from './reading/shard-set.js';
import type { VerifyReport } from './reports.js';
import { Pipeline } from './stripes/pipeline.js';

/** Reads every byte, noting all damage. Returns why the data cannot be recovered, if it cannot. */
export async function scan(
  job: Job,
  set: ShardSet,
  done?: (dataEnd: number) => void,
): Promise<ShardError | undefined> {
  const loader = new Loader(job, set);
  const decoder = new Decoder(job, set, loader);
  let problem: ShardError | undefined;
  // Past the first problem only checksums are of interest. Errors of the job itself come up again later.
  const unlessLost = async (step: () => unknown): Promise<void> => {
    try {
      if (!problem) await step();
    } catch (error) {
      if (!(error instanceof ShardError)) throw error;
      problem ??= error;
    }
  };
  await unlessLost(() => set.requireEnough());
  await new Pipeline(job, set.layout, set, { message: true }).run(
    {
      async read(stripes) {
        // First just as decoding would read, so that the verdict is the one decoding would reach.
        await unlessLost(() => decoder.read(stripes));
        await loader.loadAll(stripes, true);
      },
      code: (stripe) => unlessLost(() => decoder.decode(stripe, true)),
      done,
    },
    { next: (stripe) => set.nextHeld(stripe) },
  );
  return problem;
}

/**
 * Reads shard files in full, and checks every checksum, the digest, and that the shards agree with each
 * other. It rejects only where it cannot tell which data they are of.
 */
export function verifyShards(sources: Sources, options: StreamOptions = {}): Promise<VerifyReport> {
  return Job.run(async (job) => {
    job.configure(options);
    const set = await openSet(job, sources);
    const problem = await scan(job, set);
    return { ...set.report(), recoverable: !problem, problem: problem?.message };
  });
}
