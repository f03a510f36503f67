// Reads of many files at once, and when to stop waiting for one of them.
import { Attempt } from '../../io/attempt.js';
import { CONCURRENCY, type Job } from '../../io/job.js';
import { NoAnswer, PROMPT, SILENT, SLOW, type SourceFile } from './source-file.js';

/**
 * Time is counted in ticks of a timer. While this thread is busy or suspended no tick passes, so a file is
 * never blamed for that.
 */
const TICK_MILLISECONDS = 20;
/** How many ticks a file may fall behind the others. Repair is more patient: there a spare costs traffic. */
export const DECODING_GRACE = 12;
export const REPAIR_GRACE = 50;
/** An errand is behind once it has taken this many times as long as the median of the latest. */
const USUAL_SPREAD = 3;
const LATEST = 16;
/** Until one has ended, it is more likely the network that is slow than any one file. */
const FIRST_GRACES = 4;
/** Labels that take this many ticks to read come over a network. */
const REMOTE_TICKS = 2;

/** Some reads of one file. */
export interface Errand {
  readonly file: SourceFile;
  run(attempt: Attempt): Promise<void>;
  /** Its read may still land, but others go on: it must share no memory with them from here on. */
  leave?(): void;
  /** It has finished, or never will. Called once. */
  end?(): void;
}

interface Running {
  readonly errand: Errand;
  readonly attempt: Attempt;
  ticks: number;
}

function median(values: readonly number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1] ?? 0;
}

/** Runs errands a few at a time. One that is late carries on, but nothing waits for it unless it must. */
export class Errands {
  private readonly job: Job;
  private readonly grace: number;
  private queue: readonly Errand[] = [];
  private started = 0;
  private readonly onTime = new Set<Running>();
  private readonly late = new Set<Running>();
  /** How long the latest errands took: those of these files before, and those that ran here. */
  private earlier: number[] = [];
  private readonly latest: number[] = [];
  private timer: ReturnType<typeof setInterval> | undefined;
  private waiter: { resolve(): void; reject(reason: unknown): void } | undefined;
  private failure: { reason: unknown } | undefined;

  private constructor(job: Job, grace: number) {
    this.job = job;
    this.grace = grace;
  }

  /** Whatever `work` leaves running is given up. With a `grace` of `Infinity`, no errand is ever late. */
  static async during<T>(job: Job, grace: number, work: (errands: Errands) => Promise<T>): Promise<T> {
    const errands = new Errands(job, grace);
    const stopListening = job.onFailure((reason) => errands.stop(reason));
    try {
      return await work(errands);
    } finally {
      stopListening();
      errands.abandon();
    }
  }

  get busy(): boolean {
    return this.onTime.size + this.late.size > 0;
  }

  awaits(file: SourceFile): boolean {
    return [...this.onTime, ...this.late].some(({ errand }) => errand.file === file);
  }

  /** Settles once every errand has ended or is late. */
  run(errands: readonly Errand[]): Promise<void> {
    this.queue = errands;
    this.started = 0;
    this.earlier = errands.slice(0, LATEST).map(({ file }) => file.pace);
    const settled = this.next();
    this.advance();
    return settled;
  }

  /** Settles once some errand has ended, and any that still run are late. */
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

  private start(errand: Errand): void {
    const running = { errand, attempt: new Attempt(this.job), ticks: 0 };
    this.onTime.add(running);
    if (!errand.file.inMemory) this.timer ??= setInterval(() => this.tick(), TICK_MILLISECONDS);
    errand.run(running.attempt).then(
      () => this.finish(running, true),
      (reason) => (reason instanceof NoAnswer ? this.finish(running, false) : this.stop(reason)),
    );
  }

  private finish(running: Running, answered: boolean): void {
    const wasLate = this.late.delete(running);
    if (!wasLate && !this.onTime.delete(running)) return;
    const { errand } = running;
    try {
      if (answered) this.record(running);
      else errand.leave?.();
      errand.end?.();
    } catch (reason) {
      this.stop(reason);
    }
    // If one so slow has ended, the others may not be late after all.
    if (wasLate) this.sort(this.late, this.onTime, false);
    this.advance();
  }

  private record({ errand: { file }, ticks }: Running): void {
    if (this.latest.push(ticks) > LATEST) this.latest.shift();
    const behind = ticks > 1 ? ticks - this.usual() : 0;
    file.lag = behind > 0 ? file.lag + behind : 0;
    file.pace = ticks;
    file.timeliness = file.lag > this.grace ? SLOW : PROMPT;
    file.remote ??= ticks >= REMOTE_TICKS;
  }

  private tick(): void {
    for (const running of [...this.onTime, ...this.late]) running.ticks++;
    try {
      const fallen = this.sort(this.onTime, this.late, true);
      for (const { errand } of fallen) {
        errand.file.timeliness = SILENT;
        errand.leave?.();
      }
      if (fallen.length > 0) this.advance();
    } catch (reason) {
      this.stop(reason);
    }
  }

  /** Moves the errands that are `late`, or those that are not, and returns them. */
  private sort(from: Set<Running>, to: Set<Running>, late: boolean): Running[] {
    const allowed = this.usual() + this.grace * (this.latest.length > 0 ? 1 : FIRST_GRACES);
    const moved = [...from].filter(({ errand: { file }, ticks }) => {
      // A file that is known to be slow was asked because it is needed, and may take its usual time.
      const limit =
        file.timeliness === SLOW ? allowed + 2 * file.pace : allowed - Math.min(file.lag, this.grace);
      return ticks > limit === late;
    });
    for (const running of moved) {
      from.delete(running);
      to.add(running);
    }
    return moved;
  }

  private usual(): number {
    return 1 + USUAL_SPREAD * Math.max(median(this.earlier), median(this.latest));
  }

  private stop(reason: unknown): void {
    this.failure ??= { reason };
    this.waiter?.reject(this.failure.reason);
  }

  private abandon(): void {
    clearInterval(this.timer);
    if (!this.busy) return;
    const left = [...this.onTime, ...this.late];
    this.onTime.clear();
    this.late.clear();
    const reason = this.failure ? this.failure.reason : new Error('other shards were read instead');
    for (const { attempt } of left) attempt.abort(reason);
    // Nothing uses the memory of a job that has failed.
    if (this.job.failed) return;
    for (const { errand } of left) {
      errand.file.overtaken ||= !this.failure;
      errand.leave?.();
      errand.end?.();
    }
  }
}
