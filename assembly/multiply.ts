import { NIBBLE_MASK, POINTERS } from './layout';
import { applyTables, highNibbles, lowNibbles } from './vector';

/**
 * The targets are processed in blocks of this many bytes, which stay in the first-level cache while every source is
 * added.
 */
const BLOCK: u32 = 4096;

/**
 * Stores a vector at `target + offset`, or with `adding` XORs it into what is there. Each offset is written out,
 * because only a literal becomes part of the store instruction.
 */
function put(target: u32, offset: u32, adding: bool, value: v128): void {
  if (adding) value = v128.xor(v128.load(target + offset), value);
  if (offset == 0) v128.store(target, value);
  else if (offset == 16) v128.store(target, value, 16);
  else if (offset == 32) v128.store(target, value, 32);
  else v128.store(target, value, 48);
}

/**
 * Multiplies one vector of a source into the first `rows` of the targets a to d. The vector is split into nibbles
 * once.
 */
// biome-ignore format: addresses, then tables
function multiplyVector(rows: u32, adding: bool, offset: u32, source: u32, a: u32, b: u32, c: u32, d: u32, mask: v128,
  aLow: v128, aHigh: v128, bLow: v128, bHigh: v128, cLow: v128, cHigh: v128, dLow: v128, dHigh: v128): void {
  const bytes = v128.load(source + offset);
  const low = inline.always(lowNibbles(bytes, mask));
  const high = inline.always(highNibbles(bytes, mask));
  inline.always(put(a, offset, adding, inline.always(applyTables(aLow, aHigh, low, high))));
  if (rows > 1) inline.always(put(b, offset, adding, inline.always(applyTables(bLow, bHigh, low, high))));
  if (rows > 2) inline.always(put(c, offset, adding, inline.always(applyTables(cLow, cHigh, low, high))));
  if (rows > 3) inline.always(put(d, offset, adding, inline.always(applyTables(dLow, dHigh, low, high))));
}

/**
 * Multiplies one vector of two sources x and y by blocks [[a, b], [b, a]], with three products for each block
 * rather than four. With s = x + y, the first row is (a + b)·x + b·s, and the second is that plus (a + b)·s.
 */
// biome-ignore format: addresses, then tables
function multiplyVectorPair(rows: u32, adding: bool, offset: u32, x: u32, y: u32, a: u32, b: u32, c: u32, d: u32, mask: v128,
  aLow: v128, aHigh: v128, bLow: v128, bHigh: v128, cLow: v128, cHigh: v128, dLow: v128, dHigh: v128): void {
  const bytes = v128.load(x + offset);
  const sum = v128.xor(bytes, v128.load(y + offset));
  const low = inline.always(lowNibbles(bytes, mask));
  const high = inline.always(highNibbles(bytes, mask));
  const sumLow = inline.always(lowNibbles(sum, mask));
  const sumHigh = inline.always(highNibbles(sum, mask));
  let row = v128.xor(inline.always(applyTables(aLow, aHigh, low, high)), inline.always(applyTables(bLow, bHigh, sumLow, sumHigh)));
  inline.always(put(a, offset, adding, row));
  inline.always(put(b, offset, adding, v128.xor(row, inline.always(applyTables(aLow, aHigh, sumLow, sumHigh)))));
  if (rows == 2) return;
  row = v128.xor(inline.always(applyTables(cLow, cHigh, low, high)), inline.always(applyTables(dLow, dHigh, sumLow, sumHigh)));
  inline.always(put(c, offset, adding, row));
  inline.always(put(d, offset, adding, v128.xor(row, inline.always(applyTables(cLow, cHigh, sumLow, sumHigh)))));
}

/**
 * Multiplies the bytes from `at` to `end` of one source, or of a pair, into up to four targets. The tables stay in
 * registers. `pair`, `rows` and `adding` become constants when this is inlined.
 */
