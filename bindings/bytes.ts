import { ShardError } from './errors.js';

export const NO_BYTES: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

export interface ByteRange {
  readonly offset: number;
  readonly length: number;
}

/** A view of part of `bytes`. It avoids `subarray`, which is several times slower on a `Buffer` or other subclass. */
export function slice(bytes: Uint8Array, start: number, end: number): Uint8Array {
  if (start === 0 && end === bytes.length) return bytes;
  return new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start);
}

/** A view of part number `at`, where `bytes` is cut into parts of equal `size`. */
export function partAt(bytes: Uint8Array, at: number, size: number): Uint8Array {
  return slice(bytes, at * size, (at + 1) * size);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads a little-endian integer. For a field or two, this is faster than creating a `DataView`. */
export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  for (let byte = 0; byte < 4; byte++) bytes[at + byte] = value >>> (8 * byte);
}

/** Reads a little-endian 64-bit integer. The result is exact below 2⁵³. */
export function readUint64(bytes: Uint8Array, at: number): number {
  return readUint32(bytes, at) + 2 ** 32 * readUint32(bytes, at + 4);
}

export function writeUint64(bytes: Uint8Array, at: number, value: number): void {
  writeUint32(bytes, at, value);
  writeUint32(bytes, at + 4, value / 2 ** 32);
}

const SLAB_BYTES = 16384;
let slab: ArrayBuffer | undefined;
let slabUsed = 0;

/** Allocates zeroed bytes. Small arrays share a slab, since an `ArrayBuffer` for each would cost more than its use. */
export function smallBytes(size: number): Uint8Array {
  if (size === 0 || size > SLAB_BYTES / 8) return new Uint8Array(size);
  if (!slab || slabUsed + size > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    slabUsed = 0;
  }
  slabUsed += size;
  return new Uint8Array(slab, slabUsed - size, size);
}

export function totalLength(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((total, chunk) => total + chunk.length, 0);
}

export function concat(chunks: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(totalLength(chunks));
  gather(chunks, joined, 0);
  return joined;
}

/** Copies `chunks` into `target`, from `offset` on. Returns where they end. */
export function gather(chunks: readonly Uint8Array[], target: Uint8Array, offset: number): number {
  let at = offset;
  for (const chunk of chunks) {
    target.set(chunk, at);
    at += chunk.length;
  }
  return at;
}

/** Up to this many bytes are quicker to copy one by one than to make a view of. */
const FEW_BYTES = 16;

/** Fills `targets` in order from `source`, starting at `offset`. The source must have enough bytes. */
export function scatter(source: Uint8Array, offset: number, targets: readonly Uint8Array[]): void {
  const { buffer, byteOffset } = source;
  let at = offset;
  for (const target of targets) {
    const { length } = target;
    if (length > FEW_BYTES) target.set(new Uint8Array(buffer, byteOffset + at, length));
    else for (let byte = 0; byte < length; byte++) target[byte] = source[at + byte];
    at += length;
  }
}

/** Fills a list of arrays in order, from chunks of any size. */
export class Filler {
  filled = 0;
  room: number;
  private readonly targets: readonly Uint8Array[];
  private target = 0;
  private at = 0;

  constructor(targets: readonly Uint8Array[]) {
    this.targets = targets;
    this.room = totalLength(targets);
  }

  /** Copies as much of `chunk` as there is room for, and returns how much that was. */
  take(chunk: Uint8Array): number {
    const taken = Math.min(chunk.length, this.room);
    let from = 0;
    for (const view of this.lend(taken)) {
      view.set(slice(chunk, from, from + view.length));
      from += view.length;
    }
    return taken;
  }

  /** Views of the next `length` bytes of room, for the caller to fill. They count as filled. */
  lend(length: number): Uint8Array[] {
    const views: Uint8Array[] = [];
    for (const end = this.filled + length; this.filled < end; ) {
      const target = this.targets[this.target];
      const size = Math.min(end - this.filled, target.length - this.at);
      if (size > 0) views.push(slice(target, this.at, this.at + size));
      this.skip(size);
    }
    return views;
  }

  private skip(size: number): void {
    this.filled += size;
    this.room -= size;
    this.at += size;
    if (this.at < this.targets[this.target].length) return;
    this.target++;
    this.at = 0;
  }
}

/** Whether `bytes` contains `part` at `offset`. */
export function holdsAt(bytes: Uint8Array, offset: number, part: Uint8Array): boolean {
  for (let at = 0; at < part.length; at++) if (bytes[offset + at] !== part[at]) return false;
  return true;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && holdsAt(a, 0, b);
}

/** The Hamming distance: the number of bits in which two arrays of equal length differ. */
export function bitsApart(a: Uint8Array, b: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < a.length; at++) for (let bits = a[at] ^ b[at]; bits !== 0; bits &= bits - 1) count++;
  return count;
}

const HEX_DIGITS = '0123456789abcdef';

export function toHex(bytes: Uint8Array): string {
  let hex = '';
  for (const byte of bytes) hex += HEX_DIGITS[byte >> 4] + HEX_DIGITS[byte & 15];
  return hex;
}

export function fromHex(hex: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(hex.length / 2);
  for (let at = 0; at < bytes.length; at++) bytes[at] = Number.parseInt(hex.slice(2 * at, 2 * at + 2), 16);
  return bytes;
}

/** Encodes ASCII text, such as the format's own, without `TextEncoder`, which React Native and jsdom may lack. */
export function fromAscii(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > 0x7f) throw new RangeError(`text must be ASCII, got ${JSON.stringify(text[at])}`);
    bytes[at] = code;
  }
  return bytes;
}

/** How many code units to convert in one call: well within every runtime's limit on arguments. */
const UNITS_PER_CALL = 8192;

/** The text with these UTF-16 code units. ASCII bytes are their own code units. */
export function textOf(units: Uint8Array | Uint16Array): string {
  let text = '';
  for (let at = 0; at < units.length; at += UNITS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(at, at + UNITS_PER_CALL));
  }
  return text;
}

/** The most that `getRandomValues` fills in one call. */
const RANDOM_CHUNK = 65536;

/** Fills `bytes` from the platform's cryptographic generator. They hide secrets, so there is no weaker fallback. */
export function fillRandom(bytes: Uint8Array<ArrayBuffer>): Uint8Array {
  for (let at = 0; at < bytes.length; at += RANDOM_CHUNK) {
    if (typeof globalThis.crypto?.getRandomValues !== 'function') {
      throw new ShardError(
        'CRYPTO_UNAVAILABLE',
        'random bytes are needed, and there is no crypto.getRandomValues here; provide it as a global (in React Native, import react-native-get-random-values first)',
      );
    }
    crypto.getRandomValues(bytes.subarray(at, at + RANDOM_CHUNK));
  }
  return bytes;
}
