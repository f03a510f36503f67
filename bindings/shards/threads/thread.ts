// One thread's part in encoding or decoding. It claims a batch of stripes, then reads, hashes, codes and writes
// it while the other threads do the same with theirs. Only the digests make them take turns: each follows
// from the one before, so a batch is linked into the chain when all before it have been.

import { DigestChain, hashOf } from '../../format/digest.js';
import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import type { ByteSource } from '../../io/types.js';
import { range } from '../../lists.js';
import { Loader } from '../reading/fetch/loader.js';
import { openSet } from '../reading/open/open-set.js';
import { StripeReader } from '../reading/stripe-reader.js';
import { encodeStripe } from '../split.js';
import { Batches } from '../stripes/batches.js';
import { ShardWriter } from '../stripes/shard-writer.js';
import type { Stripe } from '../stripes/stripe.js';
import type { SharedState, ThreadWork } from './shared-state.js';

/** Each batch costs a wait for the digest and a system call for each file. Smaller ones fit the cache, but are slower. */
const BATCH_BYTES = 4 * 1024 * 1024;

export interface ThreadFile extends ByteSource {
  readInto(offset: number, targets: readonly Uint8Array[]): Promise<void>;
  writeAt(offset: number, chunks: readonly Uint8Array[]): Promise<void>;
}

export interface Thread {
  readonly job: Job;
  readonly shared: SharedState;
  /** Whether this thread stops if the machine has too few free cores. One of the threads must not. */
  readonly optional: boolean;
  readonly layout: Layout;
  /** The length of the data. */
  readonly length: number;
  readonly inputs: readonly ThreadFile[];
  readonly outputs: readonly ThreadFile[];
}

/** What differs between encoding and decoding. */
interface Steps {
  /** Fills in the messages. Returns the bytes read of shards, or `undefined` if they are damaged. */
  fill(stripes: readonly Stripe[]): Promise<number | undefined>;
  /** Links a stripe into the chain of digests, which threads do in turn. Returns whether its digest matches. */
  link(digests: DigestChain, stripe: Stripe, hash: bigint): boolean;
  write(stripes: readonly Stripe[]): Promise<void>;
}

/** The memory that each thread works in. */
export function threadBatches(job: Job, layout: Layout, length: number): Batches {
  return new Batches(job, layout, { length }, { message: true }, BATCH_BYTES);
}

/** The offset in a shard file after so many stripes. The header is written together with stripe 0. */
export function shardOffset(layout: Layout, stripes: number): number {
  return stripes === 0 ? 0 : layout.boundary(stripes);
}

/** Where a batch starts in the data, and its bytes. */
function dataIn(stripes: readonly Stripe[]): [offset: number, chunks: Uint8Array[]] {
  return [stripes[0].extent.dataStart, stripes.map((stripe) => stripe.data)];
}

/** Takes batches of full stripes until none is left. At any damage or failure it stops all the threads. */
async function takeBatches(
  { job, shared, optional, layout, length }: Thread,
  steps: Steps,
): Promise<ThreadWork> {
  const batches = threadBatches(job, layout, length);
  const end = layout.lastStripe(length);
  const written = { stripes: 0, bytesRead: 0 };
  while (!shared.stopped) {
    if (optional && shared.crowded) return written;
    const first = shared.claim(batches.size);
    if (first >= end) return written;
    const stripes = batches.take(0, first, end);
    // If a batch cannot be read, the batches that were written before it still count.
    const bytesRead = await steps.fill(stripes).catch(() => undefined);
    if (bytesRead === undefined) break;
    const hashes = stripes.map(({ message, extent }) => hashOf(layout, message, extent));

    const previous = await shared.receive(job, first);
    if (previous === undefined) break;
    const digests = new DigestChain(layout, previous);
    if (!stripes.every((stripe, at) => steps.link(digests, stripe, hashes[at]))) break;
    shared.pass(first + stripes.length, digests.previous);

    await steps.write(stripes);
    written.stripes += stripes.length;
    written.bytesRead += bytesRead;
    job.progress(shared.linked * layout.stripeSize, length);
    await job.yieldIfDue();
  }
  shared.stop();
  return written;
}

/** One thread's part in encoding a single input into the n shard files. */
export function encodeThread(thread: Thread): Promise<ThreadWork> {
  const { job, layout, inputs, outputs } = thread;
  let offset = 0;
  const writes = outputs.map((file) => (chunks: readonly Uint8Array[]) => file.writeAt(offset, chunks));
  const writer = new ShardWriter(job, layout, range(0, outputs.length), writes);
  return takeBatches(thread, {
    async fill(stripes) {
      await inputs[0].readInto(...dataIn(stripes));
      return 0;
    },
    link(digests, { message, extent }, hash) {
      digests.seal(message, extent, hash);
      return true;
    },
    write(stripes) {
      for (const stripe of stripes) encodeStripe(layout, writer, stripe);
      offset = shardOffset(layout, stripes[0].extent.number);
      return writer.write(stripes);
    },
  });
}

/** One thread's part in decoding shard files into a single output. */
export async function decodeThread(thread: Thread): Promise<ThreadWork> {
  const { job, inputs, outputs } = thread;
  const set = await openSet(job, inputs);
  const reader = new StripeReader(job, set, new Loader(job, set));
  return takeBatches(thread, {
    async fill(stripes) {
      const before = set.bytesRead;
      await reader.read(stripes);
      if (!set.healthy) return undefined;
      for (const stripe of stripes) reader.decodeUnconfirmed(stripe);
      return set.bytesRead - before;
    },
    link: (digests, { message, extent }, hash) => digests.confirm(message, extent, hash),
    write: (stripes) => outputs[0].writeAt(...dataIn(stripes)),
  });
}
