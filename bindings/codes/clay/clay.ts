// Clay codes (Vajha et al., FAST 2018): Reed–Solomon words in α planes, with pieces coupled in pairs.
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import { range, without } from '../../lists.js';
import { checkInteger, checkKeys } from '../../validate.js';
import type { Code, RepairScheme, ShardRegions } from '../code.js';
import { presentIn } from '../recovery.js';
import { degradedRegeneration } from './degraded.js';
import { Grid } from './grid.js';
import { solvePlanes } from './planes.js';
import { type PlaneRepair, regeneration } from './repair.js';

/** The parameters of `clay`. */
export interface ClayParameters {
  /** The total number of shards. A shard has α = q^⌈n/q⌉ pieces, where q = d - k + 1, and α is at most 4,096. */
  n: number;
  /** The number of data shards, from 1 to n - 2. Any k shards recover the data. */
  k: number;
  /** The number of helpers in a repair, from k + 1 to n - 1 (the default). Each sends 1/q of its shard. */
  d?: number;
}

/** The `spec` of a `clay` codec. */
export interface ClaySpec extends Required<ClayParameters> {
  code: 'clay';
}

const MAX_PIECES = 4096;

/** Every d that keeps α within the limit, in ascending order. */
export function clayHelperCounts(n: number, k: number): number[] {
  // There are always two columns or more, so α ≥ q².
  return range(2, Math.min(n - k, Math.sqrt(MAX_PIECES)) + 1)
    .filter((q) => q ** Math.ceil(n / q) <= MAX_PIECES)
    .map((q) => k + q - 1);
}

function checkShape(parameters: ClayParameters): ClaySpec {
  checkKeys('a Clay code', parameters, ['code', 'n', 'k', 'd']);
  const n = checkInteger('n', parameters.n, 3);
  const k = checkInteger('k', parameters.k, 1, n - 2);
  const d = parameters.d === undefined ? n - 1 : checkInteger('d', parameters.d, k + 1, n - 1);
  const fitting = clayHelperCounts(n, k);
  if (!fitting.includes(d)) {
    const q = d - k + 1;
    const advice =
      fitting.length > 0 ? `d = ${fitting.at(-1)} is the largest that fits` : 'no d fits this n and k';
    throw new RangeError(
      `α, the pieces in a shard, must be at most ${MAX_PIECES}, got ${q}^${Math.ceil(n / q)} ` +
        `for n = ${n}, k = ${k}, d = ${d}; ${advice}`,
    );
  }
  return { code: 'clay', n, k, d };
}

function keepOnly(shards: ShardRegions, kept: readonly number[]): ShardRegions {
  return shards.map((pieces, shard) => (kept.includes(shard) ? pieces : undefined));
}

export function clayCode(parameters: ClayParameters): Code<ClaySpec> {
  const spec = checkShape(parameters);
  const { n, k, d } = spec;
  const grid = new Grid(n, k, d - k + 1);
  const { planes } = grid;

  /** Computes the `wanted` shards from the first k shards present. */
  function solve(
    builder: ProgramBuilder,
    shards: ShardRegions,
    wanted: readonly number[],
  ): Region[][] | undefined {
    const used = presentIn(shards).slice(0, k);
    if (used.length < k) return undefined;
    if (wanted.every((shard) => used.includes(shard)))
      return wanted.map((shard) => shards[shard] as Region[]);
    const erased = without(range(0, n), used).map((shard) => grid.nodeOf(shard));
    const order = grid.solvingOrder(range(0, planes), erased);
    return solvePlanes(builder, grid, order, keepOnly(shards, used), wanted);
  }

  function schemeOf(lost: readonly number[], found: PlaneRepair | undefined): RepairScheme | undefined {
    if (!found) return undefined;
    return {
      regionsPerShard: planes,
      helpers: found.helpers,
      combine(builder, payloads) {
        const shards: (Region | undefined)[][] = [];
        for (const [at, { index, reads }] of found.helpers.entries()) {
          shards[index] = new Array(planes);
          for (const [sent, plane] of reads.entries()) shards[index][plane] = payloads[at][sent];
        }
        return solvePlanes(builder, grid, found.planes, shards, lost);
      },
    };
  }

  return {
    spec,
    n,
    k,
    piecesPerShard: planes,
    dataPieces: k * planes,
    systematic: true,
    tolerance: n - k,
    encode(builder, data) {
      const shards = range(0, k).map((shard) => data.slice(shard * planes, (shard + 1) * planes));
      return solve(builder, shards, range(0, n)) as Region[][];
    },
    decode: (builder, shards) => solve(builder, shards, range(0, k))?.flat(),
    rebuild(builder, shards, wanted) {
      // Regeneration reads fewer pieces, so it is faster even when all the shards are local.
      const found = regeneration(grid, wanted, presentIn(shards));
      if (!found) return solve(builder, shards, wanted);
      const helpers = found.helpers.map(({ index }) => index);
      return solvePlanes(builder, grid, found.planes, keepOnly(shards, helpers), wanted);
    },
    rebuildReads(wanted, present) {
      if (present.length < k) return undefined;
      // With only k shards to read from, an MDS code needs every piece of them.
      const reads = range(0, planes);
      const found = regeneration(grid, wanted, present);
      return found?.helpers ?? present.slice(0, k).map((index) => ({ index, reads }));
    },
    repairMethods: {
      regenerate: (lost, available) => schemeOf(lost, regeneration(grid, lost, available)),
      'regenerate-degraded': (lost, available) => schemeOf(lost, degradedRegeneration(grid, lost, available)),
    },
  };
}
