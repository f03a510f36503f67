// The inner loops of the additive FFT. They work on runs of consecutive rows of the work area, 32 bytes at a time.
// `tables` is the address of the nibble tables of the 256 narrow factors, which act on each byte alone. A wide
// factor acts on 16-bit symbols a + bθ, held as 16 bytes a and then their 16 bytes b. See `WideSymbols` in
// bindings/engine/sweeps.ts.
import { NIBBLE_MASK, TABLE_BYTES, ZEROS } from './layout';
import { applyTables, highNibbles, lowNibbles } from './vector';

/** The actions of a loop on the runs x and y, with the factor w. Each becomes a constant when the loop is inlined. */
export const SCALE: u32 = 2; // x = w·y
export const ADD: u32 = 3; // x += w·y
export const FORWARD: u32 = 4; // x += w·y, then y += x
export const INVERSE: u32 = 5; // y += x, then x += w·y

function tableOf(tables: u32, factors: u32, byte: u32): u32 {
  return tables + ((factors >> (8 * byte)) & 255) * TABLE_BYTES;
}

export function times(lowTable: v128, highTable: v128, bytes: v128, mask: v128): v128 {
  const low = inline.always(lowNibbles(bytes, mask));
  return inline.always(applyTables(lowTable, highTable, low, inline.always(highNibbles(bytes, mask))));
}

/** The kinds of factor: 1, narrow and wide. Their loops differ only in how they make the products. */
const UNIT: u32 = 0;
const NARROW: u32 = 1;
const WIDE: u32 = 2;

function sweep(action: u32, kind: u32, x: u32, y: u32, length: u32, tables: u32, factor: u32): void {
  const mask = v128.load(NIBBLE_MASK);
  const c = inline.always(tableOf(tables, factor, 0));
  const d = inline.always(tableOf(tables, factor, 1));
  const e = inline.always(tableOf(tables, factor, 2));
  const cLow = kind == UNIT ? mask : v128.load(c);
  const cHigh = kind == UNIT ? mask : v128.load(c, 16);
  const dLow = kind == WIDE ? v128.load(d) : mask;
  const dHigh = kind == WIDE ? v128.load(d, 16) : mask;
  const eLow = kind == WIDE ? v128.load(e) : mask;
  const eHigh = kind == WIDE ? v128.load(e, 16) : mask;
  const end = x + length;
  do {
    let a = v128.load(y);
    let b = v128.load(y, 16);
    if (action == INVERSE) {
      a = v128.xor(a, v128.load(x));
      b = v128.xor(b, v128.load(x, 16));
      v128.store(y, a);
      v128.store(y, b, 16);
    }
    let first = a;
    let second = b;
    if (kind == NARROW) {
      first = inline.always(times(cLow, cHigh, a, mask));
      second = inline.always(times(cLow, cHigh, b, mask));
    } else if (kind == WIDE) {
      // Karatsuba: three products of bytes, not four.
      const aLow = inline.always(lowNibbles(a, mask));
      const aHigh = inline.always(highNibbles(a, mask));
      const bLow = inline.always(lowNibbles(b, mask));
      const bHigh = inline.always(highNibbles(b, mask));
      const shared = inline.always(applyTables(cLow, cHigh, aLow, aHigh));
      first = v128.xor(shared, inline.always(applyTables(dLow, dHigh, bLow, bHigh)));
      second = v128.xor(
        shared,
        inline.always(applyTables(eLow, eHigh, v128.xor(aLow, bLow), v128.xor(aHigh, bHigh))),
      );
    }
    if (action != SCALE) {
      first = v128.xor(first, v128.load(x));
      second = v128.xor(second, v128.load(x, 16));
    }
    v128.store(x, first);
    v128.store(x, second, 16);
    if (action == FORWARD) {
      v128.store(y, v128.xor(a, first));
      v128.store(y, v128.xor(b, second), 16);
    }
    x += 32;
    y += 32;
  } while (x < end);
}

