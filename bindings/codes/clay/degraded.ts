// Clay repair with any mix of shards missing: finds the pieces needed to solve a schedule of slices (see slices.ts).
import { range, sum, without } from '../../lists.js';
import type { Grid } from './grid.js';
import type { PlaneRepair } from './repair.js';
import { type Slice, schedules } from './slices.js';

/**
 * Walks through the planes as the repairer will, and requests a piece only where it is needed. Of a coupled pair's
 * four values C, C*, U and U* (see planes.ts), any two give the other two.
 */
function requestPieces(
  grid: Grid,
  slices: readonly Slice[],
  lost: readonly number[],
  available: readonly number[],
): PlaneRepair {
  const nodes = range(0, grid.nodes);
  const helping = available.map((shard) => grid.nodeOf(shard));
  const canSend = nodes.map((node) => helping.includes(node));
  const hasPiece = nodes.map((node) => new Uint8Array(grid.planes).fill(Number(grid.isZero(node))));
  const solved = new Uint8Array(grid.planes);

  function completePair(node: number, plane: number): void {
    const partner = grid.partnerNode(node, plane);
    const across = grid.partnerPlane(node, plane);
    const isShort = (): boolean =>
      hasPiece[node][plane] + hasPiece[partner][across] + solved[plane] + solved[across] < 2;
    if (canSend[node] && isShort()) hasPiece[node][plane] = 1;
    if (canSend[partner] && isShort()) hasPiece[partner][across] = 1;
  }

  const planes: number[] = [];
  const visited = new Set<number>();
  for (const { unpaired, unknown } of slices) {
    // Redundant checks let the last helpers be treated as erased. Helpers whose planes are already solved may cost
    // nothing, so they are kept.
    for (const node of unpaired) visited.add(node);
    const pinned = unpaired.map((node) => grid.columnOf(node));
    const optional = without(nodes, unknown)
      .filter((node) => !grid.isZero(node) && !pinned.includes(grid.columnOf(node)))
      .sort((a, b) => Number(visited.has(a)) - Number(visited.has(b)) || b - a);
    const erased = [...unknown, ...optional].slice(0, grid.n - grid.k);
    const known = without(nodes, erased);
    const members = range(0, grid.planes).filter(
      (plane) => !solved[plane] && grid.countUnpaired(unpaired, plane) === unpaired.length,
    );
    for (const plane of grid.solvingOrder(members, erased)) {
      for (const node of known) completePair(node, plane);
      solved[plane] = 1;
      planes.push(plane);
    }
  }
  for (const node of lost) for (let plane = 0; plane < grid.planes; plane++) completePair(node, plane);

  const helpers = available.map((index, at) => ({
    index,
    reads: range(0, grid.planes).filter((plane) => hasPiece[helping[at]][plane]),
  }));
  return { planes, helpers: helpers.filter(({ reads }) => reads.length > 0) };
}

/** Chooses the helpers and the pieces that they send unchanged. `undefined` if decoding would move no more. */
export function degradedRegeneration(
  grid: Grid,
  lost: readonly number[],
  available: readonly number[],
): PlaneRepair | undefined {
  if (available.length <= grid.k) return undefined;
  const nodesOf = (shards: readonly number[]): number[] => shards.map((shard) => grid.nodeOf(shard));
  const missing = nodesOf(without(range(0, grid.n), available));
  const sent = ({ helpers }: PlaneRepair): number => sum(helpers.map(({ reads }) => reads.length));
  const [best] = schedules(grid, nodesOf(lost), missing)
    .map((slices) => requestPieces(grid, slices, nodesOf(lost), available))
    .sort((a, b) => sent(a) - sent(b));
  return best && sent(best) < grid.k * grid.planes ? best : undefined;
}
