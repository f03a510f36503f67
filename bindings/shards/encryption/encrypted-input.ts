import { Filler, fillRandom, NO_BYTES, slice } from '../../bytes.js';
import { type Envelope, SEGMENT_BYTES, segmentDataStart } from '../../format/envelope.js';
import type { Layout } from '../../format/layout.js';
import type { Input } from '../../io/input.js';
import type { Job } from '../../io/job.js';
import { newHeader, SegmentCipher } from './cipher.js';

/** Segments that are read and encrypted together. */
const BATCH_SEGMENTS = 16;
const MAX_BATCHES_AHEAD = 4;

/** What encoding uses of its input. */
export type StripeInput = Pick<Input, 'length' | 'position' | 'fill' | 'unread'>;

/** The stored bytes of an encrypted set, made from the user's data as encoding asks for them. */
export class EncryptedInput implements StripeInput {
  position = 0;
  private readonly data: Input;
  private readonly envelope: Envelope;
  private readonly cipher: SegmentCipher;
  private readonly keyBlock: Uint8Array;
  private readonly buffer: Uint8Array;
  /** Ciphertext that was not yet handed out, in order. */
  private readonly ciphertext: Uint8Array[];
  /** Batches of segments that WebCrypto is still encrypting, in order. They follow `ciphertext`. */
  private readonly underWay: Promise<Uint8Array[]>[] = [];
  /** Stored bytes that were handed out and taken back. */
  private returned = NO_BYTES;
  private nextSegment = 0;
  private ended = false;

  private constructor(data: Input, envelope: Envelope, { cipher, keyBlock, header }: Secrets) {
    this.data = data;
    this.envelope = envelope;
    this.cipher = cipher;
    this.keyBlock = keyBlock;
    this.ciphertext = [header];
    this.buffer = new Uint8Array(Math.min(data.length ?? Infinity, BATCH_SEGMENTS * SEGMENT_BYTES));
  }

  /** Draws a new key block for the set that `layout` describes. */
  static async open(
    job: Job,
    data: Input,
    layout: Layout,
    key: Uint8Array | undefined,
  ): Promise<EncryptedInput> {
    const envelope = layout.envelope as Envelope;
    const keyBlock = fillRandom(new Uint8Array(envelope.keyBytes));
    job.wipeLater(keyBlock);
    const header = newHeader();
    const cipher = (await SegmentCipher.derive(layout, keyBlock, header, key)) as SegmentCipher;
    return new EncryptedInput(data, envelope, { cipher, keyBlock, header });
  }

  get length(): number | undefined {
    return this.data.length === undefined ? undefined : this.envelope.storedLength(this.data.length);
  }

  async fill(targets: readonly Uint8Array[]): Promise<number> {
    const filler = new Filler(targets);
    this.returned = this.returned.subarray(filler.take(this.returned));
    while (filler.room > 0) {
      const { kind, offset, length } = this.envelope.runAt(this.position + filler.filled);
      const [next] = this.ciphertext;
      if (kind === 'key') filler.take(slice(this.keyBlock, offset, offset + length));
      else if (next) {
        const taken = filler.take(slice(next, 0, Math.min(length, next.length)));
        if (taken < next.length) this.ciphertext[0] = slice(next, taken, next.length);
        else this.ciphertext.shift();
      } else if (this.underWay.length > 0) this.ciphertext.push(...((await this.underWay.shift()) ?? []));
      else if (this.ended) break;
      else await this.startBatch();
    }
    // WebCrypto works in other threads, so it can encrypt the next stripes while these are coded.
    const batches = Math.min(MAX_BATCHES_AHEAD, filler.filled / (BATCH_SEGMENTS * SEGMENT_BYTES));
    while (!this.ended && this.underWay.length < batches) await this.startBatch();
    this.position += filler.filled;
    return filler.filled;
  }

  unread(bytes: Uint8Array): void {
    this.returned = bytes;
    this.position -= bytes.length;
  }

  /** Reads a batch of segments, and starts to encrypt them. */
  private async startBatch(): Promise<void> {
    const { data, buffer, nextSegment: first } = this;
    const start = segmentDataStart(first);
    const wanted = Math.min(buffer.length, segmentDataStart(first + BATCH_SEGMENTS) - start);
    const filled = await data.fill([slice(buffer, 0, wanted)]);
    // The last segment has a nonce of its own, so a stream is read one byte ahead to learn whether it ends here.
    if (data.length === undefined) {
      const next = new Uint8Array(1);
      if ((await data.fill([next])) > 0) data.unread(next);
    }
    this.ended = data.position === data.length;
    const segments: Promise<Uint8Array>[] = [];
    let from = 0;
    do {
      const segment = this.nextSegment++;
      const to = Math.min(filled, segmentDataStart(segment + 1) - start);
      segments.push(this.cipher.encrypt(segment, this.ended && to === filled, slice(buffer, from, to)));
      from = to;
    } while (from < filled);
    const batch = Promise.all(segments);
    // A failure is thrown when the batch's turn comes, and must not count as unhandled before then.
    batch.catch(() => {});
    this.underWay.push(batch);
  }
}

interface Secrets {
  readonly cipher: SegmentCipher;
  readonly keyBlock: Uint8Array;
  readonly header: Uint8Array;
}
