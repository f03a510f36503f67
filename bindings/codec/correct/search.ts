// Finds errors in any linear code, by searching the columns of its check matrix.
import { multiply } from '../../algebra/field.js';
import { concat, NO_BYTES } from '../../bytes.js';
import type { ErrorFinder } from '../../codes/code.js';
import { range, waysToChoose } from '../../lists.js';
import type { CompiledCode } from '../compiled-code.js';
import { syndromeOf } from '../syndrome.js';
import { fewestColumns } from './fewest-columns.js';

/** Longer syndromes are hashed, linearly, to this many bytes. A false match is caught by the caller's check. */
export const SKETCH_BYTES = 16;
/** Unit vectors that go through the syndrome's program together, and the most bytes that all of them may take. */
const PROBES_AT_ONCE = 256;
const MAX_PROBE_BYTES = 2 ** 29;

/** One of the α pieces of a shard. */
export interface Piece {
  readonly index: number;
  readonly piece: number;
}

export interface Search {
  readonly present: readonly number[];
  readonly pieceSize: number;
  /** Of the shards present, before any is mended. */
  readonly syndrome: Uint8Array;
  /** Where errors may lie. */
  readonly suspects: readonly Piece[];
  /** The most errors looked for at one position, and the most steps spent there. */
  readonly reach: number;
  readonly effort: number;
}

/** Well-mixed and always the same. */
function sketchFactor(row: number, at: number): number {
  const mixed = Math.imul(row * SKETCH_BYTES + at, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 24;
}

/** One position of a syndrome whose regions are `width` long. */
function sketchOf(syndrome: Uint8Array, width: number, position: number): Uint8Array {
  const rows = syndrome.length / width;
  const sketch = new Uint8Array(Math.min(rows, SKETCH_BYTES));
  for (let row = 0; row < rows; row++) {
    const value = syndrome[row * width + position];
    if (row < SKETCH_BYTES) sketch[row] = value;
    else
      for (let at = 0; value !== 0 && at < SKETCH_BYTES; at++)
        sketch[at] ^= multiply(value, sketchFactor(row, at));
  }
  return sketch;
}

/** The syndrome of a lone 1 in a piece is that piece's column, whatever the code. */
function columnsOf(compiled: CompiledCode, { present, suspects }: Search): Uint8Array {
  const { n, piecesPerShard } = compiled.code;
  const columns: Uint8Array[] = [];
  for (let first = 0; first < suspects.length; first += PROBES_AT_ONCE) {
    const batch = suspects.slice(first, first + PROBES_AT_ONCE);
    const width = batch.length;
    const probes = range(0, n).map(() => NO_BYTES);
    for (const index of present) probes[index] = new Uint8Array(piecesPerShard * width);
    for (const [at, { index, piece }] of batch.entries()) probes[index][piece * width + at] = 1;
    const syndrome = syndromeOf(compiled, present, probes, width);
    for (let at = 0; at < width; at++) columns.push(sketchOf(syndrome, width, at));
  }
  return concat(columns);
}

/** The most errors that a search with this much effort finds. One more would take C(suspects, that many) steps. */
export function searchDepth(suspects: number, reach: number, effort: number): number {
  let most = Math.min(reach, 2);
  while (most < reach && waysToChoose(suspects, most) <= effort) most++;
  return most;
}

export function searchingFinder(compiled: CompiledCode, search: Search): ErrorFinder {
  const { pieceSize, syndrome, suspects, reach, effort } = search;
  const { n, piecesPerShard } = compiled.code;
  if (suspects.length * n * piecesPerShard > MAX_PROBE_BYTES) return () => undefined;
  const most = searchDepth(suspects.length, reach, effort);
  let columns: Uint8Array | undefined;
  return (_, position) => {
    const sketch = sketchOf(syndrome, pieceSize, position);
    if (!sketch.some(Boolean)) return undefined;
    columns ??= columnsOf(compiled, search);
    return fewestColumns(columns, sketch, most)?.map(({ column, factor }) => {
      const { index, piece } = suspects[column];
      return { index, offset: piece * pieceSize + position, error: factor };
    });
  };
}
