import { selectEngine } from '../engine/select.js';
import { checkFunction, Job, type Write } from '../io/job.js';
import type { Sink, StreamOptions } from '../io/types.js';
import { checkSpan, decode, partIn, type Span } from './decode.js';
import { quickJoin } from './quick-join.js';
import { DECODING_GRACE } from './reading/errands.js';
import { openSet, type Sources } from './reading/open-set.js';
import type { SetReport } from './reports.js';
import type { Stages } from './stripes/pipeline.js';
import type { RunThreads } from './threads/shared-state.js';

export interface JoinStreamOptions extends StreamOptions {
  /** The first byte wanted. Default: 0. */
  offset?: number;
  /** How many bytes are wanted. Default: all the rest. They must lie within the data. */
  length?: number;
}

export interface JoinOptions extends JoinStreamOptions {
  /** Told, on success, which shards were missing or damaged. */
  onReport?: (report: SetReport) => void;
}

const SPAN_KEYS = ['offset', 'length'];

function writerOf(span: Span, write: Write): Stages['write'] {
  return (stripes) => {
    const chunks = stripes.map((stripe) => partIn(span, stripe)).filter((chunk) => chunk.length > 0);
    return chunks.length > 0 ? write(chunks) : undefined;
  };
}

/**
 * Decodes shard files, in any order, into a sink, in constant memory. It reads only what it needs, and
 * no byte reaches the sink before the digest has confirmed it.
 */
export function joinStream(
  sources: Sources,
  sink: Sink,
  options: JoinStreamOptions = {},
): Promise<SetReport> {
  return joinWithThreads(undefined, sources, sink, options);
}

/** `joinStream`, from where threads leave off. They are used only for the whole of an untroubled set. */
export function joinWithThreads(
  runThreads: RunThreads | undefined,
  sources: Sources,
  sink: Sink,
  options: JoinStreamOptions,
): Promise<SetReport> {
  return Job.run(async (job) => {
    const write = job.output('sink', sink);
    job.configure(options, SPAN_KEYS);
    const set = await openSet(job, sources, DECODING_GRACE);
    const span = checkSpan(set, options.offset, options.length);
    const suited = span.length === set.length && set.untroubled;
    const threaded = suited ? await runThreads?.(job, set.layout, set.length) : undefined;
    await decode(job, set, span, writerOf(span, write), threaded);
    return { ...set.report(), bytesRead: set.bytesRead + (threaded?.bytesRead ?? 0) };
  });
}

/** The data, from enough of its shard files in any order. Damage is worked around where it can be. */
export function join(sources: Sources, options: JoinOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
  return Job.run(async (job) => {
    job.configure(options, [...SPAN_KEYS, 'onReport']);
    if (options.onReport !== undefined) checkFunction('onReport', options.onReport);
    const { offset, length, onReport, onProgress } = options;
    const plain = [offset, length, onReport, onProgress].every((option) => option === undefined);
    const quick = plain && quickJoin(sources, selectEngine(job.engine));
    if (quick) return quick;
    const set = await openSet(job, sources, DECODING_GRACE);
    const span = checkSpan(set, options.offset, options.length);
    const data = new Uint8Array(span.length);
    await decode(job, set, span, writerOf(span, job.outputToMemory(data)));
    options.onReport?.(set.report());
    return data;
  });
}
