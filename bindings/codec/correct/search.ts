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
/** How many unit vectors go through the syndrome program in one run. */
const PROBES_AT_ONCE = 256;
/** The most bytes that all the unit vectors of a search may take. Beyond it, no search is made. */
const MAX_PROBE_BYTES = 2 ** 29;

/** One of the α pieces of a shard. */
export interface Piece {
  readonly index: number;
  readonly piece: number;
}

export interface Search {
  readonly present: readonly number[];
  readonly pieceSize: number;
  /** The syndrome of the shards present, before any correction. */
  readonly syndrome: Uint8Array;
  /** The pieces that may contain errors. */
  readonly suspects: readonly Piece[];
  /** The most errors to look for at one byte position. */
  readonly reach: number;
  /** The most search steps to spend on one byte position. */
  readonly effort: number;
}

/** A fixed pseudo-random coefficient of the linear hash that shortens a syndrome. */
function sketchFactor(row: number, at: number): number {
  const mixed = Math.imul(row * SKETCH_BYTES + at, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 24;
}

/** The syndrome at one byte position, hashed to at most `SKETCH_BYTES`. Its regions are `width` bytes long. */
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

/** The check matrix's column for each suspect piece. In any linear code, that is the syndrome of a lone 1 there. */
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

/** The most errors that a search can find within `effort`. Finding t + 1 errors takes C(suspects, t) steps. */
export function searchDepth(suspects: number, reach: number, effort: number): number {
  let most = Math.min(reach, 2);
  while (most < reach && waysToChoose(suspects, most) <= effort) most++;
  return most;
}

/** An `ErrorFinder` for codes without one of their own. It reads the search's syndrome, and not the shards. */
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
