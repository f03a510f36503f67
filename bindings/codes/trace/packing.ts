// A shard is cut into 8 regions. At each byte position, a helper takes b bits from each region and lays
// them end to end in b bytes, one in each region of its payload: bit q of region r is bit r·b + q.
import { BITS, byteOf, traceOfProduct } from '../../algebra/binary.js';
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import type { Coefficients } from '../../engine/program.js';
import { range } from '../../lists.js';

export const REGIONS = 8;

/** A matrix of linear maps on bytes, each given by the images of the eight bits. Equal maps share a table. */
function matrixOfMaps(
  rows: number,
  columns: number,
  imagesAt: (row: number, column: number) => number[],
): Coefficients {
  const entries = new Map([['\0'.repeat(8), 0]]);
  const maps: number[] = [];
  const data = new Uint32Array(rows * columns).map((_, at) => {
    const images = imagesAt(Math.floor(at / columns), at % columns);
    const key = String.fromCharCode(...images);
    if (!entries.has(key)) entries.set(key, 255 + maps.push(...images) / 8);
    return entries.get(key) as number;
  });
  return { rows, columns, data, maps: Uint8Array.from(maps) };
}

function packingMatrix(basis: readonly number[]): Coefficients {
  const traces = BITS.map((bit) => byteOf(basis.map((member) => traceOfProduct(member, bit))));
  return matrixOfMaps(basis.length, REGIONS, (row, region) => {
    const shift = region * basis.length - 8 * row;
    return traces.map((bits) => (Math.abs(shift) < 8 ? ((bits << (shift + 8)) >> 8) & 255 : 0));
  });
}

/**
 * The matrix from a shard to the packed traces of its products with each member of `basis`. The entries are computed
 * on first use, because the planner rejects most schemes on their size alone.
 */
export function packTraces(basis: readonly number[]): Coefficients {
  let matrix: Coefficients | undefined;
  const entries = (): Coefficients => {
    matrix ??= packingMatrix(basis);
    return matrix;
  };
  return {
    rows: basis.length,
    columns: REGIONS,
    get data() {
      return entries().data;
    },
    get maps() {
      return entries().maps;
    },
  };
}

/** Computes the lost shards from packed payloads. Bit q from helper h adds `effects[h][i][q]` to lost shard i. */
export function unpackAndAdd(
  builder: ProgramBuilder,
  payloads: readonly (readonly Region[])[],
  effects: readonly (readonly number[])[][],
): Region[][] {
  const losses = effects[0].length;
  const shards: Region[][] = range(0, losses).map(() => []);
  // A kernel fills up to four targets at once. Steps with that many rows skip the zero blocks of the whole matrix.
  const height = Math.max(1, Math.floor(4 / losses));
  for (let first = 0; first < REGIONS; first += height) {
    const sources = payloads.flatMap(({ length: bits }, helper) =>
      range((first * bits) >> 3, ((first + height) * bits) / 8).map((byte) => ({ helper, byte, bits })),
    );
    const matrix = matrixOfMaps(height * losses, sources.length, (row, column) => {
      const { helper, byte, bits } = sources[column];
      const effect = effects[helper][row % losses];
      const start = 8 * byte - (first + Math.floor(row / losses)) * bits;
      return BITS.map((_, bit) => (start + bit >= 0 && start + bit < bits ? effect[start + bit] : 0));
    });
    const regions = sources.map(({ helper, byte }) => payloads[helper][byte]);
    for (const [row, region] of builder.apply(matrix, regions).entries()) shards[row % losses].push(region);
  }
  return shards;
}
