import { expected, messageOf } from '../validate.js';
import type { CallOptions, ListOptions, Store, StoreFile, Traffic } from './store.js';
import { StoreError } from './store-error.js';

/** The timeout is counted in ticks, so that a process that was itself held up does not take the store for silent. */
const TICKS = 8;
/** The circuit breaker opens after this many failures with no success between them. Calls then fail at once. */
const MAX_FAILURES = 2;
const BREAKER_OPEN_MILLISECONDS = 300_000;

export const NO_TRAFFIC: Readonly<Traffic> = { bytesReceived: 0, bytesSent: 0, requests: 0 };

export function addTraffic(a: Traffic, b: Traffic, sign = 1): Traffic {
  return {
    bytesReceived: a.bytesReceived + sign * b.bytesReceived,
    bytesSent: a.bytesSent + sign * b.bytesSent,
    requests: a.requests + sign * b.requests,
  };
}

export function isNoAnswer({ code }: StoreError): boolean {
  return code === 'UNREACHABLE' || code === 'TIMED_OUT';
}

/** For a `catch` block. Returns a store's failure, which can be worked around, and throws any other error again. */
export function storeFailure(error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  throw error;
}

/**
 * An operation's access to one store. It adds the timeout, the circuit breaker and the count of traffic to every
 * call, and turns whatever the store throws into a `StoreError`.
 */
export class StoreClient {
  readonly store: Store;
  readonly name: string;
  readonly local: boolean;
  /** Whether there is a timeout, so that a call may be abandoned while the store still works on it. */
  readonly timed: boolean;
  /** The traffic that this client has counted. It is used if the store keeps no totals of its own. */
  readonly counted: Traffic = { ...NO_TRAFFIC };
  /** The first failure that was recorded, for the report. */
  failure: StoreError | undefined;
  /** Whether the store could not be listed or has stopped answering. A repair then writes nothing to it. */
  absent = false;
  private readonly timeout: number;
  private readonly pending = new Set<AbortController>();
  private trafficBefore: Traffic;
  private watchdog: ReturnType<typeof setInterval> | undefined;
  private quietTicks = 0;
  private successes = 0;
  /** The subjects of the calls that have failed since the last success. */
  private readonly failing = new Set<unknown>();
  private breakerOpen: { failure: StoreError; until: number } | undefined;

  constructor(store: Store, timeout: number) {
    this.store = store;
    this.name = store.name;
    this.local = store.local === true;
    this.timeout = timeout;
    this.timed = timeout !== Infinity;
    this.trafficBefore = { ...(store.traffic ?? NO_TRAFFIC) };
  }

  get writable(): boolean {
    return this.store.write !== undefined;
  }

  get traffic(): Traffic | undefined {
    return this.local ? undefined : addTraffic(this.store.traffic ?? this.counted, this.trafficBefore, -1);
  }

  resetTraffic(): void {
    this.trafficBefore = { ...(this.store.traffic ?? this.counted) };
  }

  locate(name: string): string {
    return this.store.locate?.(name) ?? `${this.name}${this.name.endsWith('/') ? '' : '/'}${name}`;
  }

