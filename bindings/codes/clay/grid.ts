import { range } from '../../lists.js';

/**
 * Where the shards and pieces of a Clay code lie. Its nodes are the data shards, as many zero shards as
 * make their number a multiple of q, and the parity shards. Node y·q + x is in row x of column y.
 * Each piece belongs to a plane, whose number has a digit in base q for each column, the first highest.
 * That digit picks the plane's unpaired node in the column.
 */
export class Grid {
  readonly n: number;
  readonly k: number;
  /** The number of nodes in a column: d - k + 1. */
  readonly q: number;
  readonly columns: number;
  readonly nodes: number;
  /** The number of planes, which is α. */
  readonly planes: number;
  private readonly placeValues: number[];

  constructor(n: number, k: number, q: number) {
    this.n = n;
    this.k = k;
    this.q = q;
    this.columns = Math.ceil(n / q);
    this.nodes = q * this.columns;
    this.planes = q ** this.columns;
    this.placeValues = range(0, this.columns).map((column) => q ** (this.columns - 1 - column));
  }

  nodeOf(shard: number): number {
    return shard < this.k ? shard : shard + this.nodes - this.n;
  }

  isZero(node: number): boolean {
    return node >= this.k && node < this.k + this.nodes - this.n;
  }

  columnOf(node: number): number {
    return Math.floor(node / this.q);
  }

  /** The node of the same column that is unpaired in `plane`. It holds the partner of `node`'s piece. */
  partnerNode(node: number, plane: number): number {
    const column = this.columnOf(node);
    return column * this.q + (Math.floor(plane / this.placeValues[column]) % this.q);
  }

  /** The plane of the partner of `node`'s piece: `plane`, with the column's digit changed to leave `node` unpaired. */
  partnerPlane(node: number, plane: number): number {
    return plane + (node - this.partnerNode(node, plane)) * this.placeValues[this.columnOf(node)];
  }

  countUnpaired(nodes: readonly number[], plane: number): number {
    let count = 0;
    for (const node of nodes) if (this.partnerNode(node, plane) === node) count++;
    return count;
  }

  /**
   * Sorts planes by how many erased nodes are unpaired in them (the intersection score). A known piece whose partner
   * is erased then finds that partner in a plane with a lower score, which is already solved.
   */
  solvingOrder(planes: readonly number[], erased: readonly number[]): number[] {
    const byScore: number[][] = range(0, this.columns + 1).map(() => []);
    for (const plane of planes) byScore[this.countUnpaired(erased, plane)].push(plane);
    return byScore.flat();
  }
}
