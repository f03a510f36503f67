// The form in which an engine runs a fast transform: sweeps over the rows of a work area.
// The kernel takes a narrow column of every region at a time, so that the rows stay in cache.

// What a sweep does with two runs of rows x and y, and its factor w. As in assembly/.
/** Row x = w · the step's operand number y. Operands count through its targets, then its sources. */
export const LOAD = 0;
/** Operand y = w · row x, which is then spoilt. */
export const STORE = 1;
/** x = w·y. */
export const SCALE = 2;
/** x += w·y. */
export const ADD = 3;
/** A butterfly: x += w·y, then y += x. */
export const FORWARD = 4;
/** Its inverse: y += x, then x += w·y. */
export const INVERSE = 5;
/**
 * Two levels of butterflies on four runs from x on. The bytes of w are the outer, left and right factors.
 * Unless y is `NO_OPERANDS`, the runs are single rows of bytes, and the four operands from y on are stored
 * after the one, or loaded before the other, at no further cost.
 */
export const FORWARD_TWICE = 6;
export const INVERSE_TWICE = 7;
export const NO_OPERANDS = -1;

// How symbols lie in a region.
export const BYTES = 0;
/** Each 64 bytes are 32 low bytes, then their high bytes. A shorter last block is halved likewise. */
export const SPLIT = 1;
/** Little-endian pairs. */
export const INTERLEAVED = 2;

/**
 * Symbols of 16 bits. In the work area each is a + bθ, where a and b lie in a subfield of 256 elements and
 * θ² = θ + t. A factor below 256 is narrow: it lies in the subfield, and so acts on a and b apart.
 * The wide factor c + dθ is written as the three bytes c, d·t and c + d.
 */
export interface WideSymbols {
  readonly layout: typeof SPLIT | typeof INTERLEAVED;
  /**
   * Nibble tables for the subfield's 256 multiplications. Then those of the map P for which a
   * stored symbol (low, high) has a = low + P(high) and b = high.
   */
  readonly tables: Int32Array;
}

export const HEADER_WORDS = 2;
/** 257 pairs of nibble tables. */
export const SYMBOL_TABLES_WORDS = 2056;

/** The work area should stay well within a core's second-level cache, beside the tiles that pass through. */
const WORK_BYTES = 256 * 1024;
const MAX_WIDTH = 1024;
/** Columns start at whole blocks of the `SPLIT` layout. */
const BLOCK = 64;

/** Every list is written here in its turn: fresh memory for each loss pattern would cost more than the writing. */
let words = /* @__PURE__ */ new Int32Array(0);

/**
 * A list of sweeps, as the parameters of a pass: the layout, the width of a column, any tables, and then for
 * each sweep: its action + 256 × the rows in a run, x, y, w. All loads must come before any
 * store, as the two may share their tiles. A list lasts only until the next is begun.
 */
export class Sweeps {
  /** The size of the work area. */
  readonly workBytes: number;
  readonly ofBytes: boolean;
  /** How many rows are multiplied, and how many only added or moved. */
  products = 0;
  moves = 0;
  private length = HEADER_WORDS;

  /** Without `symbols`, they are the bytes of GF(256). */
  constructor(rows: number, symbols?: WideSymbols) {
    const width = Math.min(MAX_WIDTH, BLOCK * Math.ceil(WORK_BYTES / rows / BLOCK));
    this.workBytes = rows * width;
    this.ofBytes = !symbols;
    if (words.length === 0) grow();
    words[0] = symbols?.layout ?? BYTES;
    words[1] = width;
    if (symbols) {
      words.set(symbols.tables, HEADER_WORDS);
      this.length += SYMBOL_TABLES_WORDS;
    }
  }

  get parameters(): Int32Array {
    return words.subarray(0, this.length);
  }

  push(action: number, rows: number, x: number, y: number, factor: number): void {
    const { length } = this;
    if (length + 4 > words.length) grow();
    words[length] = action + 256 * rows;
    words[length + 1] = x;
    words[length + 2] = y;
    words[length + 3] = factor;
    this.length += 4;
    if (action >= FORWARD_TWICE) this.products += 4 * rows;
    else if (action >= FORWARD || factor > 1) this.products += rows;
    else this.moves += rows;
  }
}

function grow(): void {
  const larger = new Int32Array(2 * (words.length || SYMBOL_TABLES_WORDS));
  larger.set(words);
  words = larger;
}
