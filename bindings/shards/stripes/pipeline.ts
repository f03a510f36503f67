import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import { StripeArena } from './arena.js';
import { Batches, fullShape, type SizedData } from './batches.js';
import { ReadAhead } from './read-ahead.js';
import type { Needs, Stripe, StripeShape } from './stripe.js';

/** Each read or write wakes another thread, so a batch should hold many bytes of each shard, within these bounds. */
const BATCH_BYTES = 6 * 1024 * 1024;
const BYTES_PER_SHARD = 64 * 1024;
const MAX_BATCH_BYTES = 16 * 1024 * 1024;
/** A request over a network costs far more than a local read, so the first batch has this much of each shard. */
const REMOTE_BYTES_PER_SHARD = 1024 * 1024;
/**
 * Over a network, one batch is read while another is coded and written. Reading is by far the slowest stage there, so
 * two large batches are faster than three smaller ones. They grow to this size.
 */
const MAX_REMOTE_BATCH_BYTES = 36 * 1024 * 1024;
/** One batch is read while one is coded and one written, unless a single stripe is larger than this. */
const MAX_OVERLAPPED_BYTES = 24 * 1024 * 1024;

export interface Stages {
  /** Fills the stripes. Returns how many, if the data ends before they do. */
  read(stripes: readonly Stripe[]): Promise<number | undefined> | Promise<void>;
  code(stripe: Stripe): void | Promise<void>;
  write?(stripes: readonly Stripe[]): void | Promise<void>;
  /** Is told how much of the data has been written. Default: it is reported as the job's progress. */
  done?(dataEnd: number): void;
}

/** Which stripes to visit. Default: all. */
export interface StripeRange {
  readonly first?: number;
  /** The next stripe worth visiting from some number on, if any. */
  next?(number: number): number | undefined;
  /** The stripe to stop before. */
  readonly end?: number;
  /** Whether the last stripe is a batch of its own, so that all before it are written even if it fails. */
  readonly lastApart?: boolean;
}

function localBatchBytes({ n, shards, payloads }: StripeShape): number {
  const wanted = ((shards?.length ?? n) + payloads.length) * BYTES_PER_SHARD;
  return Math.max(BATCH_BYTES, Math.min(MAX_BATCH_BYTES, wanted));
}

function firstRemoteStripes({ block, bytes }: StripeShape): number {
  const wanted = Math.min(MAX_OVERLAPPED_BYTES, (REMOTE_BYTES_PER_SHARD / block) * bytes);
  return Math.max(1, Math.floor(Math.max(BATCH_BYTES, wanted) / bytes));
}

interface PipelineData extends SizedData {
  /** Whether reading the data's shards takes requests over a network. */
  readonly remote?: boolean;
}

/** Takes the stripes of some data through three overlapping stages: read, code and write. */
export class Pipeline {
  private readonly job: Job;
  private readonly layout: Layout;
  private readonly data: PipelineData;
  private readonly needs: Needs;

  constructor(job: Job, layout: Layout, data: PipelineData, needs: Needs) {
    this.job = job;
    this.layout = layout;
    this.data = data;
    this.needs = needs;
  }

  async run(stages: Stages, visited: StripeRange = {}): Promise<void> {
    const { job, layout, data, needs } = this;
    job.check();
    const end = Math.min(visited.end ?? Infinity, layout.lastStripe(data.length ?? Infinity) + 1);
    const shape = fullShape(layout, needs);
    const arena = StripeArena.borrow(layout, (end - (visited.first ?? 0)) * shape.bytes);
    const batchBytes = data.remote ? MAX_REMOTE_BATCH_BYTES : localBatchBytes(shape);
    const batches = new Batches(job, layout, data, needs, batchBytes, arena);
    const readAhead = data.remote
      ? new ReadAhead(Math.min(firstRemoteStripes(shape), batches.size), batches.size, job.timeout)
      : undefined;
    if (!arena) return this.overlap(batches, readAhead, stages, visited);
    // After a failure, a read or a write may go on using the arena's memory for ever.
    const stopListening = job.onFailure(() => arena.discard());
    await this.overlap(batches, readAhead, stages, visited);
    job.check();
    stopListening();
    arena.giveBack();
  }

  private async overlap(
    batches: Batches,
    readAhead: ReadAhead | undefined,
    stages: Stages,
    visited: StripeRange,
  ): Promise<void> {
    const { job, layout } = this;
    // How many batches are in use at a time.
    const depth = batches.stripeBytes > MAX_OVERLAPPED_BYTES ? 1 : readAhead ? 2 : 3;
    const { next: nextToVisit = (number) => number, end = Infinity } = visited;
    const apart = visited.lastApart ? layout.lastStripe(this.data.length ?? Infinity) : 0;
    let turn = 0;
    let next = nextToVisit(visited.first ?? 0);
    const read = async (): Promise<Stripe[] | undefined> => {
      if (next === undefined || next >= end) return undefined;
      const first = next;
      const stop = Math.min(end, first < apart ? apart : end, first + (readAhead?.stripes ?? Infinity));
      const stripes = batches.take(turn++ % depth, first, stop);
      const start = performance.now();
      const count = (await stages.read(stripes)) ?? stripes.length;
      readAhead?.record(performance.now() - start);
      next = stripes[count - 1]?.extent.last ? undefined : nextToVisit(first + count);
      return stripes.slice(0, count);
    };
    const write = async (stripes: Stripe[]): Promise<void> => {
      if (stripes.length === 0) return;
      await stages.write?.(stripes);
      const { dataEnd } = stripes[stripes.length - 1].extent;
      if (stages.done) stages.done(dataEnd);
      else job.progress(layout.userLength(dataEnd), this.data.length && layout.userLength(this.data.length));
    };

    let writing: Promise<void> | undefined;
    for (let stripes = await read(); stripes; ) {
      // With two batches, the next one is read into the memory that the previous one is written from.
      if (depth === 2) await writing;
      const reading = depth > 1 ? job.start(read()) : undefined;
      for (const stripe of stripes) {
        const coding = stages.code(stripe);
        if (coding) await coding;
        const pause = job.yieldIfDue();
        if (pause) await pause;
      }
      await writing;
      writing = job.start(write(stripes));
      if (!reading) await writing;
      stripes = await (reading ?? read());
    }
    await writing;
  }
}
