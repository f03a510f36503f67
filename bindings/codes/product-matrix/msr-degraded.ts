// MSR repair of several shards, or from fewer than d helpers. Every mirror known in a lost shard's column (see
// msr-column.ts) takes the place of a helper. Mirrors come from the lost shards themselves, and from full shards:
// those known in full, whose own column then follows from one symbol of each of k helpers. The zero shards are full
// shards at no cost. If more are needed, the first helpers send everything that they have.
import type { Solver } from '../../algebra/elimination.js';
import { divide, multiply } from '../../algebra/field.js';
import { entryOf, type Matrix, matrixOf, product, rowOf } from '../../algebra/matrix.js';
import { type ProgramBuilder, type Region, ZERO } from '../../engine/builder.js';
import { range, without } from '../../lists.js';
import type { RepairMethod, RepairScheme } from '../code.js';
import { evenInterpolation } from './msr-extension.js';
import { type JointSolution, solveJointly } from './msr-joint.js';
import { Requests } from './probes.js';

/** The most shards to solve together. The work grows with the fourth power of their number. */
const MAX_JOINT = 16;

/** The shards that take part in a repair, each named by its point rather than its index. */
interface RepairPoints {
  readonly k: number;
  readonly storedAt: readonly number[];
  readonly zeros: readonly number[];
  readonly lost: readonly number[];
  readonly helpers: readonly number[];
  /** The shards that are known in full: zero shards first, then helpers. */
  readonly fullShards: readonly number[];
}

/** Lost shards that are solved together, after all `earlier` ones. */
interface Group extends JointSolution {
  readonly earlier: readonly number[];
  readonly offered: readonly number[];
}

/** The first `together` lost shards as one group, and then the others one by one. */
function groupsOf(layout: RepairPoints, together: number, solver: Solver): Group[] | undefined {
  const { storedAt, zeros, lost, helpers, fullShards } = layout;
  const groups: Group[] = [];
  for (let start = 0, end = together; start < lost.length; start = end++) {
    const earlier = lost.slice(0, start);
    const values = [...zeros, ...without(fullShards, zeros), ...earlier];
    const mirrors = [...fullShards, ...earlier];
    const wanted = 2 * storedAt.length - values.length - mirrors.length;
    const offered = without(helpers, fullShards).slice(0, wanted);
    const givens = { offered, values, mirrors };
    const solution = solveJointly(lost.slice(start, end), givens, wanted - offered.length, solver);
    if (!solution) return undefined;
    groups.push({ ...solution, earlier, offered });
  }
  return groups;
}

/**
 * The matrix that gives c(f, g) for each lost f and a full shard g, from c(x, g) at α `nodes` and then the shard of
 * g. c(f, g) = c(g, f) + (f + g)·Q(f², g²), and Q(x², g²) = (c(x, g) + c(g, x)) / (x + g) at the nodes.
 */
function mirrorMatrix({ storedAt, lost }: RepairPoints, full: number, nodes: readonly number[]): Matrix {
  const alpha = storedAt.length;
  const basis = evenInterpolation(nodes, lost);
  const weights = matrixOf(lost.length, alpha, (row, at) =>
    multiply(entryOf(basis, row, at), divide(lost[row] ^ full, nodes[at] ^ full)),
  );
  const atNodes = product(weights, evenInterpolation(storedAt, nodes));
  const atLost = evenInterpolation(storedAt, lost);
  return matrixOf(lost.length, 2 * alpha, (row, at) =>
    at < alpha
      ? entryOf(weights, row, at)
      : entryOf(atNodes, row, at - alpha) ^ entryOf(atLost, row, at - alpha),
  );
}

