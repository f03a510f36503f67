import { NO_BYTES, smallBytes, totalLength } from '../../../bytes.js';
import { type Attempt, TimeoutError } from '../../../io/attempt.js';
import { checkSource, nameOf, type Source } from '../../../io/sources.js';
import { isUnreachable } from '../../../io/unreachable.js';
import { messageOf } from '../../../validate.js';
import { SourceHealth } from './health.js';

/** Ends a task on a file that cannot be reached. That says nothing about the file's bytes, so no damage is noted. */
export class NoAnswer extends Error {}

/** One of the sources that the caller gave. It reads bytes, and keeps track of how those reads go. */
export class SourceFile {
  /** Where the source stands in the caller's list. */
  readonly position: number;
  readonly name: string | undefined;
  /** What messages call the source. */
  readonly title: string;
  readonly size: number;
  readonly inMemory: boolean;
  readonly health: SourceHealth;
  private readonly source: Source;
  private bytes = 0;
  private lastError: string | undefined;
  private lastUnreachable: string | undefined;

  constructor(argument: string, value: unknown, position: number) {
    this.source = checkSource(argument, value);
    this.position = position;
    this.name = nameOf(value);
    this.title = this.name ?? argument;
    this.size = this.source.size;
    this.inMemory = this.source.inMemory === true;
    this.health = new SourceHealth(this.source.remote);
  }

  get bytesRead(): number {
    return this.bytes;
  }

  /** The message of the latest read that failed, for whatever reason. */
  get readError(): string | undefined {
    return this.lastError;
  }

  /** The message of the latest read that failed because the source could not be reached. */
  get unreachable(): string | undefined {
    return this.lastUnreachable;
  }

  /** Returns whether the read worked. Throws `NoAnswer` if the file cannot be reached, or the attempt was aborted. */
  readInto(attempt: Attempt, offset: number, targets: readonly Uint8Array[]): boolean | Promise<boolean> {
    if (!this.inMemory) return this.request(attempt, offset, targets);
    try {
      this.source.readInto(offset, targets, attempt);
      return this.succeeded(targets);
    } catch (error) {
      return this.failed(error);
    }
  }

  /** The part of the range that lies in the file, or no bytes if it cannot be read. */
  read(attempt: Attempt, start: number, end: number): Uint8Array | Promise<Uint8Array> {
    const from = Math.max(0, start);
    const length = Math.min(end, this.size) - from;
    if (length <= 0) return NO_BYTES;
    const bytes = this.inMemory ? smallBytes(length) : new Uint8Array(length);
    if (this.inMemory) return this.readInto(attempt, from, [bytes]) ? bytes : NO_BYTES;
    return this.fillOrWipe(attempt, from, bytes).then((worked) => (worked ? bytes : NO_BYTES));
  }

  /** Exactly `length` bytes, with zeros beyond the file's ends; or `undefined` if the range cannot be read. */
  async readPadded(attempt: Attempt, start: number, length: number): Promise<Uint8Array | undefined> {
    const bytes = new Uint8Array(length);
    const [from, to] = [Math.max(0, start), Math.min(this.size, start + length)];
    const worked =
      to <= from || (await this.fillOrWipe(attempt, from, bytes.subarray(from - start, to - start)));
    return worked ? bytes : undefined;
  }

  /** A read that fails half way may have brought part of a secret's share, which the caller never gets to wipe. */
  private async fillOrWipe(attempt: Attempt, offset: number, bytes: Uint8Array): Promise<boolean> {
    let worked = false;
    try {
      worked = await this.readInto(attempt, offset, [bytes]);
      return worked;
    } finally {
      if (!worked) bytes.fill(0);
    }
  }

  private async request(attempt: Attempt, offset: number, targets: readonly Uint8Array[]): Promise<boolean> {
    // A dropped connection is retried once. A source that calls itself remote does its own retrying.
    for (let retries = this.source.remote ? 0 : 1; !attempt.aborted; retries--) {
      try {
        await attempt.limit(this.source.readInto(offset, targets, attempt), 'it');
        if (!attempt.aborted) return this.succeeded(targets);
      } catch (error) {
        if (attempt.aborted && !(error instanceof TimeoutError)) break;
        if (!isUnreachable(error, this.source.remote)) return this.failed(error);
        if (retries > 0 && !attempt.aborted) continue;
        this.lastUnreachable = this.lastError = messageOf(error);
        this.health.recordUnreachable();
        // Other requests of this attempt may be in flight. Their answers must not make the file count as up again.
        if (this.health.remote) attempt.abort(error);
        break;
      }
    }
    throw new NoAnswer();
  }

  private succeeded(targets: readonly Uint8Array[]): true {
    this.health.recordAnswer(true);
    this.bytes += totalLength(targets);
    return true;
  }

  private failed(error: unknown): false {
    this.health.recordAnswer(false);
    this.lastError = messageOf(error);
    return false;
  }
}
