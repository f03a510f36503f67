import { range } from '../lists.js';
import type { Coefficients, Transform } from './program.js';
import type { Sweeps } from './sweeps.js';

// Kernel numbers, as in assembly/index.ts.
export const MULTIPLY = 0;
export const HORNER = 1;
export const UNROLLED = 2;
export const SWEEPS = 3;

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
 * | HORNER   | target, sources from the highest bit down | bits, sources for each bit                    |
 * | UNROLLED | targets, sources                          | rows, columns                                 |
 * | SWEEPS   | none: it reads the step's own list        | see sweeps.ts                                 |
 */
export interface Pass {
  readonly kernel: number;
  readonly operands: readonly number[];
  readonly parameters: ArrayLike<number>;
}

/** What a machine's kernels cost for each vector they handle, in any one unit. */
export interface KernelCosts {
  /** MULTIPLY: fetching and splitting a source, then each row's product with it. */
  readonly source: number;
  readonly product: number;
  /** HORNER: one XOR, and one doubling. */
  readonly add: number;
  readonly double: number;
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
  const { rows, columns, data } = matrix;
  const { unrolledEntry } = costs;
  if (rows > 1 && unrolledEntry && data.every((entry, at) => matchesUnrolled(entry, at))) {
    return [{ kernel: UNROLLED, operands: range(0, rows + columns), parameters: [rows, columns] }];
  }
  function matchesUnrolled(entry: number, at: number): boolean {
    return entry !== 0 && entry === unrolledEntry?.(Math.floor(at / columns), at % columns);
  }

  const passes: Pass[] = [];
  const begun = new Uint8Array(rows);
  const blockWidth = Math.ceil(columns / Math.ceil(columns / MAX_COLUMNS));
  for (let start = 0; start < columns; start += blockWidth) {
    const block = range(start, Math.min(columns, start + blockWidth));
    const terms = range(0, rows)
      .map((row) => describeRow(matrix, row, block, costs))
      .filter((term) => term.used !== 0);
    for (const group of groupRows(terms, costs)) {
      const shifting = group.length === 1 && group[0].hornerCost <= multiplyCost(group, costs);
      const scaled = shifting ? 0 : scaledColumns(group);
      const adding = group.some(({ row, used }) => begun[row] || (used & ~scaled) !== 0);
      // What needs no table comes first. A row with nothing of that kind is cleared by it.
      for (const { row, used } of adding ? group : []) {
        const rest = pick(block, used & ~scaled);
        if (rest.length > 0 || !begun[row]) passes.push(hornerPass(matrix, row, rest, begun[row] === 1));
      }
      if (scaled !== 0) passes.push(multiplyPass(matrix, group, pick(block, scaled), adding, firstMap));
      for (const { row } of group) begun[row] = 1;
    }
  }
  return passes;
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

function describeRow(matrix: Coefficients, row: number, block: number[], costs: KernelCosts): RowTerms {
  let used = 0;
  let scaled = 0;
  let allBits = 0;
  let adds = 0;
  for (let at = 0; at < block.length; at++) {
    const entry = matrix.data[row * matrix.columns + block[at]];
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
  const taken = new Uint8Array(terms.length);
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
    for (const member of members) taken[member] = 1;
    groups.push(group);
  }
  return groups;
}

function pick(block: readonly number[], mask: number): number[] {
  return block.filter((_, at) => (mask >>> at) & 1);
}

function multiplyPass(
  matrix: Coefficients,
  group: readonly RowTerms[],
  columns: number[],
  adding: boolean,
  firstMap: number,
): Pass {
  const operands = group.map(({ row }) => row);
  const parameters = [group.length, columns.length, Number(adding)];
  for (const column of columns) {
    operands.push(matrix.rows + column);
    for (const { row } of group) {
      const entry = matrix.data[row * matrix.columns + column];
      parameters.push(TABLE_BYTES * (entry < 256 ? entry : entry - 256 + firstMap));
    }
  }
  return { kernel: MULTIPLY, operands, parameters };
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