function combine(
  builder: ProgramBuilder,
  layout: RepairPoints,
  groups: readonly Group[],
  sent: (helper: number, probe: number) => Region,
): Region[][] {
  const { k, storedAt, zeros, lost, helpers, fullShards } = layout;
  const shards = new Map<number, Region[]>(zeros.map((x) => [x, storedAt.map(() => ZERO)]));
  for (const x of without(fullShards, zeros)) {
    const pieces = storedAt.map((y) => sent(x, y));
    shards.set(x, pieces);
  }
  const valuesAt = (points: readonly number[], y: number): Region[] => {
    const probe = evenInterpolation(storedAt, [y]);
    return points.map((x) =>
      shards.has(x) ? builder.apply(probe, shards.get(x) as Region[])[0] : sent(x, y),
    );
  };

  /** For each full shard and each shard rebuilt, the values in its column at the lost points. */
  const mirrors = fullShards.map((full) => {
    const nodes = without([...zeros, ...helpers.slice(0, k)], [full]);
    const sources = [...valuesAt(nodes, full), ...(shards.get(full) as Region[])];
    return builder.apply(mirrorMatrix(layout, full, nodes), sources);
  });
  for (const { columns, needed, earlier, offered, complete } of groups) {
    const givens = columns.map(({ point }, at) => [
      ...offered.map((x, position) => (needed[at][position] ? sent(x, point) : ZERO)),
      ...valuesAt([...zeros, ...without(fullShards, zeros), ...earlier], point),
      ...mirrors.map((column) => column[earlier.length + at]),
    ]);
    for (const [at, inputs] of complete(builder, givens).entries()) {
      shards.set(columns[at].point, builder.apply(columns[at].shard(), inputs));
      mirrors.push(builder.apply(columns[at].valuesAt(lost), inputs));
    }
  }
  return lost.map((point) => shards.get(point) as Region[]);
}

function schemeOf(layout: RepairPoints, groups: readonly Group[]): RepairScheme {
  const { k, storedAt, zeros, helpers, fullShards } = layout;
  const requests = new Requests();
  for (const y of storedAt) requests.ask(without(fullShards, zeros), y);
  for (const full of fullShards) requests.ask(without(helpers.slice(0, k), fullShards), full);
  for (const { columns, needed, offered } of groups) {
    for (const [at, { point }] of columns.entries()) {
      const senders = offered.filter((_, position) => needed[at][position]);
      requests.ask(senders, point);
    }
  }
  return {
    regionsPerShard: storedAt.length,
    helpers: requests
      .helpers((y) => rowOf(evenInterpolation(storedAt, [y]), 0))
      .map((helper) => ({ ...helper, index: helper.index - zeros.length - 1 })),
    combine: (builder, payloads) => combine(builder, layout, groups, requests.reader(payloads)),
  };
}

/**
 * The repair method `regenerate-degraded`. It uses as few full shards as possible. With e lost and a full shards, u
 * of them helpers, it moves (k - e - u)(α - e - a) pieces fewer than decoding. For a = 0, that is the cut-set bound.
 */
export function msrDegraded(k: number, d: number, solver: Solver): RepairMethod {
  const storedAt = range(1, d - k + 2);
  const zeros = range(1, d - 2 * k + 3);
  const pointsOf = (shards: readonly number[]): number[] => shards.map((index) => zeros.length + index + 1);
  return (lostShards, available) => {
    const [lost, helpers] = [pointsOf(lostShards), pointsOf(available)];
    if (helpers.length < k || lost.length >= k) return undefined;
    const most = Math.min(lost.length, MAX_JOINT);
    for (let count = 0; count + lost.length < storedAt.length; count++) {
      const least = Math.max(1, d - count - helpers.length + 1);
      if (least > most) continue;
      const layout = {
        k,
        storedAt,
        zeros,
        lost,
        helpers,
        fullShards: [...zeros, ...helpers].slice(0, count),
      };
      // The equations of a group can be singular. Those of a single shard never are.
      const groups = groupsOf(layout, least, solver) ?? groupsOf(layout, most, solver);
      if (groups) return schemeOf(layout, groups);
    }
    return undefined;
  };
}
