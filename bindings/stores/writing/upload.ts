import { totalLength } from '../../bytes.js';
import { checkSink } from '../../io/sinks.js';
import type { Writer } from '../../io/writer.js';
import { type StoreClient, storeFailure } from '../client.js';
import type { StagedSink, WriteOptions } from '../store.js';
import { StoreError } from '../store-error.js';
import type { Destination } from './destination.js';

/** One file on its way into a store. The store's failure is kept, not thrown, and ends all further steps. */
export class Upload {
  readonly to: Destination;
  /** Where the bytes go, which through a link is not the store that lists them. */
  readonly client: StoreClient;
  /** As the store gave it. */
  sink: unknown;
  failure: StoreError | undefined;
  published = false;
  /** A new file stands under its name, or might. */
  mayBeThere = false;
  private readonly recordsFailures: boolean;
  private readonly control = new AbortController();
  private writer: Writer | undefined;
  private ended = false;
  private steppedAside = false;

  /** Unless it `recordsFailures`, its failure is not held against the store. */
  constructor(to: Destination, recordsFailures = true) {
    this.recordsFailures = recordsFailures;
    this.to = to;
    this.client = to.client;
  }

  open(options: WriteOptions): Promise<void> {
    const { client, name, replace } = this.to;
    return this.step(() =>
      client.request(async (call) => {
        if (!client.store.write) throw new StoreError('DENIED', client.name, 'it is read-only');
        this.sink = await client.store.write(name, { ...options, replace, ...call });
        // A failure between calls comes up again in the next.
        this.writer = checkSink('the result of write', this.sink, () => {});
        if (this.ended) await this.writer.abort(this.control.signal.reason);
      }, this.control),
    );
  }

  write(chunks: readonly Uint8Array[]): Promise<void> {
    return this.step(async () => {
      await this.client.call(() => this.writer?.write(chunks), this.control);
      this.client.counted.bytesSent += totalLength(chunks);
    });
  }

  prepare(): Promise<void> {
    return this.settle(() => (this.sink as Partial<StagedSink>).prepare?.());
  }

  /** Moves the file that has its name out of the way. */
  stepAside(): Promise<void> {
    const { name, aside } = this.to;
    return this.step(async () => {
      if (aside === undefined) return;
      await this.client.rename(name, aside);
      this.steppedAside = true;
    });
  }

  async publish(): Promise<void> {
    if (this.failure) return;
    await this.settle(() => this.writer?.close());
    const failure = this.failure as StoreError | undefined;
    this.ended = this.published = !failure;
    // The answer may be all that was lost.
    this.mayBeThere = failure?.code !== 'EXISTS' && !this.to.replace;
  }

  /** Leaves the store as it was, as far as it lets us. A file that has replaced another stays. */
  async undo(reason: unknown): Promise<void> {
    const { client, name, aside } = this.to;
    const unfinished = !this.ended;
    this.ended = true;
    this.control.abort(reason);
    client.resetBreaker();
    try {
      if (unfinished && this.writer) await client.call(() => this.writer?.abort(reason));
      if (this.mayBeThere) await client.remove(name);
      this.mayBeThere = false;
      if (this.steppedAside) await client.rename(aside as string, name);
      this.steppedAside = false;
    } catch (error) {
      this.fail(storeFailure(error));
    }
  }

  /** A disk gives no sign of life while it is flushed, however long that takes. */
  private settle(work: () => unknown): Promise<void> {
    const { client } = this;
    return this.step(async () => {
      const pulse = client.local && client.timed ? setInterval(client.noteActivity, 50) : undefined;
      await client.call(work, this.control).finally(() => clearInterval(pulse));
    });
  }

  private async step(work: () => Promise<unknown>): Promise<void> {
    if (this.failure) return;
    try {
      await work();
    } catch (error) {
      const failure = storeFailure(error);
      // Otherwise it was given up for the failure of another.
      if (!this.ended) this.fail(failure);
    }
  }

  private fail(failure: StoreError): void {
    this.failure ??= failure;
    if (this.recordsFailures) this.to.home.recordFailure(failure);
  }
}
