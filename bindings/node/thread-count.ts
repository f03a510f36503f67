import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Layout } from '../format/layout.js';
import type { Job } from '../io/job.js';
import { threadBatches } from '../shards/threads/thread.js';
import { ifPossible } from './files/file-error.js';

const MIB = 2 ** 20;
/** With less data for each, threads take longer to start than they save. */
const DATA_PER_THREAD = 64 * MIB;
/** What all threads may hold together, and what a thread holds besides its batch. */
const MEMORY_OF_ALL = 80 * MIB;
const MEMORY_OF_ONE = 20 * MIB;
/** What a worker needs of a limit on memory besides its batch, with room for its heap to grow. */
const RESERVE_OF_ONE = 64 * MIB;
/** V8 reserves about 1 GiB of addresses for a worker, and 10 GiB for each Wasm memory. */
const ADDRESSES_OF_ONE = 32 * 1024 * MIB;

/** The bytes left under one of Linux's limits on a process, by the names that /proc gives to it and its use. */
function roomUnder(limit: string, use: string): number {
  const figure = (file: string, label: string) => {
    const text = ifPossible(() => readFileSync(`/proc/self/${file}`, 'latin1')) ?? '';
    return Number(new RegExp(`^${label}\\s+(\\d+)`, 'm').exec(text)?.[1]);
  };
  const room = figure('limits', limit) - 1024 * figure('status', `${use}:`);
  return Number.isNaN(room) ? Infinity : room;
}

/** A worker that exceeds `ulimit -v`, `ulimit -d` or a container's memory ends the whole process. */
function workersAllowed(batchBytes: number): number {
  const container =
    (process.constrainedMemory?.() || Infinity) - (ifPossible(() => process.memoryUsage.rss()) ?? 0);
  const memory = Math.min(container, roomUnder('Max data size', 'VmData'));
  const addresses = roomUnder('Max address space', 'VmSize');
  return Math.floor(Math.min(memory / (RESERVE_OF_ONE + batchBytes), addresses / ADDRESSES_OF_ONE));
}

/** How many threads share `length` bytes of data, the calling one included. By default, as many as pay. */
export function threadCount(job: Job, layout: Layout, length: number, wanted: number | undefined): number {
  // A secret stays in one thread's memory, which is wiped whatever happens.
  if (layout.compiled.code.secrecy) return 1;
  const batch = threadBatches(job, layout, length);
  const batchBytes = batch.size * batch.stripeBytes;
  const fitting = MEMORY_OF_ALL / (MEMORY_OF_ONE + batchBytes);
  const paying = Math.floor(Math.min(availableParallelism(), length / DATA_PER_THREAD, fitting));
  const batches = Math.ceil(layout.lastStripe(length) / batch.size);
  const count = Math.min(wanted ?? paying, batches);
  return count < 2 ? 1 : Math.max(1, Math.min(count, 1 + workersAllowed(batchBytes)));
}
