// One pass over a range of an encrypted set: it decodes stripes, and turns their bytes into authenticated data.
import { type ByteRange, concat, slice, totalLength } from '../../bytes.js';
import { ShardError } from '../../errors.js';
import {
  type Envelope,
  HEADER_BYTES,
  lastSegment,
  segmentDataStart,
  segmentStart,
  segmentsOf,
} from '../../format/envelope.js';
import type { Job } from '../../io/job.js';
import { decode, partIn, spanOf } from '../decode.js';
import { GapTracker } from '../reading/gap-tracker.js';
import type { ShardSet } from '../reading/shard-set.js';
import type { Stripe } from '../stripes/stripe.js';
import { SegmentCipher } from './cipher.js';

/** A segment's data, and the cipher that authenticated it. A lost segment has zeros, and no cipher. */
export interface Segment {
  readonly offset: number;
  readonly data: Uint8Array;
  readonly cipher: SegmentCipher | undefined;
}

export interface DecryptRequest extends ByteRange {
  /** The user's key, if the set has one. */
  readonly key: Uint8Array | undefined;
  /** The set's cipher, if it is known by now. Otherwise it is derived from the first stripe. */
  knownCipher(): SegmentCipher | undefined;
  /** Whether a segment that cannot be decoded is handed on as lost, instead of being an error. */
  readonly partial?: boolean;
  /** Whether to read every shard, and to note as damaged those that contradict the others. */
  readonly crossCheck?: boolean;
  /** Takes all the segments that the range touches, in order. */
  write(segments: readonly Segment[]): void | Promise<void>;
}

function notAuthentic({ layout }: ShardSet, offset: number, wrongKeyPossible: boolean): ShardError {
  const cause = `${wrongKeyPossible ? 'the key is wrong, or ' : ''}the shards were altered on purpose`;
  const message = `the data from byte ${offset} fails authentication: ${cause}`;
  return new ShardError('AUTHENTICATION_FAILED', message, { set: layout.set, offset });
}

class Decryption {
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly envelope: Envelope;
  private readonly request: DecryptRequest;
  private readonly dataLength: number;
  private readonly keyBlock: Uint8Array;
  private readonly header = new Uint8Array(HEADER_BYTES);
  private cipher: SegmentCipher | undefined;
  private readonly first: number;
  private readonly last: number;
  /** The segment to decrypt next. */
  private next: number;
  /** The ciphertext received from the start of segment `next` on. */
  private received: Uint8Array[] = [];
  /** With `partial`: what is lost of each span of stored bytes that has been read. */
  private readonly losses: GapTracker[] = [];

  constructor(job: Job, set: ShardSet, request: DecryptRequest) {
    this.job = job;
    this.set = set;
    this.envelope = set.layout.envelope as Envelope;
    this.request = request;
    this.cipher = request.knownCipher();
    this.dataLength = this.envelope.dataLength(set.length);
    this.keyBlock = new Uint8Array(this.cipher ? 0 : this.envelope.keyBytes);
    job.wipeLater(this.keyBlock);
    [this.first, this.last] = segmentsOf(request, this.dataLength);
    this.next = this.first;
  }

  async run(): Promise<void> {
    const { envelope } = this;
    if (this.set.length < envelope.headBytes) throw notAuthentic(this.set, 0, false);
    const { offset: start, length } = envelope.storedRange(this.request, this.set.length);
    const end = start + length;
    if (this.cipher) return this.decodeStored(start, end);
    if (start <= envelope.headBytes) return this.decodeStored(0, Math.max(end, envelope.headBytes));
    await this.decodeStored(0, envelope.headBytes);
    await this.decodeStored(start, end);
  }

  private ciphertextEnd(segment: number): number {
    return Math.min(segmentStart(segment + 1), this.set.length - this.envelope.keyBytes);
  }

