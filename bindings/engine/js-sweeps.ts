// The `js` engine's version of assembly/sweeps.ts. Rows are addressed by word, and regions by byte.
import { TABLE_BYTES } from './passes.js';
import {
  ADD,
  BYTES,
  FORWARD,
  FORWARD_TWICE,
  HEADER_WORDS,
  INTERLEAVED,
  INVERSE,
  NO_OPERANDS,
  SCALE,
  STORE,
  SYMBOL_TABLES_WORDS,
} from './sweeps.js';

/** The index of the tables of the map P (see `WideSymbols`), which follow those of the 256 multiplications. */
const PAIRING = 256;
const TABLE_COUNT = 257;

export class JsSweeps {
  private words: Int32Array = new Int32Array(0);
  private bytes: Uint8Array = new Uint8Array(0);
  /** The address of the nibble tables. Each pair is expanded, when first used, to the images of all bytes. */
  private tables = 0;
  private readonly images = new Uint8Array(TABLE_COUNT * 256);
  private readonly expanded = new Uint8Array(TABLE_COUNT);

  /**
   * Runs one pass. `parameters`, `end`, `operands` and `slots` are indices into `words`, and `work` is an address.
   */
  run(
    words: Int32Array,
    parameters: number,
    end: number,
    operands: number,
    slots: number,
    length: number,
    work: number,
  ): void {
    if (words !== this.words) this.bytes = new Uint8Array(words.buffer);
    this.words = words;
    const layout = words[parameters];
    const fullWidth = words[parameters + 1];
    const first = parameters + HEADER_WORDS + (layout === BYTES ? 0 : SYMBOL_TABLES_WORDS);
    // Only the tables of GF(256) are the same in every program.
    if (layout !== BYTES || this.tables !== 0) this.expanded.fill(0);
    this.tables = layout === BYTES ? 0 : 4 * (parameters + HEADER_WORDS);

    for (let column = 0; column < length; column += fullWidth) {
      const size = Math.min(fullWidth, length - column);
      const width = ((size + 31) >> 5) << 3;
      const move = (storing: boolean, x: number, operand: number, factor: number): void => {
        const region = words[slots + words[operands + operand]] + column;
        // Bytes are scaled while they are moved. Symbols of 16 bits are scaled in their row.
        const outside = layout === BYTES ? region >> 2 : x;
        if (storing) this.sweep(SCALE, outside, x, width, factor);
        if (layout !== BYTES) this.moveSymbols(storing, layout === INTERLEAVED, 4 * x, region, size);
        if (!storing) this.sweep(SCALE, x, outside, width, factor);
      };
      for (let sweep = first; sweep < end; sweep += 4) {
        const action = words[sweep] & 255;
        const count = (words[sweep] >> 8) * width;
        const x = (work >> 2) + words[sweep + 1] * width;
        const y = words[sweep + 2];
        const factor = words[sweep + 3];
        if (action <= STORE) move(action === STORE, x, y, factor);
        else if (action <= INVERSE) this.sweep(action, x, (work >> 2) + y * width, count, factor);
        else {
          const forward = action === FORWARD_TWICE;
          if (forward) this.twoLevels(FORWARD, x, count, factor);
          for (let row = 0; y !== NO_OPERANDS && row < 4; row++) move(forward, x + row * width, y + row, 1);
          if (!forward) this.twoLevels(INVERSE, x, count, factor);
        }
      }
    }
  }

  private twoLevels(action: number, x: number, count: number, factors: number): void {
    if (action === FORWARD) this.sweep(action, x, x + 2 * count, 2 * count, factors & 255);
    this.sweep(action, x, x + count, count, (factors >> 8) & 255);
    this.sweep(action, x + 2 * count, x + 3 * count, count, factors >> 16);
    if (action === INVERSE) this.sweep(action, x, x + 2 * count, 2 * count, factors & 255);
  }

  private sweep(action: number, x: number, y: number, count: number, factor: number): void {
    const { words, images } = this;
    const keepMask = action === SCALE ? 0 : -1;
    if (action === INVERSE) add(words, y, x, count);
    if (factor > 255) {
      const c = this.imagesOf(factor & 255);
      const d = this.imagesOf((factor >> 8) & 255);
      const e = this.imagesOf(factor >> 16);
      // The symbols a + bθ lie as four words of a, then four words of b.
      for (let at = 0; at < count; at += (at & 3) === 3 ? 5 : 1) {
        const a = words[y + at];
        const b = words[y + at + 4];
        const shared = mapWord(images, c, a);
        words[x + at] = (words[x + at] & keepMask) ^ shared ^ mapWord(images, d, b);
        words[x + at + 4] = (words[x + at + 4] & keepMask) ^ shared ^ mapWord(images, e, a ^ b);
      }
    } else if (factor !== 1) {
      const c = this.imagesOf(factor);
      for (let at = 0; at < count; at++) {
        words[x + at] = (words[x + at] & keepMask) ^ mapWord(images, c, words[y + at]);
      }
    } else if (action >= ADD) add(words, x, y, count);
    else if (x !== y) words.copyWithin(x, y, y + count);
    if (action === FORWARD) add(words, y, x, count);
  }

  private moveSymbols(
    storing: boolean,
    interleaved: boolean,
    row: number,
    region: number,
    size: number,
  ): void {
    const { bytes, images } = this;
    const p = this.imagesOf(PAIRING);
    for (let symbol = 0; 2 * symbol < size; symbol++) {
      const block = (symbol >> 5) << 6;
      const low = region + (interleaved ? 2 * symbol : block + (symbol & 31));
      const high = low + (interleaved ? 1 : Math.min(64, size - block) >> 1);
      const a = row + symbol + (symbol & ~15);
      const y = bytes[storing ? a + 16 : high];
      bytes[storing ? low : a] = bytes[storing ? a : low] ^ images[p + y];
      bytes[storing ? high : a + 16] = y;
    }
  }

  /** The position in `images` of the 256 values of the map with this number. They are computed on first use. */
  private imagesOf(number: number): number {
    if (!this.expanded[number]) {
      const { bytes, images } = this;
      const table = this.tables + number * TABLE_BYTES;
      for (let byte = 0; byte < 256; byte++) {
        images[256 * number + byte] = bytes[table + (byte & 15)] ^ bytes[table + 16 + (byte >> 4)];
      }
      this.expanded[number] = 1;
    }
    return number << 8;
  }
}

function add(words: Int32Array, x: number, y: number, count: number): void {
  for (let at = 0; at < count; at++) words[x + at] ^= words[y + at];
}

function mapWord(images: Uint8Array, start: number, word: number): number {
  return (
    images[start | (word & 255)] |
    (images[start | ((word >> 8) & 255)] << 8) |
    (images[start | ((word >> 16) & 255)] << 16) |
    (images[start | (word >>> 24)] << 24)
  );
}
