import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Layout } from '../format/layout.js';
import type { Job } from '../io/job.js';
import { threadBatches } from '../shards/threads/thread.js';
import { ifPossible } from './files/file-error.js';

const MIB = 2 ** 20;
/** The least data worth a thread. With less, starting the thread takes longer than it saves. */
const DATA_PER_THREAD = 64 * MIB;
/** The memory that all threads may use together, unless the caller chooses their number. */
const MEMORY_BUDGET = 80 * MIB;
/** The memory that one thread uses besides its batch of stripes. */
const MEMORY_PER_THREAD = 20 * MIB;
/** How much of a memory limit to reserve for a worker besides its batch, with room for its heap to grow. */
const RESERVE_PER_WORKER = 64 * MIB;
/** The address space to allow for a worker. V8 reserves about 1 GiB for it, and 10 GiB for each Wasm memory. */
const ADDRESS_SPACE_PER_WORKER = 32 * 1024 * MIB;

/**
 * The bytes left under one of Linux's limits on this process, or `Infinity`. `limit` is the row in
 * /proc/self/limits, and `use` the row in /proc/self/status that counts against it.
 */
function roomUnder(limit: string, use: string): number {
  const figure = (file: string, label: string) => {
    const text = ifPossible(() => readFileSync(`/proc/self/${file}`, 'latin1')) ?? '';
    return Number(new RegExp(`^${label}\\s+(\\d+)`, 'm').exec(text)?.[1]);
  };
  const room = figure('limits', limit) - 1024 * figure('status', `${use}:`);
  return Number.isNaN(room) ? Infinity : room;
}

/**
 * How many workers fit within `ulimit -v`, `ulimit -d` and the container's memory. Exceeding any of these would
 * kill the whole process.
 */
function workersAllowed(batchBytes: number): number {
  const container =
    (process.constrainedMemory?.() || Infinity) - (ifPossible(() => process.memoryUsage.rss()) ?? 0);
  const memory = Math.min(container, roomUnder('Max data size', 'VmData'));
  const addresses = roomUnder('Max address space', 'VmSize');
  return Math.floor(
    Math.min(memory / (RESERVE_PER_WORKER + batchBytes), addresses / ADDRESS_SPACE_PER_WORKER),
  );
}

/**
 * How many threads should share `length` bytes of data, including the calling one. Unless the caller has
 * `wanted` a number, it is as many as make the work faster.
 */
export function threadCount(job: Job, layout: Layout, length: number, wanted: number | undefined): number {
  // A secret or a key stays in one thread's memory, which is wiped whatever happens.
  if (layout.secret) return 1;
  const batch = threadBatches(job, layout, length);
  const batchBytes = batch.size * batch.stripeBytes;
  const fitting = MEMORY_BUDGET / (MEMORY_PER_THREAD + batchBytes);
  const worthwhile = Math.floor(Math.min(availableParallelism(), length / DATA_PER_THREAD, fitting));
  const batches = Math.ceil(layout.lastStripe(length) / batch.size);
  const count = Math.min(wanted ?? worthwhile, batches);
  return count < 2 ? 1 : Math.max(1, Math.min(count, 1 + workersAllowed(batchBytes)));
}
