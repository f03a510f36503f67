import { NIBBLE_MASK, TABLE_BYTES } from './layout';
import { applyTables, highNibbles, lowNibbles } from './vector';

function times(factor: u32, value: u32): u32 {
  const table = factor * TABLE_BYTES;
  return load<u8>(table + (value & 15)) ^ load<u8>(table + (value >> 4), 16);
}

/** The inverse of x is x^254, because x^255 = 1. */
function inverse(value: u32): u32 {
  let result: u32 = 1;
  for (let i = 0; i < 7; i++) {
    value = times(value, value);
    result = times(result, value);
  }
  return result;
}

/** target += factor · source. The two may be the same row. */
function addMultiple(target: u32, source: u32, factor: u32, length: u32): void {
  const mask = v128.load(NIBBLE_MASK);
  const lowTable = v128.load(factor * TABLE_BYTES);
  const highTable = v128.load(factor * TABLE_BYTES, 16);
  for (let at: u32 = 0; at < length; at += 16) {
    const bytes = v128.load(source + at);
    const low = inline.always(lowNibbles(bytes, mask));
    const high = inline.always(highNibbles(bytes, mask));
    v128.store(
      target + at,
      v128.xor(v128.load(target + at), inline.always(applyTables(lowTable, highTable, low, high))),
    );
  }
}

/**
 * One column of Gauss–Jordan elimination, on rows `stride` bytes long (a multiple of 16). The pivot is
 * the first of `pivotRows` rows that is non-zero there and not marked in `used`. Returns it, or -1.
 */
export function eliminate(matrix: u32, stride: u32, rows: u32, pivotRows: u32, used: u32, column: u32): i32 {
  let pivot: u32 = 0;
  while (pivot < pivotRows && (load<u8>(used + pivot) || !load<u8>(matrix + pivot * stride + column)))
    pivot++;
  if (pivot == pivotRows) return -1;
  store<u8>(used + pivot, 1);

  // An unused row is zero in all earlier columns, so they can be skipped.
  const skipped = column & ~15;
  const source = matrix + pivot * stride + skipped;
  const within = column - skipped;
  // Scale the pivot row by c, the inverse of its pivot, using x + (c + 1)·x = c·x.
  addMultiple(source, source, inverse(load<u8>(source + within)) ^ 1, stride - skipped);
  for (let row: u32 = 0; row < rows; row++) {
    const target = matrix + row * stride + skipped;
    const factor = load<u8>(target + within);
    if (factor && row != pivot) addMultiple(target, source, factor, stride - skipped);
  }
  return pivot;
}
