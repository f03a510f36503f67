// A stored piece C and its partner C* uncouple to U = C + 2·C*; an unpaired piece to U = C. In each
// plane the U are a Reed–Solomon word, with the nodes' numbers as its points.
import { divide } from '../../algebra/field.js';
import { entryOf, type Matrix, matrixFromRows, matrixOf } from '../../algebra/matrix.js';
import { type ProgramBuilder, type Region, ZERO } from '../../engine/builder.js';
import { range, without } from '../../lists.js';
import { solveChecks, sumIsCheaper } from '../checks.js';
import type { Grid } from './grid.js';

/** Pieces by node, then by plane. */
type Pieces = (Region | undefined)[][];

/** Gathers uses of one small matrix into one step, as a step for each would make programs slow to build. */
class Batch {
  private readonly block: Matrix;
  private readonly diagonals: Matrix[] = [];
  private sources: Region[] = [];
  private receivers: ((result: Region) => void)[] = [];

  constructor(rows: number[][]) {
    this.block = matrixFromRows(rows);
  }

  /** Each row's result for these two sources will go to its receiver. */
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

/** Fills in the U of the `erased` nodes of one plane from those of all the others. */
function planeDecoder(
  grid: Grid,
  erased: readonly number[],
): (builder: ProgramBuilder, word: Region[]) => void {
  const nodes = range(0, grid.nodes);
  const stages = [erased];
  if (sumIsCheaper(nodes.length - 1, nodes.length - erased.length)) {
    // Once the rest are known, the last is a plain XOR. If the point before it differs in the lowest bit
    // only, that node's coefficients are no larger than the points, which suits shifts and XORs.
    const [before, last] = erased.slice(-2);
    if (erased.length > 2 && (before ^ last) === 1) stages.push([before, last]);
    stages.push([last]);
  }
  const steps = stages.map((unknown) => {
    const known = without(nodes, unknown);
    return { unknown, known, matrix: solveChecks(unknown, known) };
  });
  return (builder, word) => {
    // The builder drops the rows that a later stage replaces.
    for (const { unknown, known, matrix } of steps) {
      const solved = builder.apply(
        matrix,
        known.map((node) => word[node]),
      );
      for (let at = 0; at < unknown.length; at++) word[unknown[at]] = solved[at];
    }
  };
}

/**
 * Encodes, decodes and repairs: finds the `wanted` shards from the pieces at hand, by solving `planes` in
 * the order given. Those are all planes of k shards, or what a `Regeneration` names.
 */
export function solvePlanes(
  builder: ProgramBuilder,
  grid: Grid,
  planes: readonly number[],
  shards: readonly (readonly (Region | undefined)[] | undefined)[],
  wanted: readonly number[],
): Region[][] {
  const nodes = range(0, grid.nodes);
  const stored: Pieces = nodes.map(() => new Array(grid.planes).fill(ZERO));
  for (const shard of range(0, grid.n)) {
    const pieces = shards[shard];
    stored[grid.nodeOf(shard)] = pieces ? [...pieces] : new Array(grid.planes);
  }
  /** The U of missing pieces whose partner is missing too, and in a plane yet to come. */
  const waiting: Pieces = nodes.map(() => []);
  const store = (node: number, plane: number) => (piece: Region) => {
    stored[node][plane] = piece;
  };

  // U from C and C*, and equally C from U and C*.
  const couple = new Batch([[1, 2]]);
  // C* from U and C.
  const findPartner = new Batch([[divide(1, 2), divide(1, 2)]]);
  // C and C* from U and U*. The determinant is 1 + 2·2 = 5.
  const findBoth = new Batch([
    [divide(1, 5), divide(2, 5)],
    [divide(2, 5), divide(1, 5)],
  ]);
  const decoders = new Map<string, ReturnType<typeof planeDecoder>>();

  for (const plane of planes) {
    const word: Region[] = new Array(grid.nodes);
    const erased: number[] = [];
    for (const node of nodes) {
      const own = stored[node][plane];
      const partnerNode = grid.partnerNode(node, plane);
      const partner = partnerNode === node ? ZERO : stored[partnerNode][grid.partnerPlane(node, plane)];
      if (own === undefined || partner === undefined) erased.push(node);
      else if (partner === ZERO) word[node] = own;
      else
        couple.add(own, partner, (piece) => {
          word[node] = piece;
        });
    }
    couple.flush(builder);

    if (erased.length > grid.n - grid.k) throw new Error('a plane has more unknowns than checks');
    const key = String.fromCharCode(...erased);
    const decode = decoders.get(key) ?? planeDecoder(grid, erased);
    decoders.set(key, decode);
    decode(builder, word);

    for (const node of erased) {
      const partnerNode = grid.partnerNode(node, plane);
      const partnerPlane = grid.partnerPlane(node, plane);
      const partner = partnerNode === node ? ZERO : stored[partnerNode][partnerPlane];
      const partnerWord = waiting[partnerNode][partnerPlane];
      if (stored[node][plane] !== undefined) {
        // Only in a repair: this is how the planes that nobody sent are reached.
        findPartner.add(word[node], stored[node][plane], store(partnerNode, partnerPlane));
      } else if (partner === ZERO) stored[node][plane] = word[node];
      else if (partner !== undefined) couple.add(word[node], partner, store(node, plane));
      else if (partnerWord === undefined) waiting[node][plane] = word[node];
      else findBoth.add(word[node], partnerWord, store(node, plane), store(partnerNode, partnerPlane));
    }
    for (const batch of [couple, findPartner, findBoth]) batch.flush(builder);
  }
  return wanted.map((shard) => stored[grid.nodeOf(shard)] as Region[]);
}
