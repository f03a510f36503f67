// A syndrome is a sum of multiples of the check matrix's columns, one for each wrong byte. This file finds the fewest
// columns that give a syndrome, which are the most likely errors.
import { reduce } from '../../algebra/elimination.js';
import { divide, multiply } from '../../algebra/field.js';
import { entryOf, matrixOf } from '../../algebra/matrix.js';

/**
 * Reduces `vectors` modulo `pivot`, into `into`. The vectors lie end to end, each as long as `pivot`. From each, it
 * subtracts the multiple of `pivot` that clears the position of the pivot's first non-zero entry.
 */
function modulo(vectors: Uint8Array, pivot: Uint8Array, into: Uint8Array): Uint8Array {
  const width = pivot.length;
  const lead = pivot.findIndex(Boolean);
  into.set(vectors);
  for (let row = lead; row < width; row++) {
    const ratio = divide(pivot[row], pivot[lead]);
    for (let start = 0; ratio !== 0 && start < vectors.length; start += width)
      into[start + row] ^= multiply(vectors[start + lead], ratio);
  }
  return into.subarray(0, vectors.length);
}

/** A hash that all multiples of a vector share. It is 0 only for the zero vector. */
function direction(vectors: Uint8Array, start: number, width: number): number {
  let lead = 0;
  let hash = 0;
  for (let at = start; at < start + width; at++) {
    lead ||= vectors[at];
    if (lead) hash = Math.imul(hash, 0x2f0b4a87) + divide(vectors[at], lead);
  }
  return lead && (hash & 0x3fffffff) + 1;
}

/**
 * Yields the sets of `size` vectors that may be linearly dependent, numbering the vectors from `first`. Pairs are
 * found by hashing directions, and larger sets by trying each first member: about C(vectors, size - 1) steps.
 */
function* dependentSets(vectors: Uint8Array, width: number, size: number, first = 0): Generator<number[]> {
  const seen = new Map<number, number>();
  const rest = size > 2 ? new Uint8Array(vectors.length) : vectors;
  for (let start = 0, own = first; start < vectors.length; start += width, own++) {
    const key = direction(vectors, start, width);
    if (key === 0) {
      if (size === 1) yield [own];
    } else if (size === 2) {
      const twin = seen.get(key);
      if (twin !== undefined) yield [twin, own];
      seen.set(key, own);
    } else if (size > 2) {
      const later = modulo(vectors.subarray(start + width), vectors.subarray(start, start + width), rest);
      for (const others of dependentSets(later, width, size - 1, own + 1)) yield [own, ...others];
    }
  }
}

/** Finds the fewest columns, at most `most`, and the factors with which they add up to a non-zero `syndrome`. */
export function fewestColumns(
  columns: Uint8Array,
  syndrome: Uint8Array,
  most: number,
): { column: number; factor: number }[] | undefined {
  const width = syndrome.length;
  // Columns that add up to the syndrome become dependent once it counts as zero.
  const reduced = modulo(columns, syndrome, new Uint8Array(columns.length));
  for (let size = 1; size <= most; size++) {
    for (const set of dependentSets(reduced, width, size)) {
      const system = matrixOf(width, size + 1, (row, at) =>
        at < size ? columns[set[at] * width + row] : syndrome[row],
      );
      const pivots = reduce(system, system.rows, size + 1);
      if (pivots.indexOf(-1) === size)
        return set.map((column, at) => ({ column, factor: entryOf(system, pivots[at], size) }));
    }
  }
  return undefined;
}
