// Moves 16-bit symbols between a region, where they lie as stored, and a row of a transform's work area. In both
// directions the pair of bytes (x, y) becomes (x + P(y), y), by the nibble tables of P at `map`. If the row is
// wider than what remains of the region, its extra lanes use the region's padding.
import { times } from './butterflies';
import { NIBBLE_MASK } from './layout';

/**
 * Moves symbols that are stored in blocks of 32 low bytes and 32 high bytes. `length` is what remains of the
 * region, whose last block may be short.
 */
export function moveSplit(storing: bool, row: u32, width: u32, region: u32, length: u32, map: u32): void {
  const mask = v128.load(NIBBLE_MASK);
  const lowTable = v128.load(map);
  const highTable = v128.load(map, 16);
  const rowEnd = row + width;
  const regionEnd = region + length;
  do {
    const highs = region + (min<u32>(64, regionEnd - region) >> 1);
    const y0 = storing ? v128.load(row, 16) : v128.load(highs);
    const y1 = storing ? v128.load(row, 48) : v128.load(highs, 16);
    let x0 = storing ? v128.load(row) : v128.load(region);
    let x1 = storing ? v128.load(row, 32) : v128.load(region, 16);
    x0 = v128.xor(x0, inline.always(times(lowTable, highTable, y0, mask)));
    x1 = v128.xor(x1, inline.always(times(lowTable, highTable, y1, mask)));
    if (storing) {
      // In a short block, the high bytes overwrite the unused low ones, so they are stored last.
      v128.store(region, x0);
      v128.store(region, x1, 16);
      v128.store(highs, y0);
      v128.store(highs, y1, 16);
    } else {
      v128.store(row, x0);
      v128.store(row, y0, 16);
      if (row + 32 == rowEnd) break;
      v128.store(row, x1, 32);
      v128.store(row, y1, 48);
    }
    row += 64;
    region += 64;
  } while (row < rowEnd);
}

/** Moves symbols that are stored as little-endian pairs of bytes. */
export function moveInterleaved(storing: bool, row: u32, width: u32, region: u32, map: u32): void {
  const mask = v128.load(NIBBLE_MASK);
  const lowTable = v128.load(map);
  const highTable = v128.load(map, 16);
  const rowEnd = row + width;
  do {
    let x = v128.load(storing ? row : region);
    let y = v128.load(storing ? row : region, 16);
    if (!storing) {
      const even = i8x16.shuffle(x, y, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
      y = i8x16.shuffle(x, y, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31);
      x = even;
    }
    x = v128.xor(x, inline.always(times(lowTable, highTable, y, mask)));
    if (storing) {
      v128.store(region, i8x16.shuffle(x, y, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
      v128.store(
        region,
        i8x16.shuffle(x, y, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31),
        16,
      );
    } else {
      v128.store(row, x);
      v128.store(row, y, 16);
    }
    row += 32;
    region += 32;
  } while (row < rowEnd);
}
