// The server's side of transfers that take several calls: a payload that is pulled, and a file being uploaded.
import { NO_BYTES, totalLength } from '../../bytes.js';
import { withHeartbeat } from '../../stores/heartbeat.js';
import type { StagedSink } from '../../stores/store.js';
import { MAX_BODY_BYTES } from './protocol.js';

/** A flush reports no progress, so heartbeats are sent for as long as it would take at this speed. */
const SLOW_DISK_BYTES_PER_SECOND = 10_000_000;

/** Runs steps in the order given. Once one fails, so do all that follow. */
class StepQueue {
  private last: Promise<unknown> = Promise.resolve();

  add<T>(step: () => T | Promise<T>): Promise<T> {
    const next = this.last.then(step);
    this.last = next;
    return next;
  }
}

export class OutgoingPayload {
  private readonly steps = new StepQueue();
  private readonly stopped = new AbortController();
  private readonly reader: ReadableStreamDefaultReader<Uint8Array>;
  private unsent = NO_BYTES;

  constructor(make: (sink: WritableStream<Uint8Array>, signal: AbortSignal) => Promise<unknown>) {
    let fail: (error: unknown) => void;
    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({
      start(controller) {
        fail = (error) => controller.error(error);
      },
    });
    this.reader = readable.getReader();
    make(writable, this.stopped.signal).catch((error) => fail(error));
  }

  /** The payload's next bytes, or an empty array at its end. */
  pull(): Promise<Uint8Array> {
    return this.steps.add(async () => {
      while (this.unsent.length === 0) {
        const { done, value } = await this.reader.read();
        if (done) break;
        this.unsent = value;
      }
      const part = this.unsent.subarray(0, MAX_BODY_BYTES);
      this.unsent = this.unsent.subarray(part.length);
      return part;
    });
  }

  discard(): void {
    this.stopped.abort();
  }
}

export class IncomingFile {
  private readonly steps = new StepQueue();
  private readonly sink: Promise<Required<StagedSink>>;
  private readonly heartbeat: () => void;
  private unflushed = 0;
  private discarded = false;

  constructor(sink: Promise<Required<StagedSink>>, heartbeat: () => void) {
    this.sink = sink;
    this.heartbeat = heartbeat;
  }

  append(chunks: readonly Uint8Array[]): Promise<void> {
    return this.step(async (sink) => {
      this.unflushed += totalLength(chunks);
      await sink.writeFrom(chunks);
    });
  }

  prepare(): Promise<void> {
    return this.step((sink) => this.awaitFlush(sink.prepare()));
  }

  publish(): Promise<void> {
    return this.step((sink) => this.awaitFlush(sink.close()));
  }

  /** Removes the unfinished file. This skips the queue of steps, as the step in progress may never end. */
  async discard(): Promise<void> {
    this.discarded = true;
    await (await this.sink.catch(() => undefined))?.abort(new Error('the file was discarded'));
  }

  private step(work: (sink: Required<StagedSink>) => Promise<void>): Promise<void> {
    return this.steps.add(async () => {
      const sink = await this.sink;
      if (this.discarded) throw new Error('the file was discarded');
      await work(sink);
    });
  }

  private async awaitFlush(flush: unknown): Promise<void> {
    const milliseconds = (1000 * this.unflushed) / SLOW_DISK_BYTES_PER_SECOND;
    this.unflushed = 0;
    await withHeartbeat(milliseconds, this.heartbeat, flush);
  }
}