// Here and in sweeps.ts, a choice among loops never ends in a bare `else`. The optimiser would then merge two loops
// into one that tests the constant on every turn.
function sweepBy(action: u32, x: u32, y: u32, length: u32, tables: u32, factor: u32): void {
  if (factor == 1 && action <= ADD) inline.always(sweep(action, UNIT, x, y, length, tables, factor));
  else if (factor < 256) inline.always(sweep(action, NARROW, x, y, length, tables, factor));
  else if (factor >= 256) inline.always(sweep(action, WIDE, x, y, length, tables, factor));
}

export function scale(x: u32, y: u32, length: u32, tables: u32, factor: u32): void {
  inline.always(sweepBy(SCALE, x, y, length, tables, factor));
}

export function combine(action: u32, x: u32, y: u32, length: u32, tables: u32, factor: u32): void {
  if (action == ADD) inline.always(sweepBy(ADD, x, y, length, tables, factor));
  else if (action == FORWARD) inline.always(sweepBy(FORWARD, x, y, length, tables, factor));
  else if (action == INVERSE) inline.always(sweepBy(INVERSE, x, y, length, tables, factor));
}

export function clear(x: u32, length: u32): void {
  const zero = v128.load(ZEROS);
  for (const end = x + length; x < end; x += 32) {
    v128.store(x, zero);
    v128.store(x, zero, 16);
  }
}

/**
 * Two levels of butterflies, in registers, on the four consecutive runs that start at `x`. The three factors are
 * narrow. An inverse transform reads its values from `y0` to `y3`, and a forward one writes its results there.
 * Those addresses may be the four runs themselves.
 */
export function twoLevels(
  inverse: bool,
  x: u32,
  y0: u32,
  y1: u32,
  y2: u32,
  y3: u32,
  length: u32,
  tables: u32,
  factors: u32,
): void {
  const mask = v128.load(NIBBLE_MASK);
  const outer = inline.always(tableOf(tables, factors, 0));
  const left = inline.always(tableOf(tables, factors, 1));
  const right = inline.always(tableOf(tables, factors, 2));
  const outerLow = v128.load(outer);
  const outerHigh = v128.load(outer, 16);
  const leftLow = v128.load(left);
  const leftHigh = v128.load(left, 16);
  const rightLow = v128.load(right);
  const rightHigh = v128.load(right, 16);
  let at: u32 = 0;
  do {
    const x0 = x + at;
    const x1 = x0 + length;
    const x2 = x1 + length;
    const x3 = x2 + length;
    let a = v128.load(inverse ? y0 + at : x0);
    let b = v128.load(inverse ? y1 + at : x1);
    let c = v128.load(inverse ? y2 + at : x2);
    let d = v128.load(inverse ? y3 + at : x3);
    if (inverse) {
      b = v128.xor(b, a);
      d = v128.xor(d, c);
      a = v128.xor(a, inline.always(times(leftLow, leftHigh, b, mask)));
      c = v128.xor(c, inline.always(times(rightLow, rightHigh, d, mask)));
      c = v128.xor(c, a);
      d = v128.xor(d, b);
    }
    a = v128.xor(a, inline.always(times(outerLow, outerHigh, c, mask)));
    b = v128.xor(b, inline.always(times(outerLow, outerHigh, d, mask)));
    if (!inverse) {
      c = v128.xor(c, a);
      d = v128.xor(d, b);
      a = v128.xor(a, inline.always(times(leftLow, leftHigh, b, mask)));
      c = v128.xor(c, inline.always(times(rightLow, rightHigh, d, mask)));
      b = v128.xor(b, a);
      d = v128.xor(d, c);
    }
    v128.store(inverse ? x0 : y0 + at, a);
    v128.store(inverse ? x1 : y1 + at, b);
    v128.store(inverse ? x2 : y2 + at, c);
    v128.store(inverse ? x3 : y3 + at, d);
    at += 16;
  } while (at < length);
}
