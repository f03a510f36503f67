// Moves 16-bit symbols between a region, where they lie as stored, and a row of a transform's work area.
// Each way, the pair of bytes (x, y) becomes (x + P(y), y), by the nibble tables of P at `map`.
import { times } from './butterflies';

/**
 * `length` is what remains of the region, and `width` what the row takes of it. Where that is more,
 * the lanes to spare are filled from the region's padding and written back to it.
 */
export function moveSymbols(
  storing: bool,
  interleaved: bool,
  row: u32,
  width: u32,
  region: u32,
  length: u32,
  map: u32,
): void {
  const mask = i8x16.splat(15);
  const lowTable = v128.load(map);
  const highTable = v128.load(map, 16);
  // Backwards, so that in a short last block the high bytes are written over the spare low ones.
  let at = width;
  do {
    at -= 32;
    const block = at & ~63;
    const lows = region + (interleaved ? at : (block + at) >> 1);
    const highs = lows + (interleaved ? 16 : min<u32>(64, length - block) >> 1);
    let x = storing ? v128.load(row + at) : v128.load(lows);
    let y = storing ? v128.load(row + at, 16) : v128.load(highs);
    if (interleaved && !storing) {
      const even = i8x16.shuffle(x, y, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
      y = i8x16.shuffle(x, y, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31);
      x = even;
    }
    x = v128.xor(x, inline.always(times(lowTable, highTable, y, mask)));
    if (!storing) {
      v128.store(row + at, x);
      v128.store(row + at, y, 16);
    } else if (interleaved) {
      v128.store(lows, i8x16.shuffle(x, y, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
      v128.store(highs, i8x16.shuffle(x, y, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31));
    } else {
      v128.store(lows, x);
      v128.store(highs, y);
    }
  } while (at > 0);
}
