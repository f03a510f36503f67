// Hedged reads: many files are read at once, and the caller stops waiting for one that falls behind the others,
// so that it can ask another file instead. The late read goes on, and is used if it still arrives in time.
import { Attempt } from '../../../io/attempt.js';
import { CONCURRENCY, type Job } from '../../../io/job.js';
import { ascending } from '../../../lists.js';
import { NoAnswer, type SourceFile } from './source-file.js';

/**
 * Time is counted in ticks of a timer. No tick passes while this thread is busy or suspended, so such a pause is
 * never held against a file.
 */
const TICK_MILLISECONDS = 20;
/** How many ticks a file may fall behind the others while data is decoded. */
export const DECODING_GRACE = 12;
/** The same for a repair. It waits longer, because turning to other shards there costs traffic. */
export const REPAIR_GRACE = 50;
/** A task is behind once it has taken this many times as long as the median of the recent tasks. */
const USUAL_SPREAD = 3;
const RECENT_TASKS = 16;
/** Until some task has ended, the grace is this many times as long: the network is then likelier slow than one file. */
const FIRST_GRACE_FACTOR = 4;

/** Some reads of one file. */
export interface ReadTask {
  readonly file: SourceFile;
  run(attempt: Attempt): Promise<void>;
  /** The caller goes on while a read may still arrive, so the task must stop sharing memory with the caller. */
  detachBuffers?(): void;
  /** Called once, when the task has finished or is known never to finish. */
  end?(): void;
  /** Called in place of `end` if the job has failed, so that nothing will use what the task has read. */
  discard?(): void;
}

interface Running {
  readonly task: ReadTask;
  readonly attempt: Attempt;
  ticks: number;
}

function median(values: readonly number[]): number {
  return ascending(values)[values.length >> 1] ?? 0;
}

/** Runs tasks a few at a time. A late task goes on running, but `run` does not wait for it. */
export class HedgedReads {
  private readonly job: Job;
  private readonly grace: number;
  private queue: readonly ReadTask[] = [];
  private started = 0;
  private readonly onTime = new Set<Running>();
  private readonly late = new Set<Running>();
  /** How long the queued files took for their previous tasks. */
  private earlierLatencies: number[] = [];
  /** How long the tasks took that have ended here. */
  private readonly recentLatencies: number[] = [];
  private timer: ReturnType<typeof setInterval> | undefined;
  private waiter: { resolve(): void; reject(reason: unknown): void } | undefined;
  private failure: { reason: unknown } | undefined;

  private constructor(job: Job, grace: number) {
    this.job = job;
    this.grace = grace;
  }

  /** Tasks that `work` leaves running are aborted. With a `grace` of `Infinity`, no task is ever late. */
  static async during<T>(job: Job, grace: number, work: (reads: HedgedReads) => Promise<T>): Promise<T> {
    const reads = new HedgedReads(job, grace);
    const stopListening = job.onFailure((reason) => reads.stop(reason));
    try {
      return await work(reads);
    } finally {
      stopListening();
      reads.abandon();
    }
  }

  /** Runs one task, and waits for it however long it takes. It resolves even if the file cannot be reached. */
  static runOne(job: Job, task: ReadTask): Promise<void> {
    return HedgedReads.during(job, Infinity, (reads) => reads.run([task]));
  }

  /** Whether any task is still running. */
  get busy(): boolean {
    return this.onTime.size + this.late.size > 0;
  }

  isReading(file: SourceFile): boolean {
    return [...this.onTime, ...this.late].some(({ task }) => task.file === file);
  }

  /** Resolves once every task has ended or is late. */
  run(tasks: readonly ReadTask[]): Promise<void> {
    this.queue = tasks;
    this.started = 0;
    this.earlierLatencies = tasks.slice(0, RECENT_TASKS).map(({ file }) => file.health.latency);
    const settled = this.next();
    this.advance();
    return settled;
  }