// biome-ignore format: two lines a vector
function multiplySource(pair: bool, rows: u32, adding: bool, sources: u32, tables: u32, at: u32, end: u32): void {
  const mask = v128.load(NIBBLE_MASK);
  const aLow = v128.load(load<u32>(tables));
  const aHigh = v128.load(load<u32>(tables), 16);
  const bLow = rows > 1 ? v128.load(load<u32>(tables, 4)) : mask;
  const bHigh = rows > 1 ? v128.load(load<u32>(tables, 4), 16) : mask;
  const cLow = rows > 2 ? v128.load(load<u32>(tables, 8)) : mask;
  const cHigh = rows > 2 ? v128.load(load<u32>(tables, 8), 16) : mask;
  const dLow = rows > 3 ? v128.load(load<u32>(tables, 12)) : mask;
  const dHigh = rows > 3 ? v128.load(load<u32>(tables, 12), 16) : mask;
  const a = load<u32>(POINTERS);
  const b = load<u32>(POINTERS, 4);
  const c = load<u32>(POINTERS, 8);
  const d = load<u32>(POINTERS, 12);
  const x = load<u32>(sources);
  const y = load<u32>(sources, 4);
  if (pair) do {
    inline.always(multiplyVectorPair(rows, adding, 0, x + at, y + at, a + at, b + at, c + at, d + at, mask,
      aLow, aHigh, bLow, bHigh, cLow, cHigh, dLow, dHigh));
    inline.always(multiplyVectorPair(rows, adding, 16, x + at, y + at, a + at, b + at, c + at, d + at, mask,
      aLow, aHigh, bLow, bHigh, cLow, cHigh, dLow, dHigh));
    at += 32;
  } while (at < end);
  else do {
    inline.always(multiplyVector(rows, adding, 0, x + at, a + at, b + at, c + at, d + at, mask,
      aLow, aHigh, bLow, bHigh, cLow, cHigh, dLow, dHigh));
    inline.always(multiplyVector(rows, adding, 16, x + at, a + at, b + at, c + at, d + at, mask,
      aLow, aHigh, bLow, bHigh, cLow, cHigh, dLow, dHigh));
    inline.always(multiplyVector(rows, adding, 32, x + at, a + at, b + at, c + at, d + at, mask,
      aLow, aHigh, bLow, bHigh, cLow, cHigh, dLow, dHigh));
    inline.always(multiplyVector(rows, adding, 48, x + at, a + at, b + at, c + at, d + at, mask,
      aLow, aHigh, bLow, bHigh, cLow, cHigh, dLow, dHigh));
    at += 64;
  } while (at < end);
}

/** Chooses the loop for the number of rows. A paired matrix has two rows or four. */
function multiplySourceByRows(
  pair: bool,
  rows: u32,
  adding: bool,
  sources: u32,
  tables: u32,
  at: u32,
  end: u32,
): void {
  if (rows == 4) inline.always(multiplySource(pair, 4, adding, sources, tables, at, end));
  else if (pair || rows == 2) inline.always(multiplySource(pair, 2, adding, sources, tables, at, end));
  else if (rows == 3) inline.always(multiplySource(pair, 3, adding, sources, tables, at, end));
  else inline.always(multiplySource(pair, 1, adding, sources, tables, at, end));
}

/** The `parameters` are those of a MULTIPLY pass in bindings/engine/passes.ts. */
function multiplyAllSources(pair: bool, parameters: u32, length: u32): void {
  const rows = load<u32>(parameters);
  const first = POINTERS + (rows << 2);
  const last = first + (load<u32>(parameters, 4) << 2);
  for (let at: u32 = 0; at < length; at += BLOCK) {
    const end = min(at + BLOCK, length);
    let tables = parameters + 12;
    for (let sources = first; sources < last; sources += pair ? 8 : 4) {
      if (sources > first || load<u32>(parameters, 8))
        inline.always(multiplySourceByRows(pair, rows, true, sources, tables, at, end));
      else inline.always(multiplySourceByRows(pair, rows, false, sources, tables, at, end));
      tables += rows << 2;
    }
  }
}

/** Multiplies any matrix of up to four rows by the sources, with a pair of nibble tables for each entry. */
export function multiply(parameters: u32, length: u32): void {
  inline.always(multiplyAllSources(false, parameters, length));
}

/** As `multiply`, but faster, for a matrix that consists of 2 × 2 blocks [[a, b], [b, a]]. */
export function paired(parameters: u32, length: u32): void {
  inline.always(multiplyAllSources(true, parameters, length));
}
