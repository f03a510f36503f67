// What the constructions of an LRC have in common.
import { entryOf, type Matrix, matrixOf } from '../../algebra/matrix.js';
import { range, sum } from '../../lists.js';
import { checkInteger } from '../../validate.js';
import { type Groups, localGroups } from './groups.js';

/** The sizes of a locally repairable code. */
export interface LrcShape {
  /** The number of data shards. Default: 10, or the sum of the group sizes where those are given. */
  k?: number;
  /**
   * The number of global parities (default 4). At least that many losses are always survived. For `xorbas`,
   * k + parities is at most 255.
   */
  parities?: number;
  /**
   * How many groups the data shards form (default 2; the first take any remainder), or the size of each.
   * Every group adds a local parity, so n = k + parities + groups.
   */
  groups?: number | readonly number[];
}

/** `LrcShape` with defaults filled in. `groups` is a count wherever that gives these sizes: a code has one spec. */
export type LrcSizes = { k: number; parities: number; groups: number | number[] };

export interface Construction {
  readonly shape: LrcSizes;
  /** The global parities, then the local ones, as rows over the data. */
  readonly parity: Matrix;
  readonly groups: Groups;
  tolerance(): number;
}

export const USUAL_K = 10;
export const USUAL_PARITIES = 4;
export const USUAL_GROUPS = 2;
/** The number of non-zero field elements. Each data shard and each global parity takes one. */
export const MAX_POINTS = 255;
/** The largest parameter for which the error suggests the nearest shape that fits. */
export const MAX_ASKED = 65_536;

function evenSizes(k: number, count: number): number[] {
  return range(0, count).map((group) => Math.ceil((k - group) / count));
}

/** Validates k and `groups` and returns each group's size, for constructions whose groups hold only data shards. */
export function checkGroupSizes(
  { k: given, groups }: LrcShape,
  maxK: number,
): { k: number; sizes: number[] } {
  const checkK = (byDefault: number): number =>
    checkInteger('k', given === undefined ? byDefault : given, 1, maxK);
  if (!Array.isArray(groups)) {
    const k = checkK(USUAL_K);
    const count = groups === undefined ? Math.min(USUAL_GROUPS, k) : checkInteger('groups', groups, 1, k);
    return { k, sizes: evenSizes(k, count) };
  }
  checkInteger('groups.length', groups.length, 1, maxK);
  const sizes = Array.from(groups, (size, at) => checkInteger(`groups[${at}]`, size, 1, maxK));
  const k = checkK(sum(sizes));
  if (k !== sum(sizes)) throw new RangeError(`groups must add up to k = ${k}, got ${sum(sizes)}`);
  return { k, sizes };
}

/** The code with these global parities, and the XOR of each group of data shards. */
export function overDataGroups(sizes: number[], global: Matrix): Omit<Construction, 'tolerance'> {
  const { rows: parities, columns: k } = global;
  const local = localGroups(sizes, k + parities);
  const isEven = evenSizes(k, sizes.length).every((size, group) => size === sizes[group]);
  return {
    shape: { k, parities, groups: isEven ? sizes.length : sizes },
    parity: matrixOf(parities + sizes.length, k, (row, column) =>
      row < parities ? entryOf(global, row, column) : Number(local[row - parities].includes(column)),
    ),
    groups: { local },
  };
}

export interface Counts {
  readonly k: number;
  readonly parities: number;
  readonly groups: number;
}

export function doesNotFit(rule: string, asked: Counts, nearest: Counts): RangeError {
  const text = ({ k, parities, groups }: Counts): string =>
    `k = ${k}, parities = ${parities}, groups = ${groups}`;
  return new RangeError(`${rule}, got ${text(asked)}; the nearest shape that fits is ${text(nearest)}`);
}
