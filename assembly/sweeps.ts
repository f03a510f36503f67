// Interprets the list of sweeps of an additive FFT. bindings/engine/sweeps.ts defines the list and these constants.
import { clear, combine, INVERSE, SCALE, scale, twoLevels } from './butterflies';
import { TABLE_BYTES } from './layout';
import { moveInterleaved, moveSplit } from './symbols';

const LOAD: u32 = 0;
const STORE: u32 = 1;
const FORWARD_TWICE: u32 = 6;
const INVERSE_TWICE: u32 = 7;
const NO_OPERANDS: u32 = u32.MAX_VALUE;

const BYTES: u32 = 0;
const INTERLEAVED: u32 = 2;

const HEADER_BYTES: u32 = 8;
const PAIRING: u32 = 256 * TABLE_BYTES;
const SYMBOL_TABLES_BYTES: u32 = 257 * TABLE_BYTES;

/**
 * Runs the sweeps from `parameters` to `end` on one narrow column of the regions after another. `operands` is the
 * address of the step's list of slots. The other arguments are those of `execute`.
 */
export function sweeps(
  parameters: u32,
  end: u32,
  operands: u32,
  slots: u32,
  movingSlots: u32,
  offset: u32,
  length: u32,
  work: u32,
): void {
  const layout = load<u32>(parameters);
  const fullWidth = load<u32>(parameters, 4);
  const tables = layout == BYTES ? 0 : parameters + HEADER_BYTES;
  const first = parameters + HEADER_BYTES + (layout == BYTES ? 0 : SYMBOL_TABLES_BYTES);
  for (let column: u32 = 0; column < length; column += fullWidth) {
    const left = length - column;
    const width = min(fullWidth, (left + 31) & ~31);
    for (let sweep = first; sweep < end; sweep += 16) {
      const action = load<u8>(sweep);
      const size = (load<u32>(sweep) >> 8) * width;
      const x = work + load<u32>(sweep, 4) * width;
      const other = load<u32>(sweep, 8);
      const factor = load<u32>(sweep, 12);
      if (action <= STORE) {
        const region = inline.always(regionOf(operands + 4 * other, slots, movingSlots, offset)) + column;
        if (action == LOAD) loadRow(layout, x, width, region, left, tables, factor);
        else storeRow(layout, x, width, region, left, tables, factor);
      } else if (action == SCALE) {
        if (factor == 0) clear(x, size);
        else scale(x, work + other * width, size, tables, factor);
      } else if (action <= INVERSE) combine(action, x, work + other * width, size, tables, factor);
      else {
        let y0 = x;
        let y1 = y0 + size;
        let y2 = y1 + size;
        let y3 = y2 + size;
        if (other != NO_OPERANDS) {
          const four = operands + 4 * other;
          y0 = inline.always(regionOf(four, slots, movingSlots, offset)) + column;
          y1 = inline.always(regionOf(four + 4, slots, movingSlots, offset)) + column;
          y2 = inline.always(regionOf(four + 8, slots, movingSlots, offset)) + column;
          y3 = inline.always(regionOf(four + 12, slots, movingSlots, offset)) + column;
        }
        if (action == FORWARD_TWICE) inline.always(twoLevels(false, x, y0, y1, y2, y3, size, tables, factor));
        else if (action == INVERSE_TWICE)
          inline.always(twoLevels(true, x, y0, y1, y2, y3, size, tables, factor));
      }
    }
  }
}

function regionOf(operand: u32, slots: u32, movingSlots: u32, offset: u32): u32 {
  const slot = load<u32>(operand);
  return load<u32>(slots + 4 * slot) + (slot < movingSlots ? offset : 0);
}

function loadRow(layout: u32, row: u32, width: u32, region: u32, left: u32, tables: u32, factor: u32): void {
  const map = tables + PAIRING;
  if (layout == INTERLEAVED) inline.always(moveInterleaved(false, row, width, region, map));
  else if (layout != BYTES) inline.always(moveSplit(false, row, width, region, left, map));
  if (layout == BYTES || factor != 1) scale(row, layout == BYTES ? region : row, width, tables, factor);
}

function storeRow(layout: u32, row: u32, width: u32, region: u32, left: u32, tables: u32, factor: u32): void {
  const map = tables + PAIRING;
  if (layout == BYTES || factor != 1) scale(layout == BYTES ? region : row, row, width, tables, factor);
  if (layout == INTERLEAVED) inline.always(moveInterleaved(true, row, width, region, map));
  else if (layout != BYTES) inline.always(moveSplit(true, row, width, region, left, map));
}
