/** The integers from `start` up to, but not including, `end`. */
export function range(start: number, end: number): number[] {
  const numbers: number[] = [];
  for (let value = start; value < end; value++) numbers.push(value);
  return numbers;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function without<T>(values: readonly T[], removed: readonly T[]): T[] {
  const gone = new Set(removed);
  return values.filter((value) => !gone.has(value));
}

export function ascending(values: Iterable<number>): number[] {
  return [...values].sort((a, b) => a - b);
}

/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** Groups ascending integers into runs of consecutive ones. */
export function runs(values: readonly number[]): { start: number; count: number }[] {
  const found: { start: number; count: number }[] = [];
  for (const value of values) {
    const last = found.at(-1);
    if (last && last.start + last.count === value) last.count++;
    else found.push({ start: value, count: 1 });
  }
  return found;
}

/** The binomial coefficient C(count, size), as nearly as a double holds it. */
export function waysToChoose(count: number, size: number): number {
  return range(0, size).reduce((ways, at) => (ways * (count - at)) / (at + 1), 1);
}

/** Every way to choose `size` of `values`, in lexicographic order. */
export function* subsets<T>(values: readonly T[], size: number, from = 0): Generator<T[]> {
  if (size === 0) yield [];
  else {
    for (let first = from; first + size <= values.length; first++) {
      for (const rest of subsets(values, size - 1, first + 1)) yield [values[first], ...rest];
    }
  }
}

/** The first `limit` items for a message, and how many more there are. */
export function listFirst(items: readonly (string | number)[], limit: number, separator = ', '): string {
  const shown = items.slice(0, limit).join(separator);
  return items.length > limit ? `${shown} and ${items.length - limit} more` : shown;
}

/** Shard indices for a message, cut short where there are many. */
export function listIndices(indices: readonly number[]): string {
  return listFirst(indices, 24);
}
