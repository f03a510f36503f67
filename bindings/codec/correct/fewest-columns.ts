// A syndrome is a sum of multiples of the check matrix's columns, one for each wrong byte. This finds the fewest.
import { reduce } from '../../algebra/elimination.js';
import { divide, multiply } from '../../algebra/field.js';
import { entryOf, matrixOf } from '../../algebra/matrix.js';
import { range } from '../../lists.js';

type Vector = readonly number[];

/** The vectors, each less the multiple of `pivot` that makes it zero where `pivot` first is not. */
function modulo(vectors: readonly Vector[], pivot: Vector): Vector[] {
  const lead = pivot.findIndex(Boolean);
  return vectors.map((vector) => {
    const factor = divide(vector[lead], pivot[lead]);
    return vector.map((entry, row) => entry ^ multiply(factor, pivot[row]));
  });
}

/** A hash that all multiples of a vector share. */
function direction(vector: Vector): number {
  const lead = vector.find(Boolean) ?? 1;
  return vector.reduce((hash, entry) => (Math.imul(hash, 0x2f0b4a87) + divide(entry, lead)) >> 0, 0);
}

/**
 * Sets of `size` vectors, from `first` on, that may be dependent. Two are found by their direction, and any
 * more by trying each first one, which takes about C(vectors, size - 1) steps.
 */
function* dependentSets(vectors: readonly Vector[], size: number, first = 0): Generator<number[]> {
  const seen = new Map<number, number>();
  for (const [at, vector] of vectors.entries()) {
    const own = first + at;
    if (!vector.some(Boolean)) {
      if (size === 1) yield [own];
    } else if (size === 2) {
      const twin = seen.get(direction(vector));
      if (twin !== undefined) yield [twin, own];
      seen.set(direction(vector), own);
    } else if (size > 2) {
      for (const rest of dependentSets(modulo(vectors.slice(at + 1), vector), size - 1, own + 1))
        yield [own, ...rest];
    }
  }
}

/** At most `most` columns, as few as can be, and the factors with which they add up to a non-zero `syndrome`. */
export function fewestColumns(
  columns: readonly Vector[],
  syndrome: Vector,
  most: number,
): { column: number; factor: number }[] | undefined {
  // Columns that add up to the syndrome become dependent once it counts as zero.
  const reduced = modulo(columns, syndrome);
  for (const size of range(1, most + 1)) {
    for (const set of dependentSets(reduced, size)) {
      const system = matrixOf(
        syndrome.length,
        size + 1,
        (row, at) => (at < size ? columns[set[at]] : syndrome)[row],
      );
      const pivots = reduce(system, system.rows, size + 1);
      if (pivots.indexOf(-1) === size)
        return set.map((column, at) => ({ column, factor: entryOf(system, pivots[at], size) }));
    }
  }
  return undefined;
}
