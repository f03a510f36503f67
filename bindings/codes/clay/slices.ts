// Which planes a repair solves, and in what order, when too many shards are missing for `regeneration`.
//
// Each plane solved costs k pieces, and each plane skipped one piece for each lost shard. The planes in
// which a lost node is unpaired cannot be skipped, and there the U of its whole column are unknown. Where
// that makes too many unknowns, planes with another node of the column unpaired are solved first: each
// gives the lost node's piece there, and so one U fewer to find.
import { range, sum, without } from '../../lists.js';
import type { Grid } from './grid.js';

/** A group of planes: those not yet solved in which the nodes of `unpaired` are all unpaired. */
export interface Slice {
  readonly unpaired: readonly number[];
  /** The nodes whose U is unknown in those planes: at most n - k. */
  readonly unknown: readonly number[];
}

/** The nodes of a column that holds a lost shard. */
interface Column {
  readonly missing: readonly number[];
  /** The nodes that are not missing. Zero nodes come first, as their planes cost least. */
  readonly others: readonly number[];
  /** How many of the missing nodes are only unavailable, and need not be rebuilt. */
  readonly unavailable: number;
  readonly zeros: number;
}

/** A column, and how many of its other nodes have their planes solved. */
interface Stage {
  readonly column: Column;
  readonly extra: number;
}

/** The slices for one column: first the planes of `extra` other nodes, then those of the missing nodes. */
function columnSlices(grid: Grid, { column, extra }: Stage, elsewhere: number[]): Slice[] {
  const { missing, others } = column;
  const rest = [...missing, ...others.slice(extra)];
  return [...others.slice(0, extra), ...missing].map((node) => ({
    unpaired: [node],
    // Two zero nodes uncouple to zero.
    unknown: [...elsewhere, ...rest.filter((other) => !(grid.isZero(node) && grid.isZero(other)))],
  }));
}

/**
 * The slices for two columns that lack one node each, where a plane of either has one unknown too many. A plane in
 * which neither missing node is unpaired gives a piece of both, and so makes a plane of each solvable. After q/2 such
 * planes, on a diagonal, the plane in which both are unpaired can be solved, and then all the rest. Going column by
 * column would take q - 1 such planes, but the diagonal ones also need pieces of skipped planes.
 */
function diagonalSlices(grid: Grid, columns: readonly Column[], elsewhere: number[]): Slice[] {
  const [first, second] = columns.map(({ missing }) => missing[0]);
  const length = Math.ceil(grid.q / 2);
  const slice = (unpaired: number[], unknown: readonly number[]): Slice => ({
    unpaired,
    unknown: [...elsewhere, ...unknown],
  });
  const diagonal = range(0, length).flatMap((at) => {
    const cell = columns.map(({ others }) => others[at]);
    const mates = columns.map(({ others }, side) => without(others, [cell[side]]));
    const zeros = (node: number): number =>
      [node, cell[mates[0].includes(node) ? 0 : 1]].filter((member) => grid.isZero(member)).length;
    const costliest = mates.flat().sort((a, b) => zeros(a) - zeros(b));
    return [
      slice(cell, [first, second, ...costliest.slice(0, grid.q - 2)]),
      slice([first, cell[1]], [first, second, ...mates[0]]),
      slice([cell[0], second], [first, second, ...mates[1]]),
    ];
  });
  return [
    ...diagonal,
    slice([first, second], [first, second, ...columns.flatMap(({ others }) => others.slice(length))]),
    ...columns.map(({ missing, others }) => slice([...missing], [...missing, ...others])),
  ];
}

/**
 * Yields the orders in which to solve the columns, given the `redundancy`: the checks that missing nodes leave over.
 * Once a column is solved, the U of its missing nodes cost only one piece, as any helper's do.
 */
function* stagings(columns: readonly Column[], redundancy: number): Generator<Stage[]> {
  if (columns.length === 0) yield [];
  const tried = new Set<string>();
  for (const column of columns) {
    const { missing, others, unavailable } = column;
    // Zero nodes change the cost only in a column that has an unavailable node.
    const zeros = unavailable > 0 ? column.zeros : 0;
    const kind = `${missing.length} ${zeros && [unavailable, zeros]}`;
    if (tried.has(kind)) continue;
    tried.add(kind);
    const least = Math.max(0, others.length - redundancy);
    for (const extra of new Set([least, Math.max(least, zeros)])) {
      if (extra === others.length) continue;
      for (const rest of stagings(without(columns, [column]), redundancy + missing.length))
        yield [{ column, extra }, ...rest];
    }
  }
}

/** How many pieces fewer than decoding these stages move, for each choice of digits in the other columns. */
function piecesSaved(stages: readonly Stage[], savedByPlane: number): number {
  const widthOf = ({ column, extra }: Stage): number => column.others.length - extra;
  const skipped = stages.reduce((planes, stage) => planes * widthOf(stage), 1);
  // Where a zero node is unpaired, the pieces of its column's missing nodes are learnt, wanted or not.
  const unwanted = stages.map(
    (stage) =>
      (stage.column.unavailable * Math.max(0, stage.column.zeros - stage.extra) * skipped) / widthOf(stage),
  );
  return skipped * savedByPlane - sum(unwanted);
}

/** The candidate schedules for rebuilding the `lost` nodes, which are among the `missing` ones. */
export function schedules(grid: Grid, lost: readonly number[], missing: readonly number[]): Slice[][] {
  const { n, k, q } = grid;
  const redundancy = n - k - missing.length;
  const columns = [...new Set(lost.map((node) => grid.columnOf(node)))].map((column): Column => {
    const nodes = range(column * q, (column + 1) * q);
    const zeros = nodes.filter((node) => grid.isZero(node));
    const others = [...zeros, ...without(nodes, [...zeros, ...missing])];
    const absent = without(nodes, others);
    return { missing: absent, others, unavailable: without(absent, lost).length, zeros: zeros.length };
  });

  let best: Stage[] | undefined;
  let mostSaved = 0;
  for (const stages of stagings(columns, redundancy)) {
    const saved = piecesSaved(stages, k - lost.length);
    if (saved > mostSaved) [best, mostSaved] = [stages, saved];
  }
  if (!best) return [];

  let untreated = [...missing];
  const byColumns = best.flatMap((stage) => {
    untreated = without(untreated, stage.column.missing);
    return columnSlices(grid, stage, untreated);
  });
  const isPair = columns.length === 2 && columns.every((column) => column.missing.length === 1);
  return isPair && q > 3 && redundancy === q - 2
    ? [byColumns, diagonalSlices(grid, columns, untreated)]
    : [byColumns];
}
