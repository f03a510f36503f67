// Cuts the matrix of a step into passes, and chooses the cheapest kernel for each.
import { range } from '../lists.js';
import type { Coefficients, Transform } from './program.js';
import type { Sweeps } from './sweeps.js';
import { findUnrolled, type UnrolledKernel, type UnrolledMatch } from './unrolled.js';

// Kernel numbers, as in assembly/index.ts.
export const MULTIPLY = 0;
export const HORNER = 1;
export const UNROLLED = 2;
export const SWEEPS = 3;
export const PAIRED = 4;

/** Bytes in the pair of nibble tables that holds one coefficient. */
export const TABLE_BYTES = 32;

/** The most targets in one MULTIPLY pass: as many as have their tables in registers. */
const MAX_ROWS = 4;
/** The most sources in one pass: few enough that their tiles stay in cache while all rows use them. */
const MAX_COLUMNS = 32;
/** How many rows ahead to look for rows with the same sources. */
const LOOKAHEAD = 32;

/**
 * One run of a kernel over a tile. An operand is a position in the step's targets followed by its sources.
 *
 * | kernel   | operands                                  | parameters                                    |
 * |----------|-------------------------------------------|-----------------------------------------------|
 * | MULTIPLY | targets, sources                          | rows, columns, whether to add, table addresses |
 * | PAIRED   | the same                                  | the same, with two tables for each 2 × 2 block |
 * | HORNER   | target, sources from the highest bit down | bits, sources for each bit                    |
 * | UNROLLED | a source for each column, targets         | the kernel's number, rows                     |
 * | SWEEPS   | none: it reads the step's own list        | see sweeps.ts                                 |
 */
export interface Pass {
  readonly kernel: number;
  readonly operands: readonly number[];
  readonly parameters: readonly number[];
}

/** What a machine's kernels cost for each vector they handle, in any one unit. */
export interface KernelCosts {
  /** The cost, in MULTIPLY, of loading a source and splitting it into nibbles. */
  readonly source: number;
  /** The cost, in MULTIPLY, of one row's product with a source. */
  readonly product: number;
  /** The cost of one XOR in HORNER. */
  readonly add: number;
  /** The cost of one doubling in HORNER. */
  readonly double: number;
  /** Whether the machine has the PAIRED kernel. */
  readonly paired?: boolean;
  /** The machine's unrolled kernels. Each is the fastest way to compute its matrix. */
  readonly unrolled?: readonly UnrolledKernel[];
}

/** A transform as its sweeps, or as a plain matrix where that costs less. */
export function cheaperForm(transform: Transform, costs: KernelCosts): Sweeps | Coefficients {
  const { rows, columns } = transform;
  const sweeps = transform.sweeps();
  const direct = columns * (Math.ceil(rows / MAX_ROWS) * costs.source + rows * costs.product);
  const swept = sweeps.products * (costs.source + costs.product + costs.add) + sweeps.moves * 2 * costs.add;
  return (direct <= swept && transform.matrix()) || sweeps;
}

/** Chooses the cheapest kernels for a matrix. The tables of its `maps` start at table number `firstMap`. */
export function planPasses(matrix: Coefficients, costs: KernelCosts, firstMap: number): Pass[] {
  const { rows, columns } = matrix;
  const match = costs.unrolled && findUnrolled(matrix, costs.unrolled);
  if (match) return unrolledPasses(matrix, match);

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
      // The terms that need no table are summed first. If a row has none, that empty sum clears its target.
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

function unrolledPasses(matrix: Coefficients, { number, columnOf }: UnrolledMatch): Pass[] {
  const { rows } = matrix;
  // The first target, once cleared, supplies the zeros for the columns that the matrix lacks.
  const sources = columnOf.map((column) => (column < 0 ? 0 : rows + column));
  const pass = { kernel: UNROLLED, operands: [...sources, ...range(0, rows)], parameters: [number, rows] };
  return columnOf.includes(-1) ? [hornerPass(matrix, 0, [], false), pass] : [pass];
}

/**
 * Whether these rows and columns form blocks [[a, b], [b, a]]. Lagrange and Cauchy matrices do where their points
 * come in pairs x and x + 1, which is so for the data and the parities when k is even.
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

/** The entries of one row within a block of columns, as masks with a bit for each column. */
interface RowTerms {
  readonly row: number;
  /** The columns whose entries are not 0. */
  readonly used: number;
  /** The columns whose entries are neither 0 nor 1. */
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

/**
 * Groups rows into passes. Rows share a pass when splitting each source only once saves more than their zeros
 * waste.
 */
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

/**
 * A pass that computes one row by Horner's rule: Σ c·x is the sum, over bits b, of 2^b · (the XOR of the x whose c
 * has bit b).
 */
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
