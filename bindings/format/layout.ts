// Where everything lies in a shard file, and what its checksums are bound to. See docs/format.md.

import { fromAscii, fromHex, gather, smallBytes, viewOf, writeUint64 } from '../bytes.js';
import type { CompiledCode } from '../codec/compiled-code.js';
import { type Encryption, Envelope, smallestEncryptedPiece } from './envelope.js';
import type { SetInfo } from './info.js';
import { LabelWriter, labelSize, labelText, MIN_PIECE_BYTES, SET_ID_BYTES } from './label.js';
import { createdField } from './set-id.js';

export const CHECKSUM_BYTES = 8;
export const END_MARK_BYTES = 16;
/** The most that the n blocks of one stripe may hold together. */
export const MAX_STRIPE_BYTES = 2 ** 28;

/** One stripe's sizes, and where it lies in the data and in each shard file. */
export interface StripeExtent {
  readonly number: number;
  /** The last stripe is never full, and has the end mark before it. */
  readonly last: boolean;
  /** Bytes of data in this stripe. */
  readonly dataSize: number;
  /** Where this stripe's bytes start and end in the data. */
  readonly dataStart: number;
  readonly dataEnd: number;
  readonly pieceSize: number;
  /** A block is checked in this many equal units: its α pieces, or the whole if they are tiny. */
  readonly units: number;
  readonly unitSize: number;
  /** Where the stripe's block starts in a shard file. */
  readonly offset: number;
  /** Where the block's checksums start in the file. */
  readonly checksums: number;
  /** Where the block's checksums end in the file. */
  readonly end: number;
  /** The seed of the stripe's checksums and hash: `stripeKey` in docs/format.md. It is no secret. */
  readonly key: bigint;
}

const specTexts = /* @__PURE__ */ new WeakMap<CompiledCode, string>();

/** A code's spec, as labels give it. */
export function specText(compiled: CompiledCode): string {
  if (!specTexts.has(compiled)) specTexts.set(compiled, JSON.stringify(compiled.code.spec));
  return specTexts.get(compiled) as string;
}

/** Why a label's piece size is invalid for its code, in words for a message; `undefined` if it is valid. */
export function pieceSizeProblem(
  { code }: CompiledCode,
  pieceSize: number,
  encryption?: Encryption,
): string | undefined {
  const { n, piecesPerShard, pieceMultiple = 1 } = code;
  if (pieceSize % pieceMultiple !== 0) return `pieces that are no multiple of ${pieceMultiple} bytes`;
  if (encryption && pieceSize < smallestEncryptedPiece(code)) return 'pieces too small to carry a key';
  if (n * piecesPerShard * pieceSize <= MAX_STRIPE_BYTES) return undefined;
  return `stripes larger than the limit of ${MAX_STRIPE_BYTES} bytes`;
}

// Scratch space for the inputs and outputs of small hashes.
const markedLength = /* @__PURE__ */ new Uint8Array(8);
const markHash = /* @__PURE__ */ new Uint8Array(8);
const pair = /* @__PURE__ */ new Uint8Array(16);
const pairView = /* @__PURE__ */ viewOf(pair);

/**
 * The geometry of a set, as far as a header fixes it. A header has no length, so methods take that. "Data" here
 * means the bytes that stripes hold. For an encrypted set those are not the user's: `userLength` converts.
 */
export class Layout {
  readonly compiled: CompiledCode;
  readonly set: string;
  readonly pieceSize: number;
  /** Bytes of data in a full stripe: its B pieces, less the digest. */
  readonly stripeSize: number;
  readonly labelSize: number;
  /** The seed that binds every checksum to this set: `setKey` in docs/format.md. It is no secret. */
  readonly key: bigint;
  /** The text of the set's labels: the code's spec, and any encryption. */
  readonly text: string;
  /** Present if the set is encrypted. */
  readonly envelope: Envelope | undefined;
  /** Whether stripes hold a secret or a key, so that their memory must be wiped after use. */
  readonly secret: boolean;
  /** Bytes that one full stripe takes in a shard file. */
  private readonly stride: number;
  private labels: LabelWriter | undefined;

