// Where the key block and the ciphertext of an encrypted set lie. docs/format.md gives the bytes.
//
// Three kinds of offset meet here. The user's *data* is encrypted in segments, which gives the *ciphertext*. That and
// the random key block make up the *stored* bytes, which stripes hold just as they hold the data of a plain set.
import type { ByteRange } from '../bytes.js';
import type { Code } from '../codes/code.js';

/** Who can decrypt a set: whoever can decode its `shards`, or only those who have the user's `key` as well. */
export type Encryption = 'shards' | 'key';

/** The ciphertext's header: its own length, a salt, and the first bytes of every nonce. */
export const HEADER_BYTES = 40;
export const TAG_BYTES = 16;
/** The size of a segment with its tag. The first segment shares this space with the header. */
export const SEGMENT_BYTES = 65536;
/** A nonce has four bytes for its segment's number. */
export const MAX_SEGMENTS = 2 ** 32;

/** Every piece of the first stripe starts with at least this many random bytes. */
const RANDOM_BYTES = 64;
const DIGEST_BYTES = 8;
const SEGMENT_DATA = SEGMENT_BYTES - TAG_BYTES;

/** Consecutive stored bytes of one kind. `offset` counts within the key block, or within the ciphertext. */
export interface Run extends ByteRange {
  readonly kind: 'key' | 'ciphertext';
}

/** The smallest piece of an encrypted set. It has room for the random bytes and for the stripe's digest. */
export function smallestEncryptedPiece({ pieceMultiple = 1 }: Code): number {
  return pieceMultiple * Math.ceil((RANDOM_BYTES + DIGEST_BYTES) / pieceMultiple);
}

/** The segment that holds a byte of the data. */
export function segmentAt(dataOffset: number): number {
  return Math.floor((dataOffset + HEADER_BYTES) / SEGMENT_DATA);
}

/** Where a segment starts in the data. */
export function segmentDataStart(segment: number): number {
  return Math.max(0, segment * SEGMENT_DATA - HEADER_BYTES);
}

/** Where a segment starts in the ciphertext. */
export function segmentStart(segment: number): number {
  return Math.max(HEADER_BYTES, segment * SEGMENT_BYTES);
}

/** The last segment may be full. It is empty only if all the data is. */
export function lastSegment(dataLength: number): number {
  return segmentAt(Math.max(0, dataLength - 1));
}

/** The first and last segment of a range. An empty range at the data's end has the last, which proves the length. */
export function segmentsOf({ offset, length }: ByteRange, dataLength: number): [first: number, last: number] {
  const first = Math.min(segmentAt(offset), lastSegment(dataLength));
  return [first, Math.max(first, lastSegment(offset + length))];
}

function ciphertextLength(dataLength: number): number {
  return HEADER_BYTES + dataLength + TAG_BYTES * (lastSegment(dataLength) + 1);
}

/** The bytes of data in the first `length` bytes of a ciphertext, taking the last 16 of them for a tag. */
function dataIn(length: number): number {
  const whole = Math.floor(length / SEGMENT_BYTES);
  const rest = Math.max(0, (length % SEGMENT_BYTES) - TAG_BYTES);
  return Math.max(0, whole * SEGMENT_DATA + rest - HEADER_BYTES);
}

/**
 * The piece size for encrypting so much data: `wanted`, or the nearest size with which the first stripe is full.
 * A full stripe has no padding, so every one of its pieces is sure to hold its part of the key block.
 */
export function encryptedPieceSize(code: Code, wanted: number, dataLength: number): number {
  const { dataPieces, pieceMultiple = 1 } = code;
  const spare = pieceMultiple * Math.floor(ciphertextLength(dataLength) / (dataPieces * pieceMultiple));
  const smallest = smallestEncryptedPiece(code);
  return Math.max(smallest, Math.min(wanted, smallest + spare));
}

/**
 * Converts between the offsets of one encrypted set. Each piece of the first stripe starts with a part of the key
 * block, and ciphertext fills the rest. The last piece's part is shorter by the 8 bytes that the digest takes.
 */
export class Envelope {
  readonly encryption: Encryption;
  /** The size of the key block. */
  readonly keyBytes: number;
  /** The stored bytes that are needed to derive the key: the first stripe, and the ciphertext's header. */
  readonly headBytes: number;
  private readonly pieces: number;
  private readonly pieceSize: number;
  /** The bytes of ciphertext in each piece of the first stripe. It may be 0. */
  private readonly room: number;

