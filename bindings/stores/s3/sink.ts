// Cuts what is written into the parts of an upload, and sends several of them at once.
import { NO_BYTES } from '../../bytes.js';
import type { StagedSink } from '../store.js';
import { PartBudget, partSizeAfter } from './part-sizes.js';
import type { MultipartUpload } from './upload.js';

const MIN_BUFFER_BYTES = 4096;

const budget = new PartBudget();

/** Buffers are zeroed before they are dropped, since a shard may be a share of a secret. */
export class UploadSink implements StagedSink {
  private readonly upload: MultipartUpload;
  private readonly firstSize: number;
  /** The part that is being filled. */
  private buffer = NO_BYTES;
  private filled = 0;
  /** One promise for each part that is being sent. They never reject: `upload` keeps the failure. */
  private readonly inFlight = new Set<Promise<void>>();
  /** The buffers of parts that have been sent. Reusing them keeps garbage from adding to the peak memory. */
  private readonly idle: Uint8Array[] = [];
  private closed: Promise<void> | undefined;

  constructor(upload: MultipartUpload, firstSize: number) {
    this.upload = upload;
    this.firstSize = firstSize;
    // The upload can also fail, or be aborted through its signal, without another call to this sink.
    upload.signal.addEventListener('abort', () => this.release());
  }

  write(chunk: Uint8Array): Promise<void> {
    return this.writeFrom([chunk]);
  }

  async writeFrom(chunks: readonly Uint8Array[]): Promise<void> {
    for (const chunk of chunks) {
      for (let at = 0; at < chunk.length; ) {
        this.upload.signal.throwIfAborted();
        const partSize = partSizeAfter(this.upload.parts, this.firstSize);
        const taken = chunk.subarray(at, at + partSize - this.filled);
        this.reserve(this.filled + taken.length, partSize);
        this.buffer.set(taken, this.filled);
        this.filled += taken.length;
        at += taken.length;
        if (this.filled < partSize) continue;
        this.sendPart();
        await this.makeRoom();
      }
    }
  }

  /** Even a small file is sent as a part, so that a store that refuses it does so before any shard is visible. */
  async prepare(): Promise<void> {
    if (this.filled > 0) this.sendPart();
    await this.release();
    this.upload.signal.throwIfAborted();
  }

  /** A second call must not publish again: the buffers are gone, so it would write an empty file. */
  close(): Promise<void> {
    this.closed ??= this.publish();
    return this.closed;
  }

  async abort(reason: unknown): Promise<void> {
    await this.upload.abort(reason);
    await this.release();
  }

  private async publish(): Promise<void> {
    if (this.upload.parts > 0) {
      await this.prepare();
      return this.upload.complete();
    }
    await this.upload.put(this.buffer.subarray(0, this.filled)).finally(() => this.release());
  }

  /** Starts to send the part that has been filled, and does not wait for it. */
  private sendPart(): void {
    const { buffer, filled } = this;
    this.buffer = NO_BYTES;
    this.filled = 0;
    const recycle = (): void => {
      this.inFlight.delete(sending);
      this.idle.push(buffer);
    };
    const sending = this.upload
      .addPart(buffer.subarray(0, filled), this.inFlight.size)
      .then(recycle, recycle);
    this.inFlight.add(sending);
  }

  /** Waits until the budget allows one more part to be filled. */
  private async makeRoom(): Promise<void> {
    while (this.inFlight.size >= budget.partsPerUpload) await Promise.race(this.inFlight);
    this.upload.signal.throwIfAborted();
    this.buffer = this.idle.pop() ?? NO_BYTES;
    // The allowance shrinks when other uploads begin.
    const idleAllowed = Math.max(0, budget.partsPerUpload - this.inFlight.size - 1);
    for (const surplus of this.idle.splice(idleAllowed)) surplus.fill(0);
  }

  /** The first part's buffer grows in steps, so that thousands of small shards do not take a whole part each. */
  private reserve(length: number, partSize: number): void {
    if (length <= this.buffer.length) return;
    budget.enter(this, partSize);
    const wanted = this.upload.parts > 0 ? partSize : Math.max(MIN_BUFFER_BYTES, 8 * length);
    const larger = new Uint8Array(Math.min(partSize, wanted));
    larger.set(this.buffer.subarray(0, this.filled));
    this.buffer.fill(0);
    this.buffer = larger;
  }

  /** Waits for the parts in flight, and then gives up all buffers. */
  private async release(): Promise<void> {
    await Promise.all(this.inFlight);
    for (const buffer of [this.buffer, ...this.idle.splice(0)]) buffer.fill(0);
    this.buffer = NO_BYTES;
    this.filled = 0;
    budget.leave(this);
  }
}
