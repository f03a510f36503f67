// A stored piece C and its partner C* uncouple to U = C + 2·C*; an unpaired piece to U = C. In each
// plane the U are a Reed–Solomon word, with the nodes' numbers as its points.
import { divide } from '../../algebra/field.js';
import { entryOf, type Matrix, matrixFromRows, matrixOf } from '../../algebra/matrix.js';
import { type ProgramBuilder, type Region, ZERO } from '../../engine/builder.js';
import { range } from '../../lists.js';
import type { Grid } from './grid.js';
import { type WordSolver, wordSolver } from './word.js';

type Pieces = (Region | undefined)[][];

/** Collects many uses of one small matrix into one step. A step for each would make programs slow to build. */
class Batch {
  private readonly block: Matrix;
  private readonly diagonals: Matrix[] = [];
  private sources: Region[] = [];
  private receivers: ((result: Region) => void)[] = [];

  constructor(rows: number[][]) {
    this.block = matrixFromRows(rows);
  }

  /** Queues the matrix × these two sources. At `flush`, each row's result goes to its receiver. */
  add(first: Region, second: Region, ...receivers: ((result: Region) => void)[]): void {
    this.sources.push(first, second);
    this.receivers.push(...receivers);
  }

  flush(builder: ProgramBuilder): void {
    const { block, sources, receivers } = this;
    if (sources.length === 0) return;
    this.diagonals[sources.length] ??= matrixOf(receivers.length, sources.length, (row, column) =>
      Math.floor(row / block.rows) === column >> 1 ? entryOf(block, row % block.rows, column & 1) : 0,
    );
    const results = builder.apply(this.diagonals[sources.length], sources);
    for (let at = 0; at < results.length; at++) receivers[at](results[at]);
    this.sources = [];
    this.receivers = [];
  }
}

/**
 * Computes the `wanted` shards from the known pieces, by solving `planes` in the order given. To encode or decode,
 * those are all the planes of k shards. To repair, they are the planes of a `PlaneRepair`.
 */
export function solvePlanes(
  builder: ProgramBuilder,
  grid: Grid,
  planes: readonly number[],
  shards: readonly (readonly (Region | undefined)[] | undefined)[],
  wanted: readonly number[],
): Region[][] {
  const nodes = range(0, grid.nodes);
  /** The coupled pieces C, as shards store them, by node and then by plane. */
  const stored: Pieces = nodes.map(() => new Array(grid.planes).fill(ZERO));
  for (const shard of range(0, grid.n)) {
    const pieces = shards[shard];
    stored[grid.nodeOf(shard)] = pieces ? [...pieces] : new Array(grid.planes);
  }
  /** The uncoupled pieces U of the planes to solve, by plane and then by node. */
  const words: Pieces = new Array(grid.planes);
  for (const plane of planes) words[plane] = new Array(grid.nodes);
  const store = (node: number, plane: number) => (piece: Region) => {
    stored[node][plane] = piece;
  };
  const enter = (node: number, plane: number) => (piece: Region) => {
    words[plane][node] = piece;
  };

  // U from C and C*, and equally C from U and C*.
  const couple = new Batch([[1, 2]]);
  // U and U* at once, so that only one region, not two, waits in the cache for the partner's plane.
  const coupleBoth = new Batch([
    [1, 2],
    [2, 1],
  ]);
  // C* from U and C.
  const findPartner = new Batch([[divide(1, 2), divide(1, 2)]]);
  // C and C* from U and U*. The determinant is 1 + 2·2 = 5.
  const findBoth = new Batch([
    [divide(1, 5), divide(2, 5)],
    [divide(2, 5), divide(1, 5)],
  ]);
  const solvers = new Map<string, WordSolver>();

  for (const plane of planes) {
    const word = words[plane] as Region[];
    const erased: number[] = [];
    for (const node of nodes) {
      if (word[node] !== undefined) continue;
      const own = stored[node][plane];
      const partnerNode = grid.partnerNode(node, plane);
      const partnerPlane = grid.partnerPlane(node, plane);
      const partner = partnerNode === node ? ZERO : stored[partnerNode][partnerPlane];
      const partnerWaits =
        words[partnerPlane] !== undefined && words[partnerPlane][partnerNode] === undefined;
      if (own === undefined || partner === undefined) erased.push(node);
      else if (partner === ZERO) word[node] = own;
      else if (own === ZERO || !partnerWaits) couple.add(own, partner, enter(node, plane));
      else coupleBoth.add(own, partner, enter(node, plane), enter(partnerNode, partnerPlane));
    }
    couple.flush(builder);
    coupleBoth.flush(builder);

    if (erased.length > grid.n - grid.k) throw new Error('a plane has more unknowns than checks');
    const key = String.fromCharCode(...erased);
    const solve = solvers.get(key) ?? wordSolver(grid.nodes, erased);
    solvers.set(key, solve);
    solve(builder, word);

    for (const node of erased) {
      const partnerNode = grid.partnerNode(node, plane);
      const partnerPlane = grid.partnerPlane(node, plane);
      const partner = partnerNode === node ? ZERO : stored[partnerNode][partnerPlane];
      const partnerWord = words[partnerPlane]?.[partnerNode];
      if (stored[node][plane] !== undefined) {
        // This happens only in a repair. It recovers a lost piece in a plane that no helper sent.
        findPartner.add(word[node], stored[node][plane], store(partnerNode, partnerPlane));
      } else if (partner === ZERO) stored[node][plane] = word[node];
      else if (partner !== undefined) couple.add(word[node], partner, store(node, plane));
      else if (partnerWord !== undefined)
        findBoth.add(word[node], partnerWord, store(node, plane), store(partnerNode, partnerPlane));
    }
    for (const batch of [couple, findPartner, findBoth]) batch.flush(builder);
  }
  return wanted.map((shard) => stored[grid.nodeOf(shard)] as Region[]);
}
