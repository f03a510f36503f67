// Where a shard keeps its 16-bit symbols, and the tables by which an engine multiplies them.
import { INTERLEAVED, SPLIT, type WideSymbols } from '../../engine/sweeps.js';
import { field16, THETA } from './field.js';
import type { ReedSolomon16Variant } from './variants.js';

export type SymbolLayout = WideSymbols['layout'];

export function layoutOf(variant: ReedSolomon16Variant): SymbolLayout {
  return variant === 'jam' ? INTERLEAVED : SPLIT;
}

/** The offsets of the low and the high byte of a symbol, in a shard of `length` bytes. */
export function symbolOffsets(layout: SymbolLayout, length: number, symbol: number): [number, number] {
  if (layout === INTERLEAVED) return [2 * symbol, 2 * symbol + 1];
  const block = 64 * Math.floor(symbol / 32);
  const low = block + (symbol % 32);
  return [low, low + Math.min(64, length - block) / 2];
}

function buildTables(): Int32Array {
  const { multiply } = field16();
  const tables = new Uint8Array(32 * (THETA + 1));
  // The factor θ comes last, and the low byte of its products is the map P.
  for (let factor = 0; factor <= THETA; factor++) {
    for (let nibble = 0; nibble < 16; nibble++) {
      tables[32 * factor + nibble] = multiply(factor, nibble);
      tables[32 * factor + 16 + nibble] = multiply(factor, nibble << 4);
    }
  }
  return new Int32Array(tables.buffer);
}

let tables: Int32Array | undefined;

export function wideSymbols(layout: SymbolLayout): WideSymbols {
  tables ??= buildTables();
  return { layout, tables };
}
