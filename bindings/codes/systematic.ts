import { rank, type Solver } from '../algebra/elimination.js';
import { entryOf, type Matrix, matrixOf, rowOf, zeroMatrix } from '../algebra/matrix.js';
import type { Region } from '../engine/builder.js';
import { range, subsets } from '../lists.js';
import type { Code, Recoverer, Recovery } from './code.js';
import { decodeBy, presentIn } from './recovery.js';

export type { Recovery };

/**
 * Expresses the `wanted` shards of the code with generator [I; parity] in the shards `present`: data
 * shards first, then parities in order of preference. Decides by rank, so the code need not be MDS.
 */
export function recover(
  parity: Matrix,
  present: readonly number[],
  wanted: readonly number[],
  solver: Solver,
): Recovery | undefined {
  const k = parity.columns;
  const known = present.filter((index) => index < k);
  const isKnown = new Set(known);
  const unknown = range(0, k).filter((index) => !isKnown.has(index));
  const parities = present.slice(known.length);
  const order = [...unknown, ...known];

  // Each row expresses a shard in terms of the data (unknown data first) and then the parities used. Once elimination
  // has cleared the unknown part of a wanted shard's row, the rest of the row computes that shard.
  const attempt = (equations: readonly number[]): Recovery | undefined => {
    const shards = [...equations, ...wanted];
    const work = zeroMatrix(shards.length, k + equations.length);
    for (const [row, shard] of shards.entries()) {
      const at = row * work.columns;
      if (shard < k) work.data[at + order.indexOf(shard)] = 1;
      else for (let i = 0; i < k; i++) work.data[at + i] = parity.data[(shard - k) * k + order[i]];
      if (row < equations.length) work.data[at + k + row] = 1;
    }
    if (unknown.length > 0) solver.reduce(work, equations.length, unknown.length);
    const matrix = zeroMatrix(wanted.length, known.length + equations.length);
    for (let row = 0; row < wanted.length; row++) {
      const coefficients = rowOf(work, equations.length + row);
      for (let i = 0; i < unknown.length; i++) if (coefficients[i] !== 0) return undefined;
      matrix.data.set(coefficients.subarray(unknown.length), row * matrix.columns);
    }
    return { matrix, sources: [...known, ...equations] };
  };
  const fewest = attempt(parities.slice(0, unknown.length));
  return fewest ?? (parities.length > unknown.length ? attempt(parities) : undefined);
}

export type Rebuild = Required<Code>['rebuild'];

/** Makes a `rebuild` that applies, in one step, the rows that `find` gives. For codes with one piece per shard. */
export function rebuildByRows(find: Recoverer): Rebuild {
  return (builder, shards, wanted) => {
    const recovery = find(presentIn(shards), wanted);
    if (!recovery) return undefined;
    const sources = recovery.sources.map((index) => (shards[index] as Region[])[0]);
    return builder.apply(recovery.matrix, sources).map((region) => [region]);
  };
}

export function rebuildByRank(parity: Matrix, solver: Solver): Rebuild {
  return rebuildByRows((present, wanted) => recover(parity, present, wanted, solver));
}

type SystematicParts = Pick<
  Code,
  'n' | 'k' | 'piecesPerShard' | 'dataPieces' | 'systematic' | 'encode' | 'decode'
> & { rebuild: Rebuild };

/** The parts of a `Code` that follow from its parity rows, for a systematic code with one piece per shard. */
export function systematicCode(
  parity: Matrix,
  solver: Solver,
  rebuild = rebuildByRank(parity, solver),
): SystematicParts {
  const k = parity.columns;
  const n = k + parity.rows;
  return {
    n,
    k,
    piecesPerShard: 1,
    dataPieces: k,
    systematic: true,
    encode: (builder, data) => [...data, ...builder.apply(parity, data)].map((region) => [region]),
    decode: decodeBy(rebuild, k),
    rebuild,
  };
}

/** How many loss patterns `provenTolerance` tries before it returns what it has proven so far. */
const TOLERANCE_BUDGET = 50_000;

/** The most losses that are always survived, found by trying every pattern. For a large code it is a lower bound. */
export function provenTolerance(parity: Matrix, solver: Solver): number {
  const k = parity.columns;
  const shards = range(0, k + parity.rows);
  let budget = TOLERANCE_BUDGET;
  for (let losses = 1; losses <= parity.rows; losses++) {
    for (const lost of subsets(shards, losses)) {
      // Losses are survived when their columns of the check matrix [parity | I] are independent.
      const columns = matrixOf(losses, parity.rows, (i, row) =>
        lost[i] < k ? entryOf(parity, row, lost[i]) : Number(lost[i] - k === row),
      );
      if (budget-- === 0 || rank(columns, solver) < losses) return losses - 1;
    }
  }
  return parity.rows;
}
