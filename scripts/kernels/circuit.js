// Turns a matrix over GF(256) into a circuit: a graph of XORs, doublings and table products that computes it.
//
// The Möbius basis. Shard i of a `vandermonde` code is f(i), for a polynomial f of degree below k. Read a point as
// the set of its bits, and let a(S) be the XOR of f(i) over all i ⊆ S. Squaring is additive in this field, so a(T)
// depends only on those a(S) that have at least as many bits as T. The matrix from the data's sums to the
// parities' sums is therefore sparse: for 10+4 it needs 12 products instead of 40. Entering and leaving the basis
// takes only XORs, and the transform is its own inverse.

/**
 * @typedef {object} Gate
 * @property {'source' | 'xor' | 'double' | 'lowNibbles' | 'highNibbles' | 'product'} kind
 * @property {Gate[]} inputs Those of a product are the low and the high nibbles, and perhaps a gate to add it to.
 * @property {number} ready The last column that the gate depends on.
 * @property {number} [factor] What a product multiplies by.
 */

/** A column whose entries are at most this is cheaper by doublings than by tables. */
const SMALL = 4;

const upTo = (count) => [...Array(count).keys()];
const xorOf = (values) => values.reduce((sum, value) => sum ^ value, 0);
export const earliestFirst = (gates) => gates.toSorted((a, b) => a.ready - b.ready);

/** Makes gates, and never makes the same one twice. */
class Gates {
  /** Each gate comes after its inputs. */
  all = [];

  source(column) {
    this.all.push({ kind: 'source', inputs: [], ready: column });
    return this.all.at(-1);
  }

  make(kind, inputs, factor) {
    const isSame = (gate) =>
      gate.kind === kind &&
      gate.factor === factor &&
      gate.inputs.length === inputs.length &&
      gate.inputs.every((input, at) => input === inputs[at]);
    const gate = { kind, inputs, factor, ready: Math.max(...inputs.map(({ ready }) => ready)) };
    if (!this.all.some(isSame)) this.all.push(gate);
    return this.all.find(isSame);
  }

  /** Adds gates and `{ factor, of, ready }` products as they become ready, so that few values wait in registers. */
  sum(terms) {
    let total;
    for (const term of earliestFirst(terms)) {
      const nibbles = term.of && ['lowNibbles', 'highNibbles'].map((half) => this.make(half, [term.of]));
      if (nibbles) total = this.make('product', total ? [...nibbles, total] : nibbles, term.factor);
      else total = total ? this.make('xor', [total, term]) : term;
    }
    return total;
  }

  /** Shortens lists of terms, by Paar's method: the pair that most lists share becomes one term, until none is shared. */
  share(lists) {
    const terms = earliestFirst([...new Set(lists.flat())]);
    const holding = (pair) => lists.filter((list) => pair.every((term) => list.includes(term)));
    const pairs = terms.flatMap((second, at) => terms.slice(0, at).map((first) => [first, second]));
    const [best] = pairs.toSorted((a, b) => holding(b).length - holding(a).length);
    const sharing = best ? holding(best) : [];
    if (sharing.length < 2) return lists;
    const shorten = (list) => [...list.filter((term) => !best.includes(term)), this.make('xor', best)];
    return this.share(lists.map((list) => (sharing.includes(list) ? shorten(list) : list)));
  }

  /** Σ 2^b · (the sum of `termsByBit[b]`) by Horner's rule, as a list of terms that are still to be added. */
  horner([terms, ...higher]) {
    const rest = higher.length > 0 ? this.horner(higher) : [];
    return rest.length > 0 ? [...terms, this.make('double', [this.sum(rest)])] : terms;
  }
}

/**
 * @param {import('./list.js').Kernel} kernel
 * @returns {{ gates: Gate[], outputs: Gate[] }} The gates, each after its inputs, and the gate of each row.
 */
export function circuitOf({ matrix, moebius = false, noTables = false }) {
  const [rows, columns, bits] = [upTo(matrix.rows), upTo(matrix.columns), upTo(8)];
  // Column c has the point c, and the rows have the points after the columns. Without `moebius`, a(i) = f(i).
  const isPart = (point, whole) => (moebius ? (point & whole) === point : point === whole);
  const rowsIn = (row) => rows.filter((other) => isPart(matrix.columns + other, matrix.columns + row));
  const columnsOver = (column) => columns.filter((other) => isPart(column, other));

  // The matrix in the new basis.
  const entries = rows.map((row) =>
    columns.map((column) =>
      xorOf(rowsIn(row).flatMap((r) => columnsOver(column).map((c) => matrix.data[r * matrix.columns + c]))),
    ),
  );
  const scaled = columns.filter((column) => entries.some((row) => row[column] > 1));
  const isLarge = (column) => !noTables && entries.some((row) => row[column] > SMALL);
  const byTable = (row, column) => isLarge(column) && entries[row][column] > 1;
  const hasBit = (row, column, bit) => !byTable(row, column) && (entries[row][column] >> bit) % 2 === 1;

  const gates = new Gates();
  const sources = columns.map((column) => gates.source(column));
  /** The sources whose XOR is the sum of the a(S) that have this bit in a row. Those that occur twice cancel. */
  const sourcesOfBit = (row, bit) =>
    sources.filter((_, source) => xorOf(columnsOver(source).map((column) => hasBit(row, column, bit))));

  // Bit 0 of each row is taken straight from the sources, and shares XORs with the a(S) that get multiplied.
  const firstSums = gates.share([
    ...scaled.map((column) => sources.filter((_, source) => isPart(source, column))),
    ...rows.map((row) => sourcesOfBit(row, 0)),
  ]);
  const a = new Map(scaled.map((column, at) => [column, gates.sum(firstSums[at])]));
  const sumsOfBit = (row, bit) => scaled.filter((column) => hasBit(row, column, bit)).map((c) => a.get(c));
  const bitSums = gates.share(
    rows.flatMap((row) =>
      bits.map((bit) => (bit === 0 ? firstSums[scaled.length + row] : sumsOfBit(row, bit))),
    ),
  );

  const outputs = rows.map((row) => {
    const products = scaled
      .filter((column) => byTable(row, column))
      .map((column) => ({ factor: entries[row][column], of: a.get(column), ready: a.get(column).ready }));
    return gates.sum([...gates.horner(bitSums.slice(8 * row, 8 * row + 8)), ...products]);
  });
  // Back from the Möbius basis.
  const parts = gates.share(rows.map((row) => rowsIn(row).map((part) => outputs[part])));
  return { outputs: parts.map((terms) => gates.sum(terms)), gates: gates.all };
}
