import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import { Batches, fullShape, type SizedData } from './batches.js';
import type { Needs, Stripe } from './stripe.js';
import { Workbench } from './workbench.js';

/** Each read or write wakes another thread, so a batch gives every shard much to move, within these bounds. */
const BATCH_BYTES = 6 * 1024 * 1024;
const BYTES_PER_SHARD = 64 * 1024;
const MAX_BATCH_BYTES = 16 * 1024 * 1024;
/** A request costs far more. */
const BYTES_PER_REQUEST = 1024 * 1024;
/** One batch is read while one is coded and one written, unless a single stripe is larger than this. */
const MAX_OVERLAPPED_BYTES = 24 * 1024 * 1024;

export interface Stages {
  /** Fills the stripes. Returns how many, if the data ends before they do. */
  read(stripes: readonly Stripe[]): Promise<number | undefined> | Promise<void>;
  code(stripe: Stripe): void | Promise<void>;
  write?(stripes: readonly Stripe[]): void | Promise<void>;
  /** Default: the job's progress. */
  done?(dataEnd: number): void;
}

/** Which stripes to visit. Default: all. */
export interface Route {
  readonly first?: number;
  /** The next stripe worth visiting from some number on, if any. */
  next?(number: number): number | undefined;
  /** The stripe to stop before. */
  readonly end?: number;
  /** Whether the last stripe is a batch of its own, so that all before it are written even if it fails. */
  readonly lastApart?: boolean;
}

function batchBytes(layout: Layout, needs: Needs, remote: boolean | undefined): number {
  const { n, shards, payloads, block, bytes } = fullShape(layout, needs);
  const wanted = remote
    ? Math.min(MAX_OVERLAPPED_BYTES, (BYTES_PER_REQUEST / block) * bytes)
    : Math.min(MAX_BATCH_BYTES, ((shards?.length ?? n) + payloads.length) * BYTES_PER_SHARD);
  return Math.max(BATCH_BYTES, wanted);
}

/** Takes the stripes of some data through three overlapping stages. */
export class Pipeline {
  private readonly job: Job;
  private readonly layout: Layout;
  private readonly data: SizedData;
  private readonly batches: Batches;
  private readonly depth: number;

  /** Data is `remote` if reading its shards takes requests. */
  constructor(job: Job, layout: Layout, data: SizedData & { readonly remote?: boolean }, needs: Needs) {
    this.job = job;
    this.layout = layout;
    this.data = data;
    this.batches = new Batches(job, layout, data, needs, batchBytes(layout, needs, data.remote));
    this.depth = this.batches.stripeBytes > MAX_OVERLAPPED_BYTES ? 1 : 3;
  }

  async run(stages: Stages, route: Route = {}): Promise<void> {
    const { layout, batches } = this;
    this.job.check();
    const end = Math.min(route.end ?? Infinity, layout.lastStripe(this.data.length ?? Infinity) + 1);
    const workbench = Workbench.borrow(layout, (end - (route.first ?? 0)) * batches.stripeBytes);
    if (!workbench) return this.overlap(stages, route);
    batches.workbench = workbench;
    // After a failure a read or a write may still be under way, and may be for ever.
    const stopListening = this.job.onFailure(() => workbench.discard());
    await this.overlap(stages, route);
    this.job.check();
    stopListening();
    workbench.giveBack();
  }

  private async overlap(stages: Stages, route: Route): Promise<void> {
    const { job, depth, layout } = this;
    const { next: visit = (number) => number, end = Infinity } = route;
    const apart = route.lastApart ? this.layout.lastStripe(this.data.length ?? Infinity) : 0;
    let turn = 0;
    let next = visit(route.first ?? 0);
    const read = async (): Promise<Stripe[] | undefined> => {
      if (next === undefined || next >= end) return undefined;
      const first = next;
      const stripes = this.batches.take(turn++ % depth, first, first < apart ? Math.min(apart, end) : end);
      const count = (await stages.read(stripes)) ?? stripes.length;
      next = stripes[count - 1]?.place.last ? undefined : visit(first + count);
      return stripes.slice(0, count);
    };
    const write = async (stripes: Stripe[]): Promise<void> => {
      if (stripes.length === 0) return;
      await stages.write?.(stripes);
      const { dataEnd } = stripes[stripes.length - 1].place;
      if (stages.done) stages.done(dataEnd);
      else job.progress(layout.userLength(dataEnd), this.data.length && layout.userLength(this.data.length));
    };

    let writing: Promise<void> | undefined;
    for (let stripes = await read(); stripes; ) {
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
