import { totalLength } from '../bytes.js';
import { selectEngine } from '../engine/select.js';
import { ShardError } from '../errors.js';
import { checkFunction, Job, type Write } from '../io/job.js';
import type { Sink, StreamOptions } from '../io/types.js';
import { checkFlag } from '../validate.js';
import { checkRange, decode, measureLoss, partIn, spanOf } from './decode.js';
import { EncryptedSet, needsDecrypting, type Provenance } from './encryption/encrypted-set.js';
import { type KeyOptions, takeKey } from './encryption/options.js';
import { quickJoin } from './quick-join.js';
import { DECODING_GRACE } from './reading/fetch/hedged-reads.js';
import { GapTracker } from './reading/gap-tracker.js';
import { openSet, type Sources } from './reading/open/open-set.js';
import type { ShardSet } from './reading/shard-set.js';
import type { SetReport } from './reports.js';
import type { Stages } from './stripes/pipeline.js';
import type { RunThreads, ThreadsResult } from './threads/shared-state.js';

/** Options of `joinStream`. */
export interface JoinStreamOptions extends StreamOptions, KeyOptions {
  /** The first byte wanted. Default: 0. */
  offset?: number;
  /** How many bytes are wanted. Default: all the rest. They must lie within the data. */
  length?: number;
  /** Where data is lost, give zeros and go on. The report lists those places as `gaps`. */
  partial?: boolean;
}

/** Options of `join`. */
export interface JoinOptions extends JoinStreamOptions {
  /** Is called on success, with the report of which shards were missing or damaged. */
  onReport?: (report: SetReport) => void;
}

const KEYS = ['offset', 'length', 'partial', 'key'];

/** Gives the output for so many bytes. */
type OpenOutput = (length: number) => Write;

/** One call of `join` or `joinStream`. It outlives its job, so that it can measure what survives after a failure. */
class Joining {
  private readonly options: JoinStreamOptions;
  /** Set once a set is open: adds to the error for a lost stripe how much of the data survives. */
  private measure: ((error: ShardError) => Promise<ShardError>) | undefined;
  /** The bytes written so far. */
  private done = 0;

  constructor(options: JoinStreamOptions) {
    this.options = options;
  }

  /** Returns a function that makes the report. That takes time, and not every caller wants a report. */
  async run(
    job: Job,
    sources: Sources,
    open: OpenOutput,
    runThreads?: RunThreads,
    provenance?: Provenance,
  ): Promise<() => SetReport> {
    const partial = checkFlag('partial', this.options.partial);
    const reading = { sources, partial, key: takeKey(job, this.options.key), provenance };
    const set = await openSet(job, sources, DECODING_GRACE, partial);
    if (!needsDecrypting(set, reading)) return this.decodePlain(job, set, open, runThreads);
    return this.decrypt(job, await EncryptedSet.open(job, set, reading), open);
  }

  async fail(error: unknown): Promise<never> {
    const isLoss = error instanceof ShardError && error.code !== 'AUTHENTICATION_FAILED';
    throw isLoss && this.measure ? await this.measure(error) : error;
  }

  /** Threads are used only to decode the whole of a healthy set. */
  private async decodePlain(job: Job, set: ShardSet, open: OpenOutput, runThreads?: RunThreads) {
    const { options } = this;
    const { partial } = options;
    const span = spanOf(set, options);
    if (partial) set.requirePlausibleLength();
    const gaps = partial ? new GapTracker(set, span) : undefined;
    this.measureWith(set, (error) => measureLoss(error, set, span, this.done, options));
    if (!partial) set.requireEnough(span.first, span.end);
    const output = this.counting(open(span.length));
    let threaded: ThreadsResult | undefined;
    if (runThreads && !partial && span.length === set.length && set.healthy) {
      threaded = await runThreads(job, set.layout, set.length);
      this.done = Math.min(set.length, (threaded?.stripes ?? 0) * set.layout.stripeSize);
    }
    const write: Stages['write'] = (stripes) => {
      const chunks = stripes.map((stripe) => partIn(span, stripe)).filter((chunk) => chunk.length > 0);
      return chunks.length > 0 ? output(chunks) : undefined;
    };
    await decode(job, set, span, { write, threaded, gaps });
    return (): SetReport => {
      const report = set.report();
      return {
        ...report,
        bytesRead: report.bytesRead + (threaded?.bytesRead ?? 0),
        ...(gaps && { gaps: gaps.gaps() }),
      };
    };
  }

