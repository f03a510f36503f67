// Decoding a span of an open set: what `join`, `joinStream` and `openShards` share.
import { slice } from '../bytes.js';
import type { ShardError } from '../errors.js';
import { Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { checkInteger } from '../validate.js';
import { Decoder, type Loss } from './reading/decoder.js';
import { DECODING_GRACE } from './reading/errands.js';
import { Loader } from './reading/loader.js';
import { mayBeRescued } from './reading/rescue/rescue.js';
import type { ShardSet } from './reading/shard-set.js';
import { PROMPT } from './reading/source-file.js';
import type { StripeState } from './reading/stripe-state.js';
import { Survival, withSurvival } from './reading/survival.js';
import { Pipeline, type Stages } from './stripes/pipeline.js';
import type { Stripe } from './stripes/stripe.js';
import type { ThreadsResult } from './threads/shared-state.js';

const MEASURED_BYTES = 64 * 1024 * 1024;
const MEASURED_REMOTE_BYTES = 16 * 1024 * 1024;
/** A rescue may take a thousand times as long as decoding, and the error must not wait for many. */
const MEASURED_RESCUES = 16;

/** Some bytes of the data, and the stripes that they lie in: from `first`, up to but not including `end`. */
export interface Span {
  readonly offset: number;
  readonly length: number;
  readonly first: number;
  readonly end: number;
}

/** A span that lies within the data. By default, all of it. */
export function spanOf(set: ShardSet, from: unknown = 0, count?: unknown): Span {
  const { layout } = set;
  const offset = checkInteger('offset', from, 0, set.length);
  const length =
    count === undefined ? set.length - offset : checkInteger('length', count, 0, set.length - offset);
  const first = Math.floor(offset / layout.stripeSize);
  // The last stripe may hold no data, but its digest is the one that vouches for the whole.
  let end = layout.lastStripe(set.length) + 1;
  if (length < set.length) end = length === 0 ? first : Math.ceil((offset + length) / layout.stripeSize);
  return { offset, length, first, end };
}

/** The same, if the files are long enough to give it. */
export function checkSpan(set: ShardSet, from?: unknown, count?: unknown): Span {
  const span = spanOf(set, from, count);
  set.requireEnough(span.first, span.end);
  return span;
}

/** The bytes of a decoded stripe that lie in a span. */
export function partIn({ offset, length }: Span, { message, place }: Stripe): Uint8Array {
  const start = place.dataEnd - place.dataSize;
  return slice(message, Math.max(0, offset - start), Math.min(place.dataSize, offset + length - start));
}

export interface Decoding {
  /** Without it nothing is handed on, and stripes that no file holds are passed over. */
  readonly write?: Stages['write'];
  /** Threads may have done the first stripes. */
  readonly threaded?: ThreadsResult;
  /** With it, a lost stripe is no error: it is counted here, and handed on with zeros in its gaps. */
  readonly survival?: Survival;
  /** Without `write`: asked after each stripe that did not simply decode, whether to stop there. */
  readonly stopsAfter?: (state: StripeState) => boolean;
}

/** Hands on the stripes of a span in order, each confirmed by its digest. */
export function decode(
  job: Job,
  set: ShardSet,
  span: Span,
  { write, threaded, survival, stopsAfter }: Decoding,
): Promise<void> {
  const { offset, length, first, end } = span;
  const loader = new Loader(job, set, DECODING_GRACE);
  const decoder = new Decoder(job, set, loader, {
    previous: threaded?.digest,
    pastLosses: Boolean(survival),
  });
  const anchored = first > 0 && first < end ? job.start(decoder.startAt(first)) : undefined;
  const settle = (stripe: Stripe, loss?: Loss): void => {
    if (survival) survival.add(loader.stateOf(stripe), loss, write !== undefined);
    else if (loss) throw loss.error();
  };
  let stopped = false;
  const settleTroubled = (stripe: Stripe, loss?: Loss): void => {
    settle(stripe, loss);
    stopped = stopsAfter?.(loader.stateOf(stripe)) ?? false;
  };
  return new Pipeline(job, set.layout, set, { message: true }).run(
    {
      async read(stripes) {
        await decoder.read(stripes);
        await anchored;
      },
      code(stripe) {
        if (stopped) return undefined;
        return decoder.decode(stripe)?.then((loss) => settleTroubled(stripe, loss)) ?? settle(stripe);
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
 * Adds to the error for a lost stripe how much of a span survives, of which `done` bytes were handed on. That takes
 * reading on, so it looks only so far, and not at all if some file is slow or failing.
 */
export async function measureLoss(
  error: ShardError,
  set: ShardSet,
  span: Span,
  done: number,
  { engine, signal, timeout }: StreamOptions,
): Promise<ShardError> {
  const prompt = set.files.every((file) => file.standing === PROMPT);
  const length = prompt
    ? Math.min(span.length - done, set.remote ? MEASURED_REMOTE_BYTES : MEASURED_BYTES)
    : 0;
  const ahead = spanOf(set, span.offset + done, length);
  const survival = new Survival(set, ahead, false);
  let [examined, rescues] = [done + length, 0];
  const stopsAfter = (state: StripeState): boolean => {
    if (!mayBeRescued(set, state) || ++rescues < MEASURED_RESCUES) return false;
    examined = Math.min(examined, state.place.dataEnd - span.offset);
    return true;
  };
  await Job.run(async (job) => {
    job.configure({ engine, signal, timeout });
    await decode(job, set, ahead, { survival, stopsAfter });
  });
  return withSurvival(error, done + survival.bytes, examined, span.length);
}