  /** Resolves once some task has ended, and all that are still running are late. */
  next(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) reject(this.failure.reason);
      else this.waiter = { resolve, reject };
    });
  }

  private advance(): void {
    while (!this.failure && this.started < this.queue.length && this.onTime.size < CONCURRENCY) {
      this.start(this.queue[this.started++]);
    }
    if (this.onTime.size === 0) this.waiter?.resolve();
  }

  private start(task: ReadTask): void {
    const running = { task, attempt: new Attempt(this.job), ticks: 0 };
    this.onTime.add(running);
    if (!task.file.inMemory) this.timer ??= setInterval(() => this.tick(), TICK_MILLISECONDS);
    task.run(running.attempt).then(
      () => this.finish(running, true),
      (reason) => (reason instanceof NoAnswer ? this.finish(running, false) : this.stop(reason)),
    );
  }

  private finish(running: Running, answered: boolean): void {
    const wasLate = this.late.delete(running);
    if (!wasLate && !this.onTime.delete(running)) return;
    const { task, ticks } = running;
    try {
      if (answered) {
        if (this.recentLatencies.push(ticks) > RECENT_TASKS) this.recentLatencies.shift();
        // One tick is always within the usual latency. Not computing its medians then speeds up small files.
        const behind = ticks > 1 ? ticks - this.usualLatency() : 0;
        task.file.health.recordLatency(ticks, behind, this.grace);
      } else task.detachBuffers?.();
      task.end?.();
    } catch (reason) {
      this.stop(reason);
    }
    // A slow task that ends raises the usual latency, so other late tasks may now count as on time.
    if (wasLate) this.reclassify(this.late, this.onTime, false);
    this.advance();
  }

  private tick(): void {
    for (const running of [...this.onTime, ...this.late]) running.ticks++;
    try {
      const overdue = this.reclassify(this.onTime, this.late, true);
      for (const { task } of overdue) {
        task.file.health.recordOverdue();
        task.detachBuffers?.();
      }
      if (overdue.length > 0) this.advance();
    } catch (reason) {
      this.stop(reason);
    }
  }

  /** Moves from one set to the other the tasks whose lateness equals `late`, and returns them. */
  private reclassify(from: Set<Running>, to: Set<Running>, late: boolean): Running[] {
    const grace = this.grace * (this.recentLatencies.length > 0 ? 1 : FIRST_GRACE_FACTOR);
    const allowed = this.usualLatency() + grace;
    const moved = [...from].filter(({ task, ticks }) => {
      const { isSlow, latency, lag } = task.file.health;
      // A file that is known to be slow was asked because it is needed, so it may take its usual time.
      const limit = isSlow ? allowed + 2 * latency : allowed - Math.min(lag, this.grace);
      const isLate = ticks > limit;
      return isLate === late;
    });
    for (const running of moved) {
      from.delete(running);
      to.add(running);
    }
    return moved;
  }

  private usualLatency(): number {
    return 1 + USUAL_SPREAD * Math.max(median(this.earlierLatencies), median(this.recentLatencies));
  }

  private stop(reason: unknown): void {
    this.failure ??= { reason };
    this.waiter?.reject(this.failure.reason);
  }

  private abandon(): void {
    clearInterval(this.timer);
    if (!this.busy) return;
    const unfinished = [...this.onTime, ...this.late];
    this.onTime.clear();
    this.late.clear();
    const reason = this.failure ? this.failure.reason : new Error('other shards were read instead');
    for (const { attempt } of unfinished) attempt.abort(reason);
    // Nothing uses the memory of a job that has failed, so its buffers need no detaching.
    if (this.job.failed) {
      for (const { task } of unfinished) task.discard?.();
      return;
    }
    for (const { task } of unfinished) {
      if (!this.failure) task.file.health.recordOvertaken();
      task.detachBuffers?.();
      task.end?.();
    }
  }
}
