// The form in which an engine runs an additive FFT: a list of sweeps. A sweep is one loop over runs of consecutive
// rows of a work area. The kernel takes a narrow column of every region at a time, so that the rows stay in cache.

// The actions of a sweep on two runs of rows x and y, with its factor w. assembly/ has the same numbers.
/** Row x = w · the step's operand number y. Operands are numbered through the step's targets, then its sources. */
export const LOAD = 0;
/** Operand y = w · row x. The row may be overwritten. */
export const STORE = 1;
/** x = w·y. */
export const SCALE = 2;
/** x += w·y. */
export const ADD = 3;
/** A butterfly: x += w·y, then y += x. */
export const FORWARD = 4;
/** The inverse butterfly: y += x, then x += w·y. */
export const INVERSE = 5;
/**
 * Two levels of butterflies on four runs from x on. The bytes of w are the outer, left and right factors. If y is
 * not `NO_OPERANDS`, the runs are single rows of bytes. FORWARD_TWICE then also stores its results to the four
 * operands from y on, and INVERSE_TWICE first loads them, at no further cost.
 */
export const FORWARD_TWICE = 6;
export const INVERSE_TWICE = 7;
export const NO_OPERANDS = -1;

// How symbols lie in a region.
export const BYTES = 0;
/**
 * Symbols of 16 bits in blocks of 64 bytes: 32 low bytes, then their high bytes. A shorter last block is halved
 * likewise.
 */
export const SPLIT = 1;
/** Symbols of 16 bits as little-endian pairs of bytes. */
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
/** The size of `WideSymbols.tables`: 257 pairs of nibble tables. */
export const SYMBOL_TABLES_WORDS = 2056;

/** The work area should stay well within a core's second-level cache, beside the tiles that pass through. */
const WORK_BYTES = 256 * 1024;
const MAX_WIDTH = 1024;
/** Columns start at whole blocks of the `SPLIT` layout. */
const BLOCK = 64;

/**
 * The one array in which every list of sweeps is written. Allocating for each loss pattern would cost more than the
 * writing.
 */
let words = /* @__PURE__ */ new Int32Array(0);

/**
 * A list of sweeps, as the parameters of a pass: the layout, the width of a column, any tables, and then four words
 * for each sweep: its action + 256 × the rows in a run, x, y and w. All loads must come before any store, as
 * sources and targets may share their tiles. A list is valid only until the next one is constructed.
 */
export class Sweeps {
  /** The size of the work area, in bytes. */
  readonly workBytes: number;
  readonly ofBytes: boolean;
  /** How many rows the sweeps multiply, and how many they only add or move. These estimate the list's cost. */
  products = 0;
  moves = 0;
  private length = HEADER_WORDS;

  /** A list for a work area of `rows` rows. Without `symbols`, the symbols are the bytes of GF(256). */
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
