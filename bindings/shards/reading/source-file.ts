import { NO_BYTES, smallBytes, totalLength } from '../../bytes.js';
import type { Engine } from '../../engine/engine.js';
import type { Label } from '../../format/label.js';
import { type Attempt, TimeoutError } from '../../io/attempt.js';
import { checkSource, nameOf, type Source } from '../../io/sources.js';
import { isUnreachable } from '../../io/unreachable.js';
import { messageOf } from '../../validate.js';
import { DamageLog } from './damage-log.js';

/** A dying disk can take many seconds to fail each read. */
export const MAX_FAILURES_IN_A_ROW = 8;

/** How a file has answered lately, from best to worst. It is asked only for what better ones cannot give. */
export const PROMPT = 0;
/** It answered, but long after the others. */
export const SLOW = 1;
/** It was late, and has not answered since. */
export const SILENT = 2;
/** Read after read has failed. */
export const FAILING = 3;
/** It could not be reached, or timed out. */
export const DOWN = 4;

/** Ends all work on a file that cannot be reached. That says nothing of its bytes, so no damage is noted. */
export class NoAnswer extends Error {}

export interface FoundLabel extends Label {
  /** Where it ends in the source. */
  readonly end: number;
}

/** One of the sources given: the labels at its ends, how it answers, and the damage seen so far. */
export class SourceFile {
  readonly position: number;
  readonly name: string | undefined;
  /** What messages call it. */
  readonly title: string;
  readonly size: number;
  readonly inMemory: boolean;
  /** For the checksums of its labels. */
  readonly engine: Engine;
  /** Whether each read is a request. `undefined` until its labels show it, if the source does not say. */
  remote: boolean | undefined;

  /** Whether both its ends have been looked at. */
  heard = false;
  header: FoundLabel | undefined;
  trailer: FoundLabel | undefined;
  isPayload = false;
  /** Whether it begins with the magic, be the rest of the header valid or not. */
  startsAsShard = false;
  /** It has lost or gained bytes between its labels, so counted from either, some stripes must fail. */
  spliced = false;
  /** It has other bytes both before and after its shard, and is not named as one. */
  wrapped = false;
  /** If it shows the marks of a copy in text mode: a message that says so. */
  textMode: string | undefined;
  readonly damage = new DamageLog();

  bytesRead = 0;
  /** The latest failure to read it, and the latest to reach it. */
  readError: string | undefined;
  unreachable: string | undefined;
  /** Whether a read was given up because other files were quicker. */
  overtaken = false;
  /** In ticks: how long its last errand took, and how far behind the others it has fallen in a row of them. */
  pace = 0;
  lag = 0;
  timeliness: typeof PROMPT | typeof SLOW | typeof SILENT = PROMPT;
  private failuresInARow = 0;
  private down = false;
  private readonly source: Source;

  constructor(argument: string, value: unknown, position: number, engine: Engine) {
    this.engine = engine;
    this.source = checkSource(argument, value);
    this.position = position;
    this.name = nameOf(value);
    this.title = this.name ?? argument;
    this.size = this.source.size;
    this.inMemory = this.source.inMemory === true;
    this.remote = this.source.remote;
  }

  get damaged(): boolean {
    return !this.damage.empty;
  }

  get standing(): number {
    if (this.down) return DOWN;
    return this.failuresInARow >= MAX_FAILURES_IN_A_ROW ? FAILING : this.timeliness;
  }

  /** Whether the read worked. Throws `NoAnswer` if the file cannot be reached, or the attempt was given up. */
  readInto(attempt: Attempt, offset: number, targets: readonly Uint8Array[]): boolean | Promise<boolean> {
    if (!this.inMemory) return this.request(attempt, offset, targets);
    try {
      this.source.readInto(offset, targets, attempt);
      return this.succeeded(targets);
    } catch (error) {
      return this.failed(error);
    }
  }

  /** As much of the range as lies in the file; nothing if it cannot be read. */
  read(attempt: Attempt, start: number, end: number): Uint8Array | Promise<Uint8Array> {
    const from = Math.max(0, start);
    const length = Math.min(end, this.size) - from;
    if (length <= 0) return NO_BYTES;
    const bytes = this.inMemory ? smallBytes(length) : new Uint8Array(length);
    if (this.inMemory) return this.readInto(attempt, from, [bytes]) ? bytes : NO_BYTES;
    return this.fillOrWipe(attempt, from, bytes).then((worked) => (worked ? bytes : NO_BYTES));
  }

  /** So many bytes, with zeros where the file has none; `undefined` if they cannot be read. */
  async readPadded(attempt: Attempt, start: number, length: number): Promise<Uint8Array | undefined> {
    const bytes = new Uint8Array(length);
    const [from, to] = [Math.max(0, start), Math.min(this.size, start + length)];
    const worked =
      to <= from || (await this.fillOrWipe(attempt, from, bytes.subarray(from - start, to - start)));
    return worked ? bytes : undefined;
  }

  /** Why it is taken for no shard. */
  strayReason(): string {
    if (this.isPayload) return 'it is a repair payload, not a shard file';
    if (this.readError) return `it cannot be read: ${this.readError}`;
    if (this.textMode) return this.textMode;
    return this.size === 0 ? 'it is empty' : 'it has no valid shard header or trailer';
  }

  /** A read that fails half way may have brought part of a share, which the caller never gets to wipe. */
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
    // A connection may drop once. A source that calls itself remote does its own retrying.
    for (let retries = this.source.remote ? 0 : 1; !attempt.aborted; retries--) {
      try {
        await attempt.limit(this.source.readInto(offset, targets, attempt), 'it');
        if (!attempt.aborted) return this.succeeded(targets);
      } catch (error) {
        if (attempt.aborted && !(error instanceof TimeoutError)) break;
        if (!isUnreachable(error, this.source.remote)) return this.failed(error);
        if (retries > 0 && !attempt.aborted) continue;
        this.unreachable = this.readError = messageOf(error);
        this.down = true;
        break;
      }
    }
    throw new NoAnswer();
  }

  private succeeded(targets: readonly Uint8Array[]): true {
    this.down = false;
    this.failuresInARow = 0;
    this.bytesRead += totalLength(targets);
    return true;
  }

  private failed(error: unknown): false {
    this.down = false;
    this.failuresInARow++;
    this.readError = messageOf(error);
    return false;
  }
}
