// XXH64 for the `js` engine. The bulk runs on pairs of 32-bit halves, since BigInt is far too slow for it.
import { slice, viewOf } from '../bytes.js';
import type { Seeds } from './engine.js';

const P1 = 0x9e3779b185ebca87n;
const P2 = 0xc2b2ae3d27d4eb4fn;
const P3 = 0x165667b19e3779f9n;
const P4 = 0x85ebca77c2b2ae63n;
const P5 = 0x27d4eb2f165667c5n;

function wrap(value: bigint): bigint {
  return BigInt.asUintN(64, value);
}

function rotate(value: bigint, bits: bigint): bigint {
  return wrap(value << bits) | (wrap(value) >> (64n - bits));
}

function mix(word: bigint): bigint {
  return wrap(rotate(word * P2, 31n) * P1);
}

/** The upper half of the product of two unsigned 32-bit numbers. */
function multiplyHigh(a: number, b: number): number {
  const a0 = a & 0xffff;
  const a1 = a >>> 16;
  const middle = (Math.imul(a1, b & 0xffff) + (Math.imul(a0, b & 0xffff) >>> 16)) | 0;
  const carry = (Math.imul(a0, b >>> 16) + (middle & 0xffff)) >>> 16;
  return (Math.imul(a1, b >>> 16) + (middle >>> 16) + carry) | 0;
}

/** Runs one of XXH64's four lanes: lane = rotate(lane + word·P2, 31)·P1, for every fourth 64-bit word. */
function absorb(view: DataView, start: number, end: number, lane: bigint): bigint {
  let low = Number(BigInt.asIntN(32, lane));
  let high = Number(BigInt.asIntN(32, lane >> 32n));
  for (let at = start; at < end; at += 32) {
    const wordLow = view.getInt32(at, true);
    const wordHigh = view.getInt32(at + 4, true);
    const productLow = Math.imul(wordLow, 0x27d4eb4f);
    const sumLow = (low + productLow) | 0;
    const carry = ((low & productLow) | ((low | productLow) & ~sumLow)) >>> 31;
    const cross = (Math.imul(wordLow, 0xc2b2ae3d) + Math.imul(wordHigh, 0x27d4eb4f)) | 0;
    const sumHigh = (high + carry + cross + multiplyHigh(wordLow, 0x27d4eb4f)) | 0;
    const turnedLow = (sumLow << 31) | (sumHigh >>> 1);
    const turnedHigh = (sumHigh << 31) | (sumLow >>> 1);
    low = Math.imul(turnedLow, 0x85ebca87);
    high = (Math.imul(turnedLow, 0x9e3779b1) + Math.imul(turnedHigh, 0x85ebca87)) | 0;
    high = (high + multiplyHigh(turnedLow, 0x85ebca87 | 0)) | 0;
  }
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

export function xxh64(bytes: Uint8Array, seed: bigint): bigint {
  const { length } = bytes;
  const view = new DataView(bytes.buffer, bytes.byteOffset, length);
  let at = length - (length % 32);
  let hash = seed + P5;
  if (at > 0) {
    const lanes = [seed + P1 + P2, seed + P2, seed, seed - P1].map((lane, i) =>
      absorb(view, 8 * i, at, lane),
    );
    hash = rotate(lanes[0], 1n) + rotate(lanes[1], 7n) + rotate(lanes[2], 12n) + rotate(lanes[3], 18n);
    for (const lane of lanes) hash = wrap((hash ^ mix(lane)) * P1 + P4);
  }
  hash += BigInt(length);
  for (; at + 8 <= length; at += 8) hash = rotate(hash ^ mix(view.getBigUint64(at, true)), 27n) * P1 + P4;
  for (; at + 4 <= length; at += 4)
    hash = rotate(hash ^ (BigInt(view.getUint32(at, true)) * P1), 23n) * P2 + P3;
  for (; at < length; at++) hash = rotate(hash ^ (BigInt(bytes[at]) * P5), 11n) * P1;
  hash = wrap(hash);
  hash = wrap((hash ^ (hash >> 33n)) * P2);
  hash = wrap((hash ^ (hash >> 29n)) * P3);
  return hash ^ (hash >> 32n);
}

/** Implements `Engine.hashUnits` with a function that hashes one unit at a time. */
export function unitByUnit(
  hash: (unit: Uint8Array, seed: bigint) => bigint,
  bytes: Uint8Array,
  unitSize: number,
  { key, offset, step }: Seeds,
  hashes: Uint8Array,
): void {
  const view = viewOf(hashes);
  for (let unit = 0; unit * unitSize < bytes.length; unit++) {
    const part = slice(bytes, unit * unitSize, (unit + 1) * unitSize);
    view.setBigUint64(8 * unit, hash(part, wrap(key + BigInt(offset + unit * step))), true);
  }
}
