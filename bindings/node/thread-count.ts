import { availableParallelism } from 'node:os';
import type { Layout } from '../format/layout.js';
import type { Job } from '../io/job.js';
import { threadBatches } from '../shards/threads/thread.js';

const MIB = 2 ** 20;
/** With less data for each, threads take longer to start than they save. */
const DATA_PER_THREAD = 64 * MIB;
/** What all threads may hold together, and what a thread holds besides its batch. */
const MEMORY_OF_ALL = 80 * MIB;
const MEMORY_OF_ONE = 20 * MIB;

/** How many threads share `length` bytes of data, the calling one included. By default, as many as pay. */
export function threadCount(job: Job, layout: Layout, length: number, wanted: number | undefined): number {
  // A secret stays in one thread's memory, which is wiped whatever happens.
  if (layout.compiled.code.secrecy) return 1;
  const batch = threadBatches(job, layout, length);
  const fitting = MEMORY_OF_ALL / (MEMORY_OF_ONE + batch.size * batch.stripeBytes);
  const paying = Math.floor(Math.min(availableParallelism(), length / DATA_PER_THREAD, fitting));
  const batches = Math.ceil(layout.lastStripe(length) / batch.size);
  return Math.max(1, Math.min(wanted ?? paying, batches));
}