  constructor(encryption: Encryption, code: Code, pieceSize: number) {
    const smallest = smallestEncryptedPiece(code);
    this.encryption = encryption;
    this.pieces = code.dataPieces;
    this.pieceSize = pieceSize;
    this.room = pieceSize - smallest;
    this.keyBytes = this.pieces * smallest - DIGEST_BYTES;
    this.headBytes = this.keyBytes + Math.max(HEADER_BYTES, this.pieces * this.room);
  }

  storedLength(dataLength: number): number {
    return this.keyBytes + ciphertextLength(dataLength);
  }

  /** The inverse of `storedLength`. It never falls as `storedLength` rises, so it also converts progress. */
  dataLength(storedLength: number): number {
    return dataIn(Math.max(0, storedLength - this.keyBytes));
  }

  /** Whether a writer could have stored this many bytes. */
  isValidLength(storedLength: number): boolean {
    const dataLength = this.dataLength(storedLength);
    const exact = this.storedLength(dataLength) === storedLength;
    return exact && storedLength >= this.headBytes && lastSegment(dataLength) < MAX_SEGMENTS;
  }

  /** The stored bytes from the first to the last segment of a range of the data. */
  storedRange(range: ByteRange, storedLength: number): ByteRange {
    const [first, last] = segmentsOf(range, this.dataLength(storedLength));
    const offset = this.storedOffset(segmentStart(first));
    return {
      offset,
      length: Math.min(storedLength, this.storedOffset(segmentStart(last + 1) - 1) + 1) - offset,
    };
  }

  /** Where a byte of the ciphertext is stored. */
  private storedOffset(ciphertextOffset: number): number {
    const { pieces, pieceSize, room, keyBytes } = this;
    const keyBefore = (Math.floor(ciphertextOffset / room) + 1) * (pieceSize - room);
    return ciphertextOffset + (ciphertextOffset < pieces * room ? Math.min(keyBytes, keyBefore) : keyBytes);
  }

  /** The run that starts at a stored offset. After the first stripe, it is ciphertext without end. */
  runAt(storedOffset: number): Run {
    const { pieces, pieceSize, room, keyBytes } = this;
    const piece = Math.min(pieces - 1, Math.floor(storedOffset / pieceSize));
    const keyEnd = Math.min(keyBytes, (piece + 1) * (pieceSize - room));
    const keyOffset = storedOffset - piece * room;
    if (keyOffset < keyEnd) return { kind: 'key', offset: keyOffset, length: keyEnd - keyOffset };
    const length = piece === pieces - 1 ? Infinity : (piece + 1) * pieceSize - storedOffset;
    return { kind: 'ciphertext', offset: storedOffset - keyEnd, length };
  }

  /**
   * The data that is lost with these stored bytes: every segment that they touch, or all the data if they touch
   * the key. Both lists are in ascending order.
   */
  dataLostWith(lost: readonly ByteRange[], storedLength: number): ByteRange[] {
    const dataLength = this.dataLength(storedLength);
    if (lost[0]?.offset < this.headBytes) return [{ offset: 0, length: dataLength }];
    const segmentOf = (stored: number): number => Math.floor((stored - this.keyBytes) / SEGMENT_BYTES);
    const startOf = (segment: number): number => Math.min(dataLength, segmentDataStart(segment));
    const gaps: ByteRange[] = [];
    for (const { offset, length } of lost) {
      // An empty range marks the place where the end of a set was cut off. No segment there is known to be whole.
      const first = segmentOf(length > 0 ? offset : offset - 1);
      addGap(gaps, startOf(first), startOf(segmentOf(offset + length - 1) + 1));
    }
    return gaps;
  }
}

/** Appends the bytes from `start` to `end` to a list in ascending order, and merges gaps that touch. */
export function addGap(gaps: ByteRange[], start: number, end: number): void {
  const previous = gaps.at(-1);
  if (previous && start <= previous.offset + previous.length) {
    gaps[gaps.length - 1] = { offset: previous.offset, length: end - previous.offset };
  } else gaps.push({ offset: start, length: end - start });
}
