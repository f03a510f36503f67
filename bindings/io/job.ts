import type { EngineName } from '../engine/engine.js';
import { checkKeys, expected } from '../validate.js';
import { Attempt } from './attempt.js';
import { Input } from './input.js';
import { checkSink, memoryWriter } from './sinks.js';
import type { StreamOptions } from './types.js';
import type { Writer } from './writer.js';

/**
 * The most reads or writes that `Job.each` has in flight, so that thousands of shards do not make thousands of
 * requests at once.
 */
export const CONCURRENCY = 16;
/** How long work may block the event loop before timers, input and abort signals get a turn. */
const SLICE_MILLISECONDS = 5;
/** The longest delay that `setTimeout` supports. With a longer one it fires at once. */
export const MAX_TIMEOUT = 2 ** 31 - 1;

/** Writes `chunks` to one sink. The caller may reuse their memory once the call has settled. */
export type Write = (chunks: readonly Uint8Array[]) => void | Promise<void>;

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw new TypeError(expected(name, 'a function', value));
}

/** Checks the keys of the options that all operations share, and the types of `onProgress` and `signal`. */
export function checkStreamOptions(options: StreamOptions, furtherKeys: readonly string[]): void {
  checkKeys('options', options, ['engine', 'signal', 'timeout', 'onProgress', ...furtherKeys]);
  const { signal, onProgress } = options;
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw new TypeError(expected('signal', 'an AbortSignal', signal));
  }
}

function checkTimeout(value: unknown): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'number' && value > 0) return value > MAX_TIMEOUT ? undefined : value;
  const Misuse = typeof value === 'number' ? RangeError : TypeError;
  throw new Misuse(expected('timeout', 'a positive number of milliseconds', value));
}

function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') setImmediate(resolve);
    else if (typeof MessageChannel !== 'function') setTimeout(resolve);
    else {
      // A message is used because browsers throttle timers, in a background tab to one a second.
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(0);
    }
  });
}

/**
 * One operation on streams. The job closes or aborts its inputs and sinks, and the first failure of any part
 * stops all the others.
 */
export class Job {
  engine: EngineName | undefined;
  timeout: number | undefined;
  private onProgress: StreamOptions['onProgress'];
  private failure: { reason: unknown } | undefined;
  private readonly listeners = new Set<(reason: unknown) => void>();
  private readonly inputs: Input[] = [];
  private readonly sinks = new Set<unknown>();
  private readonly unclosed = new Set<Writer>();
  /** The writers into memory, which are synchronous and need no closing. */
  private readonly inMemory: Writer[] = [];
  private readonly secrets: Uint8Array[] = [];
  private readonly tasks = new Set<Promise<unknown>>();
  private writesPending = 0;
  private lastTurn = performance.now();
  private readonly cleanUps = new Set<() => void>();
  private ended = false;

  /**
   * Runs `work` as a job, and then closes its sinks. On the first failure it cancels the inputs, aborts the
   * sinks and rejects, without waiting for reads or writes that are still pending.
   */
  static async run<T>(work: (job: Job) => Promise<T>): Promise<T> {
    const job = new Job();
    try {
      return await new Promise<T>((resolve, reject) => {
        job.onFailure(reject);
        job.start(work(job).then(async (result) => job.closeSinks().then(() => resolve(result))));
      });
    } catch (reason) {
      await Promise.all([...job.inputs.map((input) => input.cancel(reason)), job.abortSinks(reason)]);
      throw reason;
    } finally {
      job.ended = true;
      for (const cleanUp of job.cleanUps) cleanUp();
      job.wipe();
    }
  }

  /**
   * Validates and applies the caller's options. Call it after `input` and `output`, so that the caller's
   * streams are released even if an option is invalid.
   */
  configure(options: StreamOptions, furtherKeys: readonly string[] = []): void {
    checkStreamOptions(options, furtherKeys);
    const { engine, signal, onProgress } = options;
    this.engine = engine;
    this.timeout = checkTimeout(options.timeout);
    this.onProgress = onProgress;
    if (signal === undefined) return;
    if (signal.aborted) throw signal.reason;
    const abort = (): void => this.fail(signal.reason);
    signal.addEventListener('abort', abort);
    this.onEnd(() => signal.removeEventListener('abort', abort));
  }

  get failed(): boolean {
    return this.failure !== undefined;
  }

