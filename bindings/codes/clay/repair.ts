import { ascending, range, sum, without } from '../../lists.js';
import type { Helper } from '../code.js';
import type { Grid } from './grid.js';

export interface PlaneRepair {
  /** The planes to solve, in order. */
  readonly planes: readonly number[];
  readonly helpers: readonly Helper[];
}

/**
 * Chooses the helpers and planes that rebuild `lost` from part of each shard. `undefined` if decoding would move
 * less.
 *
 * The planes are those in which a lost node is unpaired. Where just one is, the U of its whole column are unknown, as
 * are those of all shards that do not help, and a plane can solve for n - k unknowns. So with e shards lost in that
 * column, k + q - e shards must help: d for a single loss.
 */
export function regeneration(
  grid: Grid,
  lost: readonly number[],
  available: readonly number[],
): PlaneRepair | undefined {
  const { n, k, q } = grid;
  const nodesOf = (shards: readonly number[]): number[] => shards.map((shard) => grid.nodeOf(shard));
  const columnOf = (shard: number): number => grid.columnOf(grid.nodeOf(shard));
  const columns = [...new Set(lost.map(columnOf))];
  // Every shard of those columns must help. One that cannot is counted as lost too.
  const neighbours = range(0, n).filter((shard) => columns.includes(columnOf(shard)));
  const absent = without(neighbours, available);
  const required = without(neighbours, absent);
  const fewestAbsent = Math.min(
    ...columns.map((y) => absent.filter((shard) => columnOf(shard) === y).length),
  );
  const count = Math.max(required.length, k + q - fewestAbsent);
  if (count > available.length) return undefined;

  const absentNodes = nodesOf(absent);
  const planes = range(0, grid.planes).filter((plane) => grid.countUnpaired(absentNodes, plane) > 0);
  // A piece whose U is unknown anyway serves only to find its partner, which may not be wanted.
  const unwanted = nodesOf(without(absent, lost));
  const isIdle = (node: number, plane: number): boolean =>
    unwanted.includes(grid.partnerNode(node, plane)) && grid.countUnpaired(absentNodes, plane) === 1;
  const helpers = ascending([...required, ...without(available, required)].slice(0, count)).map((index) => ({
    index,
    reads: unwanted.length > 0 ? planes.filter((plane) => !isIdle(grid.nodeOf(index), plane)) : planes,
  }));
  const sent = sum(helpers.map(({ reads }) => reads.length));
  if (planes.length === grid.planes || sent > k * grid.planes) return undefined;
  const nonHelpers = without(
    range(0, n),
    helpers.map(({ index }) => index),
  );
  return { planes: grid.solvingOrder(planes, nodesOf(nonHelpers)), helpers };
}
