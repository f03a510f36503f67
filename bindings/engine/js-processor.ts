import { POINTERS } from './image.js';
import { JsSweeps } from './js-sweeps.js';
import { type Processor, roundUp } from './machine.js';
import { HORNER, type KernelCosts, SWEEPS } from './passes.js';

// One lookup gives the products for four rows, so rows after the first are nearly free.
const COSTS: KernelCosts = { source: 12, product: 0.5, add: 3, double: 4 };

/** The kernels in TypeScript, on 32-bit words. Addresses are turned into word indices on the way in. */
export class JsProcessor implements Processor {
  readonly costs = COSTS;
  private words = new Int32Array(0);
  /** For each source of a pass and each byte, its products for four rows, one in each byte of a word. */
  private readonly packed = new Int32Array(32 * 256);
  /** The table addresses that `packed` was made from, so that a repeated pass need not make it again. */
  private readonly packedFrom = new Int32Array(32 * 4);
  private sweeps: JsSweeps | undefined;

  reserve(size: number): ArrayBuffer {
    const larger = new Int32Array(roundUp(size, 65536) / 4);
    larger.set(this.words);
    this.words = larger;
    return larger.buffer;
  }

  execute(
    steps: number,
    stepsEnd: number,
    slots: number,
    _movingSlots: number,
    _offset: number,
    length: number,
    work: number,
  ): void {
    const { words } = this;
    const addresses = slots >> 2;
    const count = (length + 3) >> 2;
    for (let step = steps >> 2; step < stepsEnd >> 2; step += 3 + words[step + 2]) {
      for (let pass = words[step] >> 2; pass < words[step + 1] >> 2; ) {
        const parameters = pass + 3 + words[pass + 1];
        for (let i = 0; i < words[pass + 1]; i++) {
          words[POINTERS / 4 + i] = words[addresses + words[step + 3 + words[pass + 3 + i]]] >> 2;
        }
        const end = parameters + words[pass + 2];
        if (words[pass] === HORNER) horner(words, parameters, count);
        else if (words[pass] === SWEEPS) {
          this.sweeps ??= new JsSweeps();
          this.sweeps.run(words, parameters, end, step + 3, addresses, length, work);
        } else {
          this.pack(parameters);
          multiply(words, this.packed, parameters, count);
        }
        pass = end;
      }
    }
  }

  isZero(address: number, length: number): boolean {
    const { words } = this;
    const end = (address + length) >> 2;
    let bits = 0;
    for (let at = address >> 2; at < end; at++) bits |= words[at];
    if (length % 4 > 0) bits |= words[end] << (32 - 8 * (length % 4));
    return bits === 0;
  }

  /** Fills `packed` for the MULTIPLY pass whose parameters start at this word. */
  private pack(parameters: number): void {
    const { words, packed, packedFrom } = this;
    const rows = words[parameters];
    for (let column = 0; column < words[parameters + 1]; column++) {
      let stale = false;
      for (let row = 0; row < rows; row++) {
        const table = words[parameters + 3 + column * rows + row];
        // Only the multiplication tables are the same in every program.
        stale ||= table !== packedFrom[4 * column + row] || table >= POINTERS;
        packedFrom[4 * column + row] = table;
      }
      for (let bit = 0; stale && bit < 8; bit++) {
        const entry = bit < 4 ? 1 << bit : 16 + (1 << (bit - 4));
        let images = 0;
        for (let row = 0; row < 4; row++) {
          const word = words[(packedFrom[4 * column + row] + entry) >> 2];
          images |= ((word >> (8 * (entry & 3))) & 255) << (8 * row);
        }
        const half = 1 << bit;
        for (let at = column << 8, end = at + half; at < end; at++) packed[at + half] = packed[at] ^ images;
      }
    }
  }
}

function multiply(words: Int32Array, packed: Int32Array, parameters: number, count: number): void {
  const rows = words[parameters];
  const columns = words[parameters + 1];
  const keepMask = -words[parameters + 2];
  const sources = POINTERS / 4 + rows;
  for (let at = 0; at < count; at += 2) {
    // One accumulator for each of eight byte positions, holding that position of all four rows.
    let a0 = 0,
      a1 = 0,
      a2 = 0,
      a3 = 0,
      b0 = 0,
      b1 = 0,
      b2 = 0,
      b3 = 0;
    for (let column = 0; column < columns; column++) {
      const source = (words[sources + column] + at) | 0;
      const a = words[source];
      const b = words[(source + 1) | 0];
      const table = column << 8;
      a0 ^= packed[table | (a & 255)];
      a1 ^= packed[table | ((a >> 8) & 255)];
      a2 ^= packed[table | ((a >> 16) & 255)];
      a3 ^= packed[table | (a >>> 24)];
      b0 ^= packed[table | (b & 255)];
      b1 ^= packed[table | ((b >> 8) & 255)];
      b2 ^= packed[table | ((b >> 16) & 255)];
      b3 ^= packed[table | (b >>> 24)];
    }
    for (let row = 0; row < rows; row++) {
      const target = words[POINTERS / 4 + row] + at;
      words[target] = (words[target] & keepMask) ^ gather(a0, a1, a2, a3, 8 * row);
      words[target + 1] = (words[target + 1] & keepMask) ^ gather(b0, b1, b2, b3, 8 * row);
    }
  }
}

/** A word made of the byte at `shift` of each of four words. */
function gather(w0: number, w1: number, w2: number, w3: number, shift: number): number {
  return (
    ((w0 >> shift) & 255) |
    (((w1 >> shift) & 255) << 8) |
    (((w2 >> shift) & 255) << 16) |
    ((w3 >> shift) << 24)
  );
}

/** Multiplies each of the four bytes of a word by 2. */
function double(word: number): number {
  return ((word & 0x7f7f7f7f) << 1) ^ Math.imul((word >>> 7) & 0x01010101, 0x1d);
}

/** As `horner` in assembly/horner.ts, four words at a time. */
function horner(words: Int32Array, parameters: number, count: number): void {
  const bits = words[parameters];
  const target = words[POINTERS / 4];
  for (let at = 0; at < count; at += 4) {
    let a = 0,
      b = 0,
      c = 0,
      d = 0;
    for (let bit = 0, next = POINTERS / 4 + 1; bit < bits; bit++) {
      if (bit > 0) {
        a = double(a);
        b = double(b);
        c = double(c);
        d = double(d);
      }
      for (const end = next + words[parameters + 1 + bit]; next < end; next++) {
        const source = (words[next] + at) | 0;
        a ^= words[source];
        b ^= words[(source + 1) | 0];
        c ^= words[(source + 2) | 0];
        d ^= words[(source + 3) | 0];
      }
    }
    words[target + at] = a;
    words[target + at + 1] = b;
    words[target + at + 2] = c;
    words[target + at + 3] = d;
  }
}
