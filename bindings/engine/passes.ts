import { range } from '../lists.js';
import { extendedColumns } from './extend.js';
import type { Coefficients, Transform } from './program.js';
import type { Sweeps } from './sweeps.js';

// Kernel numbers, as in assembly/index.ts.
export const MULTIPLY = 0;
export const HORNER = 1;
export const UNROLLED = 2;
export const SWEEPS = 3;
export const PAIRED = 4;
export const EXTEND = 5;

/** Bytes in the pair of nibble tables that holds one coefficient. */
export const TABLE_BYTES = 32;

const MAX_ROWS = 4;
/** Sources in one pass: few enough that their tiles stay in cache while all rows use them. */
const MAX_COLUMNS = 32;
/** How far ahead to look for rows with the same sources. */
const LOOKAHEAD = 32;

/**
 * One sweep of a kernel over a tile. Operands count through the step's targets, then its sources.
 *
 * | kernel   | operands                                  | parameters                                    |
 * |----------|-------------------------------------------|-----------------------------------------------|
 * | MULTIPLY | targets, sources                          | rows, columns, whether to add, table addresses |
 * | PAIRED   | the same                                  | the same, with two tables for each 2 × 2 block |
 * | HORNER   | target, sources from the highest bit down | bits, sources for each bit                    |
 * | UNROLLED | targets, sources                          | rows, columns                                 |
 * | EXTEND   | 4 targets, 12 sources                     | none                                          |
 * | SWEEPS   | none: it reads the step's own list        | see sweeps.ts                                 |
 */
export interface Pass {
  readonly kernel: number;
  readonly operands: readonly number[];
  readonly parameters: readonly number[];
}

/** What a machine's kernels cost for each vector they handle, in any one unit. */
export interface KernelCosts {
  /** MULTIPLY: fetching and splitting a source, then each row's product with it. */
  readonly source: number;
  readonly product: number;
  /** HORNER: one XOR, and one doubling. */
  readonly add: number;
  readonly double: number;
  /** Whether it has the PAIRED kernel. */
  readonly paired?: boolean;
  /** Whether it has the EXTEND kernel. */
  readonly extend?: boolean;
  /** The matrix that the UNROLLED kernel is compiled for; 0 outside it. */
  readonly unrolledEntry?: (row: number, column: number) => number;
}

/** A transform as its sweeps, or as a plain matrix where that costs less. */
export function cheaperForm(transform: Transform, costs: KernelCosts): Sweeps | Coefficients {
  const { rows, columns } = transform;
  const sweeps = transform.sweeps();
  const direct = columns * (Math.ceil(rows / MAX_ROWS) * costs.source + rows * costs.product);
  const swept = sweeps.products * (costs.source + costs.product + costs.add) + sweeps.moves * 2 * costs.add;
  return (direct <= swept && transform.matrix()) || sweeps;
}

/** Chooses the cheapest kernels for a matrix. Its `maps` have tables from number `firstMap` on. */
export function planPasses(matrix: Coefficients, costs: KernelCosts, firstMap: number): Pass[] {
  const { rows, columns } = matrix;
  if (rows > 1 && isUnrolled(matrix, costs)) {
    return [{ kernel: UNROLLED, operands: range(0, rows + columns), parameters: [rows, columns] }];
  }
  const columnOf = costs.extend && extendedColumns(matrix);
  if (columnOf) {
    // The first target, once cleared, stands in for the points that have no column.
    const operands = [...range(0, rows), ...columnOf.map((column) => (column < 0 ? 0 : rows + column))];
    const clearing = columnOf.includes(-1) ? [hornerPass(matrix, 0, [], false)] : [];
    return [...clearing, { kernel: EXTEND, operands, parameters: [] }];
  }

  const passes: Pass[] = [];
  const begun: boolean[] = new Array(rows).fill(false);
  // An even width keeps pairs of columns together.
  const blockWidth = 2 * Math.ceil(columns / Math.ceil(columns / MAX_COLUMNS) / 2);
  for (let start = 0; start < columns; start += blockWidth) {
    const terms: RowTerms[] = [];
    for (let row = 0; row < rows; row++) {
      const term = describeRow(matrix, row, start, Math.min(blockWidth, columns - start), costs);
      if (term.used !== 0) terms.push(term);
    }
    for (const group of groupRows(terms, costs)) {
      const shifting = group.length === 1 && group[0].hornerCost <= multiplyCost(group, costs);
      const scaled = shifting ? 0 : scaledColumns(group);
      const adding = group.some(({ row, used }) => begun[row] || (used & ~scaled) !== 0);
      // What needs no table comes first. A row with nothing of that kind is cleared by it.
      for (const { row, used } of group) {
        const rest = used & ~scaled;
        if (adding && (rest !== 0 || !begun[row]))
          passes.push(hornerPass(matrix, row, pick(start, rest), begun[row]));
        begun[row] = true;
      }
      if (scaled === 0) continue;
      const targets = group.map(({ row }) => row);
      const sources = pick(start, scaled);
      const paired = costs.paired === true && isPaired(matrix, targets, sources);
      passes.push(multiplyPass(matrix, targets, sources, { paired, adding, firstMap }));
    }
  }
  return passes;
}

function isUnrolled({ columns, data }: Coefficients, { unrolledEntry }: KernelCosts): boolean {
  let at = 0;
  while (
    at < data.length &&
    data[at] !== 0 &&
    data[at] === unrolledEntry?.(Math.floor(at / columns), at % columns)
  )
    at++;
  return at === data.length;
}

