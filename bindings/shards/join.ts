import { DigestChain } from '../format/digest.js';
import { checkFunction, Job, type Write } from '../io/job.js';
import type { Sink, StreamOptions } from '../io/types.js';
import { Decoder } from './reading/decoder.js';
import { Loader } from './reading/loader.js';
import { openSet, type Sources } from './reading/open-set.js';
import type { ShardSet } from './reading/shard-set.js';
import type { SetReport } from './reports.js';
import { dataOf, Pipeline } from './stripes/pipeline.js';
import type { RunThreads, ThreadsResult } from './threads/shared-state.js';

export interface JoinOptions extends StreamOptions {
  /** Told, on success, which shards were missing or damaged. */
  onReport?: (report: SetReport) => void;
}

function decode(job: Job, set: ShardSet, write: Write, threaded?: ThreadsResult): Promise<void> {
  const decoder = new Decoder(job, set, new Loader(job, set), new DigestChain(set.layout, threaded?.digest));
  return new Pipeline(job, set.layout, set, { message: true }).run(
    {
      read: (stripes) => decoder.read(stripes),
      code: (stripe) => decoder.decode(stripe),
      async write(stripes) {
        const chunks = stripes.map(dataOf);
        if (chunks[0].length > 0) await write(chunks);
      },
    },
    (stripe) => Math.max(stripe, threaded?.stripes ?? 0),
  );
}

/**
 * Decodes shard files, in any order, into a sink, in constant memory. It reads only what it needs, and
 * no byte reaches the sink before the digest has confirmed it.
 */
export function joinStream(sources: Sources, sink: Sink, options: StreamOptions = {}): Promise<SetReport> {
  return joinWithThreads(undefined, sources, sink, options);
}

/** `joinStream`, from where threads leave off. */
export function joinWithThreads(
  runThreads: RunThreads | undefined,
  sources: Sources,
  sink: Sink,
  options: StreamOptions,
): Promise<SetReport> {
  return Job.run(async (job) => {
    const write = job.output('sink', sink);
    job.configure(options);
    const set = await openSet(job, sources);
    set.requireEnough();
    const threaded = set.damaged().length === 0 ? await runThreads?.(job, set.layout, set.length) : undefined;
    await decode(job, set, write, threaded);
    return { ...set.report(), bytesRead: set.bytesRead + (threaded?.bytesRead ?? 0) };
  });
}

/** The data, from enough of its shard files in any order. Damage is worked around where it can be. */
export function join(sources: Sources, options: JoinOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
  return Job.run(async (job) => {
    job.configure(options, ['onReport']);
    if (options.onReport !== undefined) checkFunction('onReport', options.onReport);
    const set = await openSet(job, sources);
    set.requireEnough();
    const data = new Uint8Array(set.length);
    await decode(job, set, job.outputToMemory(data));
    options.onReport?.(set.report());
    return data;
  });
}
