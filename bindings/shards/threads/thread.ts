// One thread's part in encoding or decoding. See shared-state.ts.

import { DigestChain, hashOf } from '../../format/digest.js';
import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import type { ByteSource } from '../../io/types.js';
import { range } from '../../lists.js';
import { Decoder } from '../reading/decoder.js';
import { Loader } from '../reading/loader.js';
import { openSet } from '../reading/open-set.js';
import { encodeStripe } from '../split.js';
import { Batches } from '../stripes/batches.js';
import { ShardWriter } from '../stripes/shard-writer.js';
import type { Stripe } from '../stripes/stripe.js';
import type { SharedState, Written } from './shared-state.js';

/** Every batch costs a turn and a call for each file, and smaller ones do not earn that back in the cache. */
const BATCH_BYTES = 4 * 1024 * 1024;

export interface ThreadFile extends ByteSource {
  readInto(offset: number, targets: readonly Uint8Array[]): Promise<void>;
  writeAt(offset: number, chunks: readonly Uint8Array[]): Promise<void>;
}

export interface Thread {
  readonly job: Job;
  readonly shared: SharedState;
  /** Whether it leaves the work to another on a crowded machine. */
  readonly spare: boolean;
  readonly layout: Layout;
  /** Of the data. */
  readonly length: number;
  readonly inputs: readonly ThreadFile[];
  readonly outputs: readonly ThreadFile[];
}

interface Steps {
  /** Fills in the messages. Returns the bytes read of shards, or `undefined` if they are damaged. */
  fill(stripes: readonly Stripe[]): Promise<number | undefined>;
  /** The one step that threads take in turn. Says whether the stripe is sound. */
  link(digests: DigestChain, stripe: Stripe, hash: bigint): boolean;
  write(stripes: readonly Stripe[]): Promise<void>;
}

export function threadBatches(job: Job, layout: Layout, length: number): Batches {
  return new Batches(job, layout, { length }, { message: true }, BATCH_BYTES);
}

/** Where each shard file goes on after its first stripes. The header is written with stripe 0. */
export function shardOffset(layout: Layout, stripes: number): number {
  return stripes === 0 ? 0 : layout.boundary(stripes);
}

/** Takes batches of full stripes until none is left or the threads stop. */
async function run({ job, shared, spare, layout, length }: Thread, steps: Steps): Promise<Written> {
  const batches = threadBatches(job, layout, length);
  const written = { stripes: 0, bytesRead: 0 };
  while (!shared.stopped) {
    if (spare && shared.crowded) return written;
    const first = shared.claim(batches.size);
    if (first >= layout.lastStripe(length)) return written;
    const stripes = batches.take(0, first, layout.lastStripe(length));
    // A batch that cannot be read spoils none of those already written.
    const bytesRead = await steps.fill(stripes).catch(() => undefined);
    if (bytesRead === undefined) break;
    const hashes = stripes.map(({ message, place }) => hashOf(layout, message, place));

    const previous = await shared.receive(job, first);
    if (previous === undefined) break;
    const digests = new DigestChain(layout, previous);
    if (!stripes.every((stripe, at) => steps.link(digests, stripe, hashes[at]))) break;
    shared.pass(first + stripes.length, digests.previous);

    await steps.write(stripes);
    written.stripes += stripes.length;
    written.bytesRead += bytesRead;
    job.progress(shared.linked * layout.stripeSize, length);
    await job.breathe();
  }
  shared.stop();
  return written;
}

export function encodeThread(thread: Thread): Promise<Written> {
  const { job, layout, inputs, outputs } = thread;
  let offset = 0;
  const writes = outputs.map((file) => (chunks: readonly Uint8Array[]) => file.writeAt(offset, chunks));
  const writer = new ShardWriter(job, layout, range(0, outputs.length), writes);
  return run(thread, {
    async fill(stripes) {
      await inputs[0].readInto(
        stripes[0].place.number * layout.stripeSize,
        stripes.map((stripe) => stripe.data),
      );
      return 0;
    },
    link(digests, { message, place }, hash) {
      digests.seal(message, place, hash);
      return true;
    },
    write(stripes) {
      for (const stripe of stripes) encodeStripe(layout, writer, stripe);
      offset = shardOffset(layout, stripes[0].place.number);
      return writer.write(stripes);
    },
  });
}

export async function decodeThread(thread: Thread): Promise<Written> {
  const { job, layout, inputs, outputs } = thread;
  const set = await openSet(job, inputs);
  const decoder = new Decoder(job, set, new Loader(job, set));
  return run(thread, {
    async fill(stripes) {
      const before = set.bytesRead;
      await decoder.read(stripes);
      if (!set.untroubled) return undefined;
      for (const stripe of stripes) decoder.rebuild(stripe);
      return set.bytesRead - before;
    },
    link(digests, { message, place }, hash) {
      if (!digests.matches(message, place, hash)) return false;
      digests.accept(message);
      return true;
    },
    write: (stripes) =>
      outputs[0].writeAt(
        stripes[0].place.number * layout.stripeSize,
        stripes.map((stripe) => stripe.data),
      ),
  });
}