/**
 * Whether these rows and columns form blocks [[a, b], [b, a]]. Those of Lagrange and Cauchy do where points
 * come in pairs x and x + 1, as the first k and the parities do for even k.
 */
function isPaired(
  { columns, data }: Coefficients,
  rows: readonly number[],
  picked: readonly number[],
): boolean {
  if (rows.length % 2 !== 0 || picked.length % 2 !== 0) return false;
  for (let row = 0; row < rows.length; row += 2) {
    for (let at = 0; at < picked.length; at++) {
      const entry = data[rows[row] * columns + picked[at]];
      if (entry > 255 || entry !== data[rows[row + 1] * columns + picked[at ^ 1]]) return false;
    }
  }
  return true;
}

/** A row within a block of columns. The masks have a bit for each column. */
interface RowTerms {
  readonly row: number;
  readonly used: number;
  /** Entries other than 0 and 1. */
  readonly scaled: number;
  readonly hornerCost: number;
}

function countBits(mask: number): number {
  let count = mask - ((mask >>> 1) & 0x55555555);
  count = (count & 0x33333333) + ((count >>> 2) & 0x33333333);
  return Math.imul((count + (count >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

function describeRow(
  matrix: Coefficients,
  row: number,
  start: number,
  width: number,
  costs: KernelCosts,
): RowTerms {
  let used = 0;
  let scaled = 0;
  let allBits = 0;
  let adds = 0;
  for (let at = 0; at < width; at++) {
    const entry = matrix.data[row * matrix.columns + start + at];
    if (entry > 0) used |= 1 << at;
    if (entry > 1) scaled |= 1 << at;
    allBits |= entry;
    adds += countBits(entry);
  }
  const hornerCost = allBits > 255 ? Infinity : adds * costs.add + (31 - Math.clz32(allBits)) * costs.double;
  return { row, used, scaled, hornerCost };
}

function scaledColumns(group: readonly RowTerms[]): number {
  return group.reduce((mask, term) => mask | term.scaled, 0);
}

function multiplyCost(group: readonly RowTerms[], costs: KernelCosts): number {
  const scaled = scaledColumns(group);
  let cost = countBits(scaled) * (costs.source + group.length * costs.product);
  for (const term of group) cost += countBits(term.used & ~scaled) * costs.add;
  return cost;
}

/** Rows share a pass when splitting each source once saves more than their zeros waste. */
function groupRows(terms: readonly RowTerms[], costs: KernelCosts): RowTerms[][] {
  const alone = (term: RowTerms): number => Math.min(term.hornerCost, multiplyCost([term], costs));
  const groups: RowTerms[][] = [];
  const taken = terms.map(() => false);
  for (let first = 0; first < terms.length; first++) {
    if (taken[first]) continue;
    const members = [first];
    const group = [terms[first]];
    for (let next = first + 1; next < Math.min(terms.length, first + LOOKAHEAD); next++) {
      if (group.length === MAX_ROWS) break;
      if (taken[next] || terms[next].scaled === 0) continue;
      if (multiplyCost([...group, terms[next]], costs) < multiplyCost(group, costs) + alone(terms[next])) {
        members.push(next);
        group.push(terms[next]);
      }
    }
    if (multiplyCost(group, costs) >= group.reduce((cost, term) => cost + alone(term), 0)) {
      groups.push([terms[first]]);
      continue;
    }
    for (const member of members) taken[member] = true;
    groups.push(group);
  }
  return groups;
}

/** The columns that a mask stands for, in the block from `start` on. */
function pick(start: number, mask: number): number[] {
  const columns: number[] = [];
  for (let rest = mask; rest !== 0; rest &= rest - 1) columns.push(start + 31 - Math.clz32(rest & -rest));
  return columns;
}

function multiplyPass(
  matrix: Coefficients,
  rows: readonly number[],
  columns: readonly number[],
  { paired, adding, firstMap }: { paired: boolean; adding: boolean; firstMap: number },
): Pass {
  const { data } = matrix;
  const operands = rows.slice();
  const parameters = [rows.length, columns.length, Number(adding)];
  for (const column of columns) operands.push(matrix.rows + column);
  for (let at = 0; at < columns.length; at += paired ? 2 : 1) {
    for (let row = 0; row < rows.length; row++) {
      let entry = data[rows[row] * matrix.columns + columns[at]];
      // A block's first column is a and b. The kernel wants a + b and b.
      if (paired && row % 2 === 0) entry ^= data[rows[row + 1] * matrix.columns + columns[at]];
      parameters.push(TABLE_BYTES * (entry < 256 ? entry : entry - 256 + firstMap));
    }
  }
  return { kernel: paired ? PAIRED : MULTIPLY, operands, parameters };
}

/** Σ c·x = Σ over bits b of 2^b · (the XOR of the x whose c has bit b), by Horner's rule. */
function hornerPass(matrix: Coefficients, row: number, columns: number[], adding: boolean): Pass {
  const operands = [row];
  const counts: number[] = [];
  for (let bit = 7; bit >= 0; bit--) {
    const before = operands.length;
    for (const column of columns) {
      if ((matrix.data[row * matrix.columns + column] >> bit) & 1) operands.push(matrix.rows + column);
    }
    if (bit === 0 && adding) operands.push(row);
    if (bit === 0 || operands.length > 1) counts.push(operands.length - before);
  }
  return { kernel: HORNER, operands, parameters: [counts.length, ...counts] };
}
