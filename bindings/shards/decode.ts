// Decoding a span of an open set: what `join`, `joinStream` and `openShards` share.
import { type ByteRange, slice } from '../bytes.js';
import type { ShardError } from '../errors.js';
import { Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { sum } from '../lists.js';
import { checkInteger } from '../validate.js';
import { DECODING_GRACE } from './reading/fetch/hedged-reads.js';
import { Loader } from './reading/fetch/loader.js';
import { GapTracker, withSurvivingBytes } from './reading/gap-tracker.js';
import type { Outcome } from './reading/outcome.js';
import type { ShardSet } from './reading/shard-set.js';
import { StripeReader } from './reading/stripe-reader.js';
import type { Gap } from './reports.js';
import { Pipeline, type Stages } from './stripes/pipeline.js';
import type { Stripe } from './stripes/stripe.js';
import type { ThreadsResult } from './threads/shared-state.js';

/** How much data `findGaps` reads at most, from local and from remote sources. */
const MEASURED_BYTES = 64 * 1024 * 1024;
const MEASURED_REMOTE_BYTES = 16 * 1024 * 1024;
/** Searching a stripe may take a thousand times as long as decoding it, so an error waits for only so many. */
const MEASURED_SEARCHES = 16;

/** Some bytes of the data, and the stripes that they lie in: from `first`, up to but not including `end`. */
export interface Span extends ByteRange {
  readonly first: number;
  readonly end: number;
}

/** The range of `count` bytes at `from`; by default, all `total` bytes. Throws unless it lies within those. */
export function checkRange(total: number, from: unknown = 0, count?: unknown): ByteRange {
  const offset = checkInteger('offset', from, 0, total);
  return {
    offset,
    length: count === undefined ? total - offset : checkInteger('length', count, 0, total - offset),
  };
}

/** The span of a range, which by default is all the data. Throws unless the range lies within the data. */
export function spanOf(set: ShardSet, range: Partial<ByteRange>): Span {
  const { layout } = set;
  const { offset, length } = checkRange(set.length, range.offset, range.length);
  const first = Math.floor(offset / layout.stripeSize);
  // The last stripe may hold no data, but only its digest confirms the data as a whole.
  let end = set.last.number + 1;
  if (length < set.length) end = length === 0 ? first : Math.ceil((offset + length) / layout.stripeSize);
  return { offset, length, first, end };
}

/** Like `spanOf`, but also throws unless enough files are long enough to hold the span. */
export function checkSpan(set: ShardSet, range: ByteRange): Span {
  const span = spanOf(set, range);
  set.requireEnough(span.first, span.end);
  return span;
}

/** The bytes of a decoded stripe that lie in a span. */
export function partIn({ offset, length }: Span, { message, extent }: Stripe): Uint8Array {
  const start = extent.dataStart;
  return slice(message, Math.max(0, offset - start), Math.min(extent.dataSize, offset + length - start));
}

export interface Decoding {
  /** Takes the decoded stripes. Without it, stripes that no file holds are skipped. */
  readonly write?: Stages['write'];
  /** What threads have already decoded, if any were used. */
  readonly threaded?: ThreadsResult;
  /** With this, a lost stripe is no error: it is counted here, and is written with zeros in its gaps. */
  readonly gaps?: GapTracker;
  /** Whether to read every shard, and note in the set's ledger those that disagree with the message. */
  readonly crossCheck?: boolean;
  /** Says whether to stop after a stripe that recovery had to search. It must not be combined with `write`. */
  readonly stopsAfter?: (stripe: Stripe) => boolean;
}

/** Writes the stripes of a span in order, each after the digest has confirmed it. */
export function decode(
  job: Job,
  set: ShardSet,
  span: Span,
  { write, threaded, gaps, crossCheck, stopsAfter }: Decoding,
): Promise<void> {
  const { offset, length, first, end } = span;
  const reader = new StripeReader(job, set, new Loader(job, set, { grace: DECODING_GRACE }), {
    resume: threaded,
    allowLosses: gaps !== undefined,
    crossCheck: crossCheck ? 'copies' : undefined,
  });
  const started = first > 0 && first < end ? job.start(reader.startAt(first)) : undefined;
  let stopped = false;
  const settle = (stripe: Stripe, { dataLoss, searched }: Outcome): void => {
    if (gaps) gaps.add(stripe, dataLoss, write !== undefined);
    else if (dataLoss) throw dataLoss.error();
    if (searched && stopsAfter) stopped = stopsAfter(stripe);
  };
  return new Pipeline(job, set.layout, set, { message: true }).run(
    {
      async read(stripes) {
        await reader.read(stripes);
        await started;
      },
      code(stripe) {
        if (stopped) return undefined;
        const outcome = reader.decode(stripe);
        return outcome instanceof Promise
          ? outcome.then((late) => settle(stripe, late))
          : settle(stripe, outcome);
      },
      write,
      done: (dataEnd) => job.progress(Math.min(length, dataEnd - offset), length),
    },
    {
      first: threaded?.stripes ?? first,
      end,
      lastApart: true,
      next: write ? undefined : (from) => (stopped ? undefined : set.nextHeld(from)),
    },
  );
}

/**
 * Reads a range to learn where it is lost, and returns the gaps up to the offset `end` that it has reached. It reads
 * only a limited amount, and nothing if some file is slow or failing.
 */
export async function findGaps(
  set: ShardSet,
  range: ByteRange,
  { engine, signal, timeout }: StreamOptions,
): Promise<{ gaps: Gap[]; end: number }> {
  const limit = set.remote ? MEASURED_REMOTE_BYTES : MEASURED_BYTES;
  const span = spanOf(set, { ...range, length: set.allPrompt ? Math.min(range.length, limit) : 0 });
  const tracker = new GapTracker(set, span);
  let [end, searches] = [span.offset + span.length, 0];
  const stopsAfter = ({ extent }: Stripe): boolean => {
    if (++searches < MEASURED_SEARCHES) return false;
    end = Math.min(end, extent.dataEnd);
    return true;
  };
  await Job.run(async (job) => {
    job.configure({ engine, signal, timeout });
    await decode(job, set, span, { gaps: tracker, stopsAfter });
  });
  const reached = tracker.gaps().filter(({ offset }) => offset < end);
  return {
    gaps: reached.map(({ offset, length }) => ({ offset, length: Math.min(length, end - offset) })),
    end,
  };
}

/** Adds to the error for a lost stripe how much of a span survives, given that its first `done` bytes were written. */
export async function measureLoss(
  error: ShardError,
  set: ShardSet,
  span: Span,
  done: number,
  options: StreamOptions,
): Promise<ShardError> {
  const { gaps, end } = await findGaps(
    set,
    { offset: span.offset + done, length: span.length - done },
    options,
  );
  const examined = end - span.offset;
  return withSurvivingBytes(error, examined - sum(gaps.map(({ length }) => length)), examined, span.length);
}
