// XXH64 in three calls, so that input of any length can pass through a small window.
import { STATE } from './layout';

const P1: u64 = ((<u64>0x9e3779b1) << 32) | 0x85ebca87;
const P2: u64 = ((<u64>0xc2b2ae3d) << 32) | 0x27d4eb4f;
const P3: u64 = ((<u64>0x165667b1) << 32) | 0x9e3779f9;
const P4: u64 = ((<u64>0x85ebca77) << 32) | 0xc2b2ae63;
const P5: u64 = ((<u64>0x27d4eb2f) << 32) | 0x165667c5;

function round(lane: u64, word: u64): u64 {
  return rotl<u64>(lane + word * P2, 31) * P1;
}

export function hashBegin(seed: u64): void {
  store<u64>(STATE, seed + P1 + P2);
  store<u64>(STATE, seed + P2, 8);
  store<u64>(STATE, seed, 16);
  store<u64>(STATE, seed - P1, 24);
}

/** Adds the whole blocks of 32 bytes among `length` bytes to the hash. */
export function hashBlocks(at: u32, length: u32): void {
  let a = load<u64>(STATE);
  let b = load<u64>(STATE, 8);
  let c = load<u64>(STATE, 16);
  let d = load<u64>(STATE, 24);
  for (const end = at + (length & ~31); at < end; at += 32) {
    a = inline.always(round(a, load<u64>(at)));
    b = inline.always(round(b, load<u64>(at, 8)));
    c = inline.always(round(c, load<u64>(at, 16)));
    d = inline.always(round(d, load<u64>(at, 24)));
  }
  store<u64>(STATE, a);
  store<u64>(STATE, b, 8);
  store<u64>(STATE, c, 16);
  store<u64>(STATE, d, 24);
}

/** Adds the last `length` of `total` bytes, returns the hash, and clears the state. */
export function hashEnd(at: u32, length: u32, total: f64): u64 {
  let hash = load<u64>(STATE, 16) + P5;
  if (total >= 32) {
    hashBlocks(at, length);
    hash = rotl<u64>(load<u64>(STATE), 1) + rotl<u64>(load<u64>(STATE, 8), 7);
    hash += rotl<u64>(load<u64>(STATE, 16), 12) + rotl<u64>(load<u64>(STATE, 24), 18);
    for (let lane = STATE; lane < STATE + 32; lane += 8) hash = (hash ^ round(0, load<u64>(lane))) * P1 + P4;
  }
  v128.store(STATE, i8x16.splat(0));
  v128.store(STATE, i8x16.splat(0), 16);
  hash += <u64>total;

  const end = at + length;
  for (at += length & ~31; at + 8 <= end; at += 8)
    hash = rotl<u64>(hash ^ round(0, load<u64>(at)), 27) * P1 + P4;
  for (; at + 4 <= end; at += 4) hash = rotl<u64>(hash ^ (<u64>load<u32>(at) * P1), 23) * P2 + P3;
  for (; at < end; at++) hash = rotl<u64>(hash ^ (<u64>load<u8>(at) * P5), 11) * P1;
  hash = (hash ^ (hash >> 33)) * P2;
  hash = (hash ^ (hash >> 29)) * P3;
  return hash ^ (hash >> 32);
}

/** Hashes `count` consecutive units, unit u with the seed `seed + offset + u·step`, into as many u64 at `out`. */
export function hashUnits(
  at: u32,
  unitSize: u32,
  count: u32,
  seed: u64,
  offset: f64,
  step: f64,
  out: u32,
): void {
  seed += <u64>offset;
  for (const end = out + 8 * count; out < end; out += 8, at += unitSize, seed += <u64>step) {
    inline.always(hashBegin(seed));
    store<u64>(out, hashEnd(at, unitSize, <f64>unitSize));
  }
}