  /** Calls `listener` when the job fails, or throws if it has failed already. Returns a function that removes it. */
  onFailure(listener: (reason: unknown) => void): () => void {
    this.check();
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /**
   * Calls `cleanUp`, which must not throw, when the job succeeds or fails, or at once if it has ended already.
   * Returns a function that cancels the call.
   */
  onEnd(cleanUp: () => void): () => void {
    if (this.ended) cleanUp();
    else this.cleanUps.add(cleanUp);
    return () => this.cleanUps.delete(cleanUp);
  }

  /** Throws if the job has failed. Work that is still running after a failure stops at its next check. */
  check(): void {
    if (this.failure) throw this.failure.reason;
  }

  /** Takes charge of a `ByteStream`, which is cancelled if the job fails. */
  input(name: string, stream: unknown): Input {
    const input = new Input(name, stream, new Attempt(this), (reason) => this.fail(reason));
    this.inputs.push(input);
    return input;
  }

  /** Takes charge of a `Sink`, which is closed if the job succeeds and aborted if it fails. */
  output(name: string, sink: unknown): Write {
    if (this.sinks.has(sink)) throw new RangeError(`sinks must all be different, got one twice: ${name}`);
    this.sinks.add(sink);
    const writer = checkSink(name, sink, (reason) => this.fail(reason));
    this.unclosed.add(writer);
    // A sink that was slow to open may arrive after the others were aborted.
    if (this.failure) this.start(this.abortSinks(this.failure.reason));
    return async (chunks) => {
      this.check();
      this.writesPending++;
      try {
        await writer.write(chunks);
      } finally {
        this.writesPending--;
      }
    };
  }

  /** Returns a function that fills `target` from its start. If the job fails, the bytes written are zeroed. */
  outputToMemory(target: Uint8Array): Write {
    const writer = memoryWriter(target);
    this.inMemory.push(writer);
    return (chunks) => {
      this.check();
      writer.write(chunks);
    };
  }

  /** Tracks a task that runs concurrently. The caller need not await it: if it rejects, the job fails. */
  start<T>(task: Promise<T>): Promise<T> {
    this.tasks.add(task);
    task
      .catch((reason) => this.fail(reason))
      .then(() => {
        this.tasks.delete(task);
        if (this.failure && this.tasks.size === 0) this.wipe();
      });
    return task;
  }

  /** Runs `action` on every item, with at most `CONCURRENCY` calls pending at once. */
  async each<T>(items: readonly T[], action: (item: T, position: number) => unknown): Promise<void> {
    let next = 0;
    const step = (): unknown => {
      this.check();
      const position = next++;
      return action(items[position], position);
    };
    const drain = async (pending: unknown): Promise<void> => {
      await pending;
      while (next < items.length) await step();
    };
    const drains: Promise<void>[] = [];
    while (next < items.length && drains.length < CONCURRENCY) {
      const pending = step();
      if (pending !== undefined) drains.push(this.start(drain(pending)));
    }
    if (drains.length > 0) await Promise.all(drains);
  }

  /**
   * Yields to the event loop if the job has blocked it for `SLICE_MILLISECONDS`, and otherwise returns
   * `undefined`. Long loops must call this, because sources and sinks in memory never wait.
   */
  yieldIfDue(): Promise<void> | undefined {
    this.check();
    if (performance.now() - this.lastTurn < SLICE_MILLISECONDS) return undefined;
    return nextTurn().then(() => {
      this.lastTurn = performance.now();
      this.check();
    });
  }

  progress(done: number, total: number | undefined): void {
    this.check();
    this.onProgress?.({ done, total });
  }

  /** Registers memory that may hold a secret, to be zeroed when the job ends. */
  wipeLater(bytes: Uint8Array): void {
    this.secrets.push(bytes);
  }

  private fail(reason: unknown): void {
    this.failure ??= { reason };
    for (const listener of this.listeners) listener(reason);
  }

  private closeSinks(): Promise<void> {
    this.check();
    return this.each([...this.unclosed], async (writer) => {
      await writer.close();
      this.unclosed.delete(writer);
    });
  }

  private async abortSinks(reason: unknown): Promise<void> {
    const writers = [...this.unclosed, ...this.inMemory.splice(0)];
    this.unclosed.clear();
    await Promise.allSettled(writers.map(async (writer) => writer.abort(reason)));
  }

  /**
   * Zeroes the registered secrets, unless a write is pending: that sink may still be reading this memory, and
   * would write the zeros. In that case the last task to finish calls this again.
   */
  private wipe(): void {
    if (this.writesPending === 0) for (const bytes of this.secrets) bytes.fill(0);
  }
}