  /**
   * Runs `work`, which may be aborted through `control`. The timeout aborts it in the same way. Failed calls with
   * one `subject`, such as a file, count once towards the circuit breaker, so one bad object does not open it.
   */
  async call<T>(
    work: (options: CallOptions) => T | Promise<T>,
    control = new AbortController(),
    subject: object = {},
  ): Promise<T> {
    const { signal } = control;
    signal.throwIfAborted();
    if (this.breakerOpen && performance.now() < this.breakerOpen.until) throw this.breakerOpen.failure;
    this.pending.add(control);
    if (this.timed) this.watchdog ??= setInterval(() => this.tick(), this.timeout / TICKS);
    // A store that has answered is likely to come back from an outage. One that never has is likely dead.
    const successesBefore = this.successes;
    const retryFor = successesBefore > 0 && !this.local ? this.timeout : undefined;
    let giveUp = (): void => {};
    try {
      const result = await new Promise<T>((resolve, reject) => {
        giveUp = () => reject(signal.reason);
        signal.addEventListener('abort', giveUp);
        Promise.resolve(work({ signal, onActivity: this.noteActivity, retryFor })).then(resolve, reject);
      });
      this.noteActivity();
      this.successes++;
      this.failing.clear();
      return result;
    } catch (error) {
      signal.throwIfAborted();
      const failure = this.asStoreError(error);
      if (!isNoAnswer(failure)) this.noteActivity();
      // A transient failure has outlasted its retries. It tells of an outage unless other calls worked meanwhile.
      const isOutage = failure.transient ? this.successes === successesBefore : isNoAnswer(failure);
      if (isOutage) this.countFailure(failure, subject);
      throw failure;
    } finally {
      signal.removeEventListener('abort', giveUp);
      this.pending.delete(control);
      if (this.pending.size === 0) this.stopWatching();
    }
  }

  /** As `call`, and counts the call as one request. */
  request<T>(
    work: (options: CallOptions) => T | Promise<T>,
    control?: AbortController,
    subject?: object,
  ): Promise<T> {
    return this.call(
      (options) => {
        this.counted.requests++;
        return work(options);
      },
      control,
      subject,
    );
  }

  list(hints: ListOptions = {}): Promise<readonly StoreFile[]> {
    return this.request(async (options) => {
      const files = await this.store.list({ ...hints, ...options });
      const isFile = (file: StoreFile): boolean =>
        typeof file?.name === 'string' && Number.isSafeInteger(file.size) && typeof file.read === 'function';
      if (Array.isArray(files) && files.every(isFile)) return files;
      throw new TypeError(
        expected('the result of list', 'an array of objects with name, size and read', files),
      );
    });
  }

  async remove(name: string): Promise<void> {
    await this.request((options) => this.store.remove?.(name, options));
  }

  async rename(from: string, to: string): Promise<void> {
    await this.request((options) => this.store.rename?.(from, to, options));
  }

  /** Closes the circuit breaker, so that the next call is tried however long the store has been silent. */
  resetBreaker(): void {
    this.breakerOpen = undefined;
  }

  /** Aborts the calls that are under way. */
  cancel(reason: unknown): void {
    for (const control of [...this.pending]) control.abort(reason);
  }

  /** Records a store's failure for the report, and returns it. Any other error is thrown again. */
  recordFailure(error: unknown): StoreError {
    const failure = storeFailure(error);
    this.failure ??= failure;
    this.absent ||= isNoAnswer(failure);
    return failure;
  }

  /** Forgets that the store's directory was not found, when that directory is about to be created. */
  forgetFailure(): void {
    this.failure = undefined;
    this.absent = false;
  }

  asStoreError(error: unknown): StoreError {
    if (error instanceof StoreError) return error;
    return new StoreError('FAILED', this.name, messageOf(error), { cause: error });
  }

  /** Restarts the timeout. Calls queue up behind each other, so a sign of life from one counts for all. */
  readonly noteActivity = (): void => {
    this.quietTicks = 0;
  };

  private tick(): void {
    if (++this.quietTicks < TICKS) return;
    const failure = new StoreError('TIMED_OUT', this.name, `no answer for ${this.timeout / 1000} s`);
    this.countFailure(failure, {});
    this.cancel(failure);
  }

  private countFailure(failure: StoreError, subject: object): void {
    if (this.failing.add(subject).size >= MAX_FAILURES)
      this.breakerOpen = { failure, until: performance.now() + BREAKER_OPEN_MILLISECONDS };
  }

  private stopWatching(): void {
    clearInterval(this.watchdog);
    this.watchdog = undefined;
    this.quietTicks = 0;
  }
}
