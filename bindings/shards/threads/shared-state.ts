// Threads do the first part of encoding or decoding, up to the first stripe at which anything goes wrong. The
// ordinary path continues from where they stop, so only that path has to handle and report damage and errors.

import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import { sum } from '../../lists.js';

/** What one thread has written, and what it read of shards for that. */
export interface ThreadWork {
  stripes: number;
  bytesRead: number;
}

/** The first stripes, all written, and the digest of the last of them. */
export interface ThreadsResult extends ThreadWork {
  digest: bigint;
}

/** Writes some of the first stripes, if it can, and moves the sinks on past them. */
export type RunThreads = (job: Job, layout: Layout, length: number) => Promise<ThreadsResult | undefined>;

// The cells of shared memory.
/** How many stripes have been handed out to threads. */
const CLAIMED = 0;
/** How many stripes are linked into the chain of digests, and the digest of the last of them. */
const LINKED = 1;
const DIGEST = 2;
/** Flags for `stopped` and `crowded`. They are never cleared. */
const STOPPED = 3;
const CROWDED = 4;
const CELLS = 5;

/** A thread spins before it sleeps, since its turn usually comes sooner than it could wake. */
const SPIN_MILLISECONDS = 1;
const SLEEP_MILLISECONDS = 5;
/** A thread that has waited this long, and for this share of its time, concludes that other threads lack a core. */
const PATIENCE_MILLISECONDS = 400;
const PATIENCE_SHARE = 1 / 3;

/** One thread's view of the shared memory. Threads claim stripes in order, and pass the digest on in that order. */
export class SharedState {
  readonly cells: BigInt64Array;
  private readonly started = performance.now();
  private waited = 0;

  constructor(cells: BigInt64Array) {
    this.cells = cells;
  }

  static start(layout: Layout): SharedState {
    const cells = new BigInt64Array(new SharedArrayBuffer(CELLS * BigInt64Array.BYTES_PER_ELEMENT));
    cells[DIGEST] = layout.key;
    return new SharedState(cells);
  }

  get linked(): number {
    return Number(Atomics.load(this.cells, LINKED));
  }

  get stopped(): boolean {
    return Atomics.load(this.cells, STOPPED) !== 0n;
  }

  /** Whether the machine is so busy that one thread would be faster than several taking turns. */
  get crowded(): boolean {
    return Atomics.load(this.cells, CROWDED) !== 0n;
  }

  private get digest(): bigint {
    return BigInt.asUintN(64, Atomics.load(this.cells, DIGEST));
  }

  /** The first of `count` stripes that no other thread will get. */
  claim(count: number): number {
    return Number(Atomics.add(this.cells, CLAIMED, BigInt(count)));
  }

  /** Waits for its turn to link `stripe`, and gives the digest before it. `undefined` if the threads stop first. */
  async receive(job: Job, stripe: number): Promise<bigint | undefined> {
    const from = performance.now();
    for (let linked = this.linked; linked < stripe; linked = this.linked) {
      if (this.stopped) return undefined;
      if (performance.now() - from < SPIN_MILLISECONDS) continue;
      Atomics.wait(this.cells, LINKED, BigInt(linked), SLEEP_MILLISECONDS);
      await job.yieldIfDue();
    }
    const now = performance.now();
    this.waited += now - from;
    if (this.waited > Math.max(PATIENCE_MILLISECONDS, PATIENCE_SHARE * (now - this.started))) {
      Atomics.store(this.cells, CROWDED, 1n);
    }
    return this.digest;
  }

  /** Ends this thread's turn: all stripes before `stripe` are linked, and the last of them has this digest. */
  pass(stripe: number, digest: bigint): void {
    Atomics.store(this.cells, DIGEST, digest);
    Atomics.store(this.cells, LINKED, BigInt(stripe));
    Atomics.notify(this.cells, LINKED);
  }

  stop(): void {
    Atomics.store(this.cells, STOPPED, 1n);
  }

  /** The total, once every thread has ended. It is `undefined` unless they have written every linked stripe. */
  result(results: readonly ThreadWork[]): ThreadsResult | undefined {
    const stripes = sum(results.map((written) => written.stripes));
    if (stripes === 0 || stripes !== this.linked) return undefined;
    return { stripes, digest: this.digest, bytesRead: sum(results.map((written) => written.bytesRead)) };
  }
}
