import { totalLength } from '../bytes.js';
import { selectEngine } from '../engine/select.js';
import { ShardError } from '../errors.js';
import { checkFunction, Job, type Write } from '../io/job.js';
import type { Sink, StreamOptions } from '../io/types.js';
import { checkFlag } from '../validate.js';
import { decode, measureLoss, partIn, type Span, spanOf } from './decode.js';
import { quickJoin } from './quick-join.js';
import { DECODING_GRACE } from './reading/fetch/hedged-reads.js';
import { GapTracker } from './reading/gap-tracker.js';
import { openSet, type Sources } from './reading/open/open-set.js';
import type { ShardSet } from './reading/shard-set.js';
import type { SetReport } from './reports.js';
import type { Stages } from './stripes/pipeline.js';
import type { RunThreads, ThreadsResult } from './threads/shared-state.js';

/** The options of `joinStream`. */
export interface JoinStreamOptions extends StreamOptions {
  /** The first byte wanted. Default: 0. */
  offset?: number;
  /** How many bytes are wanted. Default: all the rest. They must lie within the data. */
  length?: number;
  /** Where data is lost, give zeros and go on. The report lists those places as `gaps`. */
  partial?: boolean;
}

/** The options of `join`. */
export interface JoinOptions extends JoinStreamOptions {
  /** Told, on success, which shards were missing or damaged. */
  onReport?: (report: SetReport) => void;
}

const KEYS = ['offset', 'length', 'partial'];

/** One call of `join` or `joinStream`. It outlives its job, so that it can measure what survives after a failure. */
class Joining {
  private readonly options: JoinStreamOptions;
  private opened: { set: ShardSet; span: Span } | undefined;
  private gaps: GapTracker | undefined;
  private threaded: ThreadsResult | undefined;
  private done = 0;

  constructor(options: JoinStreamOptions) {
    this.options = options;
  }

  /** `open` gives the output for so many bytes. Threads are used only to decode the whole of a healthy set. */
  async run(
    job: Job,
    sources: Sources,
    open: (length: number) => Write,
    runThreads?: RunThreads,
  ): Promise<void> {
    const partial = checkFlag('partial', this.options.partial);
    const set = await openSet(job, sources, DECODING_GRACE, partial);
    const span = spanOf(set, this.options.offset, this.options.length);
    if (partial) {
      set.requirePlausibleLength();
      this.gaps = new GapTracker(set, span, true);
    }
    this.opened = { set, span };
    if (!partial) set.requireEnough(span.first, span.end);
    const output = open(span.length);
    if (runThreads && !partial && span.length === set.length && set.healthy) {
      this.threaded = await runThreads(job, set.layout, set.length);
      this.done = Math.min(set.length, (this.threaded?.stripes ?? 0) * set.layout.stripeSize);
    }
    const write: Stages['write'] = (stripes) => {
      const chunks = stripes.map((stripe) => partIn(span, stripe)).filter((chunk) => chunk.length > 0);
      this.done += totalLength(chunks);
      return chunks.length > 0 ? output(chunks) : undefined;
    };
    await decode(job, set, span, { write, threaded: this.threaded, gaps: this.gaps });
  }

  /** The report, once `run` has succeeded. */
  report(): SetReport {
    const report = (this.opened as { set: ShardSet }).set.report();
    report.bytesRead += this.threaded?.bytesRead ?? 0;
    if (this.gaps) report.gaps = this.gaps.gaps();
    return report;
  }

  async fail(error: unknown): Promise<never> {
    const { opened } = this;
    if (!opened || !(error instanceof ShardError) || error.details.set !== opened.set.layout.set) throw error;
    throw await measureLoss(error, opened.set, opened.span, this.done, this.options);
  }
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

/** `joinStream`, but `runThreads` may decode the first stripes. */
export function joinWithThreads(
  runThreads: RunThreads | undefined,
  sources: Sources,
  sink: Sink,
  options: JoinStreamOptions,
): Promise<SetReport> {
  const joining = new Joining(options);
  return Job.run(async (job) => {
    const write = job.output('sink', sink);
    job.configure(options, KEYS);
    await joining.run(job, sources, () => write, runThreads);
    return joining.report();
  }).catch((error) => joining.fail(error));
}

/** The data, from enough of its shard files in any order. Damage is worked around where it can be. */
export function join(sources: Sources, options: JoinOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
  const joining = new Joining(options);
  return Job.run(async (job) => {
    job.configure(options, [...KEYS, 'onReport']);
    if (options.onReport !== undefined) checkFunction('onReport', options.onReport);
    const { offset, length, partial, onReport, onProgress } = options;
    const plain = [offset, length, partial, onReport, onProgress].every((option) => option === undefined);
    const quick = plain && quickJoin(sources, selectEngine(job.engine));
    if (quick) return quick;
    let data = new Uint8Array(0);
    await joining.run(job, sources, (size) => {
      data = new Uint8Array(size);
      return job.outputToMemory(data);
    });
    onReport?.(joining.report());
    return data;
  }).catch((error) => joining.fail(error));
}