  private async decrypt(job: Job, data: EncryptedSet, open: OpenOutput) {
    const { options } = this;
    const range = checkRange(data.length, options.offset, options.length);
    if (options.partial) data.set.requirePlausibleLength();
    this.measureWith(data.set, (error) => data.measureLoss(error, range, this.done, options));
    if (!options.partial) data.requireEnough(range);
    const gaps = await data.read(job, range, this.counting(open(range.length)));
    return (): SetReport => ({ ...data.report(), ...(options.partial && { gaps }) });
  }

  /** Sets how a loss is measured. An error about another set comes from the sink, and is left as it is. */
  private measureWith({ layout }: ShardSet, measure: (error: ShardError) => Promise<ShardError>): void {
    this.measure = async (error) => (error.details.set === layout.set ? measure(error) : error);
  }

  private counting(output: Write): Write {
    return (chunks) => {
      this.done += totalLength(chunks);
      return output(chunks);
    };
  }
}

/**
 * Decodes shard files into a sink, in memory that does not grow with the data. No byte reaches the sink before the
 * digest has confirmed it and, if the set is encrypted, before it has been authenticated. Only what is needed is
 * read, so damage in other shards goes unnoticed. The sink is closed on success, and aborted on any failure.
 *
 * @param sources The shard files of one set, in any order. `null` and `undefined` are skipped.
 * @returns Which shards were missing or damaged, and with `partial` the gaps.
 * @throws `ShardError` as for `join`.
 * @example
 * ```js
 * import { joinStream, split } from 'shardmend';
 * import { fileSink } from 'shardmend/node';
 *
 * const files = await split(new Uint8Array(10_000), { code: 'rs', n: 6, k: 4 });
 * const report = await joinStream(files.slice(2), fileSink('data.bin'));
 * console.log(report.missing); // [ 0, 1 ]
 * ```
 */
export function joinStream(
  sources: Sources,
  sink: Sink,
  options: JoinStreamOptions = {},
): Promise<SetReport> {
  return joinWithThreads(undefined, sources, sink, options);
}

/** `joinStream` for the operations over stores. `runThreads` may decode the first stripes. */
export function joinWithThreads(
  runThreads: RunThreads | undefined,
  sources: Sources,
  sink: Sink,
  options: JoinStreamOptions,
  provenance?: Provenance,
): Promise<SetReport> {
  const joining = new Joining(options);
  return Job.run(async (job) => {
    const write = job.output('sink', sink);
    job.configure(options, KEYS);
    const report = await joining.run(job, sources, () => write, runThreads, provenance);
    return report();
  }).catch((error) => joining.fail(error));
}

/**
 * Decodes shard files into a new array, and decrypts it if the set is encrypted. Damage is worked around where it
 * can be. Only what is needed is read, so damage in other shards goes unnoticed: `verifyShards` finds that.
 *
 * @param sources The shard files of one set, in any order. `null` and `undefined` are skipped.
 * @throws `ShardError` with `NOT_A_SHARD`, `MIXED_SETS` or `UNSUPPORTED_FORMAT` if the files are not those of one
 *   set. With `TOO_FEW_SHARDS`, `UNDECODABLE`, `DAMAGED_SHARD` or `DIGEST_MISMATCH` if data is lost. With
 *   `KEY_REQUIRED`, `AUTHENTICATION_FAILED` or `CRYPTO_UNAVAILABLE` if it cannot be decrypted.
 * @throws `RangeError` if `offset` and `length` do not lie within the data.
 * @example
 * ```js
 * import { join, split } from 'shardmend';
 *
 * const key = crypto.getRandomValues(new Uint8Array(32));
 * const files = await split(new TextEncoder().encode('some notes'), { code: 'rs', n: 5, k: 3 }, { key });
 * console.log(new TextDecoder().decode(await join(files.slice(2), { key, offset: 5 }))); // notes
 * ```
 */
export function join(sources: Sources, options: JoinOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
  const joining = new Joining(options);
  return Job.run(async (job) => {
    job.configure(options, [...KEYS, 'onReport']);
    if (options.onReport !== undefined) checkFunction('onReport', options.onReport);
    const { offset, length, partial, key, onReport, onProgress } = options;
    const simple = [offset, length, partial, key, onReport, onProgress].every(
      (option) => option === undefined,
    );
    const quick = simple && quickJoin(sources, selectEngine(job.engine));
    if (quick) return quick;
    let data = new Uint8Array(0);
    const report = await joining.run(job, sources, (size) => {
      data = new Uint8Array(size);
      return job.outputToMemory(data);
    });
    onReport?.(report());
    return data;
  }).catch((error) => joining.fail(error));
}
