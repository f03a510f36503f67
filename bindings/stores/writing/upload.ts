import { totalLength } from '../../bytes.js';
import { checkSink } from '../../io/sinks.js';
import type { Writer } from '../../io/writer.js';
import { type StoreClient, storeFailure } from '../client.js';
import { withHeartbeat } from '../heartbeat.js';
import type { StagedSink, WriteOptions } from '../store.js';
import { StoreError } from '../store-error.js';
import type { Destination } from './destination.js';

/** One file on its way into a store. A failure of the store is kept in `failure`, not thrown, and skips later steps. */
export class Upload {
  readonly to: Destination;
  /** The store that receives the bytes. */
  readonly client: StoreClient;
  /** The sink as the store's `write` returned it. */
  sink: unknown;
  failure: StoreError | undefined;
  published = false;
  /** Whether the new file may be visible in the store, so that a rollback has to remove it. */
  mayExist = false;
  private readonly recordsFailures: boolean;
  private readonly control = new AbortController();
  private writer: Writer | undefined;
  private ended = false;
  private occupantMoved = false;

  /** Without `recordsFailures`, a failure of this upload is not reported as a problem of its store. */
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
        // No listener is needed: a sink that fails between calls fails the next call too.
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

  /** Renames the existing file, if there is one, so that the new file can take its name. */
  moveOccupant(): Promise<void> {
    const { name, occupantMovesTo } = this.to;
    return this.step(async () => {
      if (occupantMovesTo === undefined) return;
      await this.client.rename(name, occupantMovesTo);
      this.occupantMoved = true;
    });
  }

  async publish(): Promise<void> {
    if (this.failure) return;
    await this.settle(() => this.writer?.close());
    const failure = this.failure as StoreError | undefined;
    this.ended = this.published = !failure;
    // After a failure the file may exist all the same, if only the store's reply was lost.
    this.mayExist = failure?.code !== 'EXISTS' && !this.to.replace;
  }

  /** Leaves the store as it was, as far as the store allows. A file that atomically replaced another stays. */
  async rollBack(reason: unknown): Promise<void> {
    const { client, name, occupantMovesTo } = this.to;
    const unfinished = !this.ended;
    this.ended = true;
    this.control.abort(reason);
    client.resetBreaker();
    try {
      if (unfinished && this.writer) await client.call(() => this.writer?.abort(reason));
      if (this.mayExist) await client.remove(name);
      this.mayExist = false;
      if (this.occupantMoved) await client.rename(occupantMovesTo as string, name);
      this.occupantMoved = false;
    } catch (error) {
      this.fail(storeFailure(error));
    }
  }

  /** Runs a step that flushes. A disk gives no sign of life meanwhile, so a local store is exempt from the timeout. */
  private settle(work: () => unknown): Promise<void> {
    const { client } = this;
    const exemptFor = client.local && client.timed ? Infinity : 0;
    return this.step(() => withHeartbeat(exemptFor, client.noteActivity, client.call(work, this.control)));
  }

  private async step(work: () => Promise<unknown>): Promise<void> {
    if (this.failure) return;
    try {
      await work();
    } catch (error) {
      const failure = storeFailure(error);
      // An upload that has ended was cancelled by a rollback, which is no fault of its store.
      if (!this.ended) this.fail(failure);
    }
  }

  private fail(failure: StoreError): void {
    this.failure ??= failure;
    if (this.recordsFailures) this.to.listedBy.recordFailure(failure);
  }
}
