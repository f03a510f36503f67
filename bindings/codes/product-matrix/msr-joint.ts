// Lost MSR shards that are solved together (after Zorgui and Wang). What lost shard g would have sent to repair
// f is both a value in the column of f and a mirror in that of g. So e of them give e(e - 1) equations.
import { invert, type Solver } from '../../algebra/elimination.js';
import { entryOf, type Matrix, matrixOf, rowOf, zeroMatrix } from '../../algebra/matrix.js';
import { type ProgramBuilder, type Region, ZERO } from '../../engine/builder.js';
import { range, without } from '../../lists.js';
import { MsrColumn } from './msr-column.js';

/** What is known of each column of a group, by point. Together they may fall short of 2α. */
export interface Givens {
  /** Values that helpers can send. */
  readonly offered: readonly number[];
  /** Values that the repairer already has. */
  readonly values: readonly number[];
  readonly mirrors: readonly number[];
}

export interface JointSolution {
  readonly columns: readonly MsrColumn[];
  /** For each column, whether each offered value must be sent. */
  readonly needed: readonly (readonly boolean[])[];
  /** Computes all 2α inputs of each column from its givens, which come in order, with `ZERO` for those not needed. */
  complete(builder: ProgramBuilder, givens: readonly (readonly Region[])[]): Region[][];
}

/**
 * Solves the lost shards at `points` together. Returns `undefined` if the equations between them cannot make up for
 * the `lacking` values of each column.
 */
export function solveJointly(
  points: readonly number[],
  { offered, values, mirrors }: Givens,
  lacking: number,
  solver: Solver,
): JointSolution | undefined {
  const columns = points.map(
    (point) =>
      new MsrColumn(
        point,
        [...without(points, [point]).slice(0, lacking), ...offered, ...values],
        mirrors,
        solver,
      ),
  );
  const width = lacking + offered.length + values.length + mirrors.length;
  const count = points.length * (points.length - 1);
  const equations = zeroMatrix(count, points.length * width);
  const ownValues = columns.map((column) => column.valuesAt(points));
  const ownMirrors = columns.map((column) => column.mirrorsAt(points));
  let row = 0;
  for (const f of points.keys()) {
    for (const g of without([...points.keys()], [f])) {
      const entries = rowOf(equations, row++);
      entries.set(rowOf(ownValues[f], g), f * width);
      entries.set(rowOf(ownMirrors[g], f), g * width);
    }
  }
  const restrictedTo = (inputs: readonly number[]): Matrix =>
    matrixOf(count, inputs.length, (row, at) => entryOf(equations, row, inputs[at]));

  // The equations first solve for the lacking values. Each one left over saves a helper's symbol, last helper first.
  const preferred = [...range(0, lacking), ...range(lacking, lacking + offered.length).reverse()];
  const candidates = preferred.flatMap((at) => points.map((_, column) => column * width + at));
  const pivots = solver.reduce(restrictedTo(candidates), count, candidates.length);
  const unknown = candidates.filter((_, at) => pivots[at] >= 0);
  if (unknown.length < count || pivots.subarray(0, lacking * points.length).includes(-1)) return undefined;

  return {
    columns,
    needed: points.map((_, column) =>
      offered.map((_, at) => !unknown.includes(column * width + lacking + at)),
    ),
    complete(builder, givens) {
      const inputs = givens.flatMap((regions) => [...new Array<Region>(lacking).fill(ZERO), ...regions]);
      if (count > 0) {
        const found = builder.apply(invert(restrictedTo(unknown), solver), builder.apply(equations, inputs));
        for (const [at, input] of unknown.entries()) inputs[input] = found[at];
      }
      return points.map((_, column) => inputs.slice(column * width, (column + 1) * width));
    },
  };
}
