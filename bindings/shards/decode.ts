// Decoding a span of an open set: what `join`, `joinStream` and `openShards` share.
import { slice } from '../bytes.js';
import type { Job } from '../io/job.js';
import { checkInteger } from '../validate.js';
import { Decoder } from './reading/decoder.js';
import { DECODING_GRACE } from './reading/errands.js';
import { Loader } from './reading/loader.js';
import type { ShardSet } from './reading/shard-set.js';
import { Pipeline, type Stages } from './stripes/pipeline.js';
import type { Stripe } from './stripes/stripe.js';
import type { ThreadsResult } from './threads/shared-state.js';

/** Some bytes of the data, and the stripes that they lie in: from `first`, up to but not including `end`. */
export interface Span {
  readonly offset: number;
  readonly length: number;
  readonly first: number;
  readonly end: number;
}

/** A span that lies within the data, and that the files are long enough to give. By default, all of it. */
export function checkSpan(set: ShardSet, from: unknown = 0, count?: unknown): Span {
  const { layout } = set;
  const offset = checkInteger('offset', from, 0, set.length);
  const length =
    count === undefined ? set.length - offset : checkInteger('length', count, 0, set.length - offset);
  const first = Math.floor(offset / layout.stripeSize);
  // The last stripe may hold no data, but its digest is the one that vouches for the whole.
  let end = layout.lastStripe(set.length) + 1;
  if (length < set.length) end = length === 0 ? first : Math.ceil((offset + length) / layout.stripeSize);
  set.requireEnough(first, end);
  return { offset, length, first, end };
}

/** The bytes of a decoded stripe that lie in a span. */
export function partIn({ offset, length }: Span, { message, place }: Stripe): Uint8Array {
  const start = place.dataEnd - place.dataSize;
  return slice(message, Math.max(0, offset - start), Math.min(place.dataSize, offset + length - start));
}

/** Hands on the stripes of a span in order, each confirmed by its digest. Threads may have done the first. */
export function decode(
  job: Job,
  set: ShardSet,
  span: Span,
  write: Stages['write'],
  threaded?: ThreadsResult,
): Promise<void> {
  const { offset, length, first, end } = span;
  const decoder = new Decoder(job, set, new Loader(job, set, DECODING_GRACE), threaded?.digest);
  const anchored = first > 0 && first < end ? job.start(decoder.startAt(first)) : undefined;
  return new Pipeline(job, set.layout, set, { message: true }).run(
    {
      async read(stripes) {
        await decoder.read(stripes);
        await anchored;
      },
      code: (stripe) => decoder.decode(stripe),
      write,
      done: (dataEnd) => job.progress(Math.min(length, dataEnd - offset), length),
    },
    { first: threaded?.stripes ?? first, end, lastApart: true },
  );
}