  private async decodeStored(start: number, end: number): Promise<void> {
    const { job, set } = this;
    const { partial, crossCheck } = this.request;
    const span = spanOf(set, { offset: start, length: end - start });
    const gaps = partial ? new GapTracker(set, span) : undefined;
    if (gaps) this.losses.push(gaps);
    else set.requireEnough(span.first, span.end);
    let position = start;
    const write = async (stripes: readonly Stripe[]): Promise<void> => {
      for (const stripe of stripes) position = this.receive(position, partIn(span, stripe));
      if (this.cipher || position >= this.envelope.headBytes) await this.decryptReceived();
      // The stripes' memory is used again after this call.
      this.received = [concat(this.received)];
    };
    await decode(job, set, span, { write, gaps, crossCheck });
  }

  /** Sorts stored bytes into the key block, the header and the wanted segments. Returns where they end. */
  private receive(position: number, stored: Uint8Array): number {
    const [wantedStart, wantedEnd] = [segmentStart(this.first), this.ciphertextEnd(this.last)];
    for (let at = 0; at < stored.length; ) {
      const { kind, offset, length } = this.envelope.runAt(position + at);
      const bytes = slice(stored, at, Math.min(stored.length, at + length));
      at += bytes.length;
      if (kind === 'key') {
        if (!this.cipher) this.keyBlock.set(bytes, offset);
        continue;
      }
      if (offset < HEADER_BYTES) this.header.set(bytes.subarray(0, HEADER_BYTES - offset), offset);
      const [from, to] = [Math.max(0, wantedStart - offset), Math.min(bytes.length, wantedEnd - offset)];
      if (from < to) this.received.push(slice(bytes, from, to));
    }
    return position + stored.length;
  }

  /** Hands on the segments that are complete, up to the first that is not authentic. */
  private async decryptReceived(): Promise<void> {
    const { set, request } = this;
    this.cipher ??=
      request.knownCipher() ??
      (await SegmentCipher.derive(set.layout, this.keyBlock, this.header, request.key));
    const gaps = this.envelope.dataLostWith(
      this.losses.flatMap((tracker) => tracker.gaps()),
      set.length,
    );
    const first = this.next;
    const segments = await Promise.all(
      this.takeCompleteSegments().map((parts, at) => this.decrypt(first + at, parts, gaps)),
    );
    const failed = segments.indexOf(undefined);
    const authentic = (failed < 0 ? segments : segments.slice(0, failed)) as Segment[];
    this.job.check();
    if (authentic.length > 0) await request.write(authentic);
    if (failed < 0) return;
    const wrongKeyPossible = request.key !== undefined && !request.knownCipher();
    throw notAuthentic(set, segmentDataStart(first + failed), wrongKeyPossible);
  }

  private takeCompleteSegments(): Uint8Array[][] {
    const segments: Uint8Array[][] = [];
    const queue = this.received.reverse();
    for (let available = totalLength(queue); this.next <= this.last; this.next++) {
      let lacking = this.ciphertextEnd(this.next) - segmentStart(this.next);
      if (lacking > available) break;
      available -= lacking;
      const parts: Uint8Array[] = [];
      while (lacking > 0) {
        const bytes = queue.pop() as Uint8Array;
        const taken = Math.min(lacking, bytes.length);
        if (taken < bytes.length) queue.push(slice(bytes, taken, bytes.length));
        parts.push(slice(bytes, 0, taken));
        lacking -= taken;
      }
      segments.push(parts);
    }
    this.received = queue.reverse();
    return segments;
  }

  private async decrypt(
    number: number,
    parts: Uint8Array[],
    gaps: readonly ByteRange[],
  ): Promise<Segment | undefined> {
    const { dataLength, cipher } = this;
    const offset = segmentDataStart(number);
    const end = Math.min(dataLength, segmentDataStart(number + 1));
    if (gaps.some((gap) => gap.offset <= offset && end <= gap.offset + gap.length)) {
      return { offset, data: new Uint8Array(end - offset), cipher: undefined };
    }
    const isLast = !this.set.endLost && number === lastSegment(dataLength);
    const data = await cipher?.decrypt(number, isLast, parts);
    return data && { offset, data, cipher };
  }
}

/**
 * Decodes and decrypts the segments that a range of the data touches. No segment is handed on before it has been
 * authenticated: the first that fails is `AUTHENTICATION_FAILED`, with its `offset` in the details.
 */
export function decryptRange(job: Job, set: ShardSet, request: DecryptRequest): Promise<void> {
  return new Decryption(job, set, request).run();
}