  constructor(compiled: CompiledCode, set: string, pieceSize: number, encryption?: Encryption) {
    const { code, engine } = compiled;
    this.compiled = compiled;
    this.set = set;
    this.pieceSize = pieceSize;
    this.text = labelText(specText(compiled), encryption);
    this.envelope = encryption && new Envelope(encryption, code, pieceSize);
    this.secret = encryption !== undefined || code.secrecy !== undefined;
    this.stripeSize = code.dataPieces * pieceSize - CHECKSUM_BYTES;
    this.labelSize = labelSize(this.text);
    this.stride = code.piecesPerShard * (pieceSize + CHECKSUM_BYTES);
    const named = smallBytes(SET_ID_BYTES + this.text.length);
    gather([fromHex(set), fromAscii(this.text)], named, 0);
    this.key = engine.hash(named, BigInt(pieceSize));
  }

  /** XXH64 of two 64-bit numbers. */
  hashPair(first: bigint, second: number, seed: bigint): bigint {
    const { engine, code } = this.compiled;
    pairView.setBigUint64(0, first, true);
    writeUint64(pair, 8, second);
    const hash = engine.hash(pair, seed, code.secrecy !== undefined);
    writeUint64(pair, 0, 0);
    return hash;
  }

  /** The number of the last stripe. It is never full, and may hold no data at all. */
  lastStripe(byteLength: number): number {
    return Math.floor(byteLength / this.stripeSize);
  }

  /** Where a stripe starts in each file. The last starts with the end mark. */
  boundary(number: number): number {
    return this.labelSize + number * this.stride;
  }

  /** How many full stripes end at or before `offset`. */
  stripesBefore(offset: number): number {
    return Math.floor((offset - this.labelSize) / this.stride);
  }

  /** The sizes and offsets of one stripe. `byteLength` is `Infinity` for a stream that has not ended yet. */
  extent(number: number, byteLength: number): StripeExtent {
    const { piecesPerShard } = this.compiled.code;
    const dataStart = number * this.stripeSize;
    const dataSize = Math.min(this.stripeSize, byteLength - dataStart);
    const last = dataSize < this.stripeSize;
    const pieceSize = this.compiled.pieceSizeOfData(dataSize + CHECKSUM_BYTES);
    const blockSize = piecesPerShard * pieceSize;
    const units = pieceSize < MIN_PIECE_BYTES ? 1 : piecesPerShard;
    const offset = this.boundary(number) + (last ? END_MARK_BYTES : 0);
    return {
      number,
      last,
      dataSize,
      dataStart,
      dataEnd: dataStart + dataSize,
      pieceSize,
      units,
      unitSize: blockSize / units,
      offset,
      checksums: offset + blockSize,
      end: offset + blockSize + units * CHECKSUM_BYTES,
      key: this.hashPair(BigInt(number), dataSize, this.key),
    };
  }

  lastExtent(byteLength: number): StripeExtent {
    return this.extent(this.lastStripe(byteLength), byteLength);
  }

  fileSize(byteLength: number): number {
    return this.lastExtent(byteLength).end + this.labelSize;
  }

  label(kind: 'header' | 'trailer', index: number, byteLength: number): Uint8Array {
    this.labels ??= new LabelWriter(this, this.compiled.engine);
    return this.labels.write(kind, index, byteLength);
  }

  /** The end mark gives the data's length at a stripe boundary, where a reader finds it without the trailer. */
  endMark(index: number, byteLength: number): Uint8Array {
    const mark = smallBytes(END_MARK_BYTES);
    writeUint64(markedLength, 0, byteLength);
    const seeds = { key: this.key, offset: index, step: 0 };
    this.compiled.engine.hashUnits(markedLength, 8, seeds, markHash);
    gather([markedLength, markHash], mark, 0);
    return mark;
  }

  /** The part of a set's description that does not depend on the data's length. */
  describe(): Omit<SetInfo, 'byteLength' | 'fileSize'> {
    const { n, k, tolerance } = this.compiled.code;
    const { set, stripeSize, envelope } = this;
    const spec = JSON.parse(specText(this.compiled));
    const encryption = {
      encrypted: envelope !== undefined,
      ...(envelope?.encryption === 'key' && { keyRequired: true }),
    };
    return { set, ...createdField(set), spec, n, k, tolerance, stripeSize, ...encryption };
  }

  /** How many of the user's bytes the first `byteLength` bytes of the stripes hold. */
  userLength(byteLength: number): number {
    return this.envelope?.dataLength(byteLength) ?? byteLength;
  }

  info(byteLength: number): SetInfo {
    return {
      ...this.describe(),
      byteLength: this.userLength(byteLength),
      fileSize: this.fileSize(byteLength),
    };
  }
}
