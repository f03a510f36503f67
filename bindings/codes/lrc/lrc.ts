// The locally repairable code of Sathiamoorthy et al., "XORing Elephants": Reed–Solomon whose symbols XOR
// to zero, and the XOR of each group of data shards.
import type { Solver } from '../../algebra/elimination.js';
import { power } from '../../algebra/field.js';
import { entryOf, matrixOf, rowOf } from '../../algebra/matrix.js';
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import { range, sum, without } from '../../lists.js';
import { checkInteger, checkKeys } from '../../validate.js';
import { solveChecks, sumIsCheaper, sumMatrix } from '../checks.js';
import type { Code, ShardRegions } from '../code.js';
import { decodeBy, presentIn } from '../recovery.js';
import { recover } from '../systematic.js';
import { type GroupSum, groupsOf, lightRepair, lrcTolerance } from './groups.js';

export interface LrcParameters {
  /** Data shards. Default: 10, or the sum of the group sizes where those are given. */
  k?: number;
  /** Global parities, default 4: so many losses are always survived. k + parities is at most 255. */
  parities?: number;
  /**
   * How many groups the data shards form (default 2; the first take any remainder), or the size of each.
   * Every group adds a local parity, so n = k + parities + groups.
   */
  groups?: number | readonly number[];
}

export interface LrcSpec {
  code: 'lrc';
  k: number;
  parities: number;
  /** A count wherever a count gives these sizes, so that one code has one spec. */
  groups: number | number[];
}

/** The powers of 2, one for each data shard and global parity. */
const MAX_POINTS = 255;

function evenSizes(k: number, count: number): number[] {
  return range(0, count).map((group) => Math.ceil((k - group) / count));
}

function checkGroupSizes({ k, groups }: LrcParameters): number[] {
  const checkK = (value: unknown): number => checkInteger('k', value, 1, MAX_POINTS - 1);
  if (!Array.isArray(groups)) {
    const total = checkK(k === undefined ? 10 : k);
    return evenSizes(
      total,
      groups === undefined ? Math.min(2, total) : checkInteger('groups', groups, 1, total),
    );
  }
  checkInteger('groups.length', groups.length, 1, MAX_POINTS - 1);
  const sizes = Array.from(groups, (size, at) => checkInteger(`groups[${at}]`, size, 1, MAX_POINTS - 1));
  if (checkK(k === undefined ? sum(sizes) : k) !== sum(sizes)) {
    throw new RangeError(`groups must add up to k = ${k}, got ${sum(sizes)}`);
  }
  return sizes;
}

/** The `wanted` shards, once the sums have added their targets to `pieces`. */
function applySums(
  builder: ProgramBuilder,
  sums: readonly GroupSum[],
  pieces: (Region | undefined)[],
  wanted: readonly number[],
): Region[][] {
  for (const { target, group } of sums) {
    const terms = without(group, [target]).map((shard) => pieces[shard] as Region);
    [pieces[target]] = builder.apply(sumMatrix(terms.length), terms);
  }
  return wanted.map((shard) => [pieces[shard] as Region]);
}

export function lrcCode(parameters: LrcParameters, solver: Solver): Code<LrcSpec> {
  checkKeys('an LRC', parameters, ['code', 'k', 'parities', 'groups']);
  const sizes = checkGroupSizes(parameters);
  const k = sum(sizes);
  const { parities: givenParities = 4 } = parameters;
  const parities = checkInteger('parities', givenParities, 1, MAX_POINTS - k);
  const n = k + parities + sizes.length;
  const isEven = evenSizes(k, sizes.length).every((size, group) => size === sizes[group]);

  const groups = groupsOf(sizes, parities);
  const points = range(0, k + parities).map((shard) => power(2, shard));
  const global = solveChecks(points.slice(k), points.slice(0, k));
  const parity = matrixOf(n - k, k, (row, column) =>
    row < parities ? entryOf(global, row, column) : Number(groups.local[row - parities].includes(column)),
  );
  const dataShards = range(0, k);
  const globalShards = range(k, k + parities);

  /** The heavy decoder: by rank, from k shards at most. */
  function solve(
    builder: ProgramBuilder,
    shards: ShardRegions,
    wanted: readonly number[],
  ): Region[][] | undefined {
    const pieces = shards.map((shard) => shard?.[0]);
    // Local parities go before global ones, as they need no multiplication. That of a whole group adds nothing.
    const broken = groups.local.filter((group) => group.some((shard) => !shards[shard]));
    const preferred = [...dataShards, ...broken.map((group) => group[group.length - 1]), ...globalShards];
    const present = preferred.filter((shard) => shards[shard]);
    const recovery = recover(parity, present, wanted, solver);
    if (!recovery) return undefined;
    const { matrix, sources } = recovery;
    const solved = builder.apply(
      matrix,
      sources.map((shard) => pieces[shard] as Region),
    );
    for (const [row, shard] of wanted.entries()) pieces[shard] = solved[row];

    // Where a whole group is read or solved anyway, a sum replaces one row, which the builder then drops.
    const read = sources.filter((_, column) => wanted.some((_, row) => rowOf(matrix, row)[column] !== 0));
    const atHand = new Set([...read, ...wanted]);
    const lastOf = (group: readonly number[], candidates: readonly number[]): GroupSum[] => {
      const target = candidates.findLast((shard) => !shards[shard]);
      return target !== undefined && group.every((shard) => atHand.has(shard)) ? [{ target, group }] : [];
    };
    const sums = groups.local.flatMap((group) => lastOf(group, group));
    if (sumIsCheaper(groups.implied.length - 1, k)) sums.push(...lastOf(groups.implied, globalShards));
    return applySums(builder, sums, pieces, wanted);
  }

  let tolerance: number | undefined;
  return {
    spec: { code: 'lrc', k, parities, groups: isEven ? sizes.length : sizes },
    n,
    k,
    piecesPerShard: 1,
    dataPieces: k,
    systematic: true,
    get tolerance() {
      tolerance ??= lrcTolerance(groups, points, parities);
      return tolerance;
    },
    encode(builder, data) {
      const shards = data.map((piece) => [piece]);
      return [...shards, ...(solve(builder, shards, range(k, n)) as Region[][])];
    },
    decode: decodeBy(solve, k),
    rebuild(builder, shards, wanted) {
      const light = lightRepair(groups, wanted, presentIn(shards));
      // Repair by decoding comes through here too, and must never read more than k shards.
      if (!light || light.helpers.length > k) return solve(builder, shards, wanted);
      return applySums(
        builder,
        light.sums,
        shards.map((shard) => shard?.[0]),
        wanted,
      );
    },
    repairMethods: {
      local(lost, available) {
        const light = lightRepair(groups, lost, available);
        return (
          light && {
            regionsPerShard: 1,
            helpers: light.helpers.map((index) => ({ index, reads: [0] })),
            combine(builder, payloads) {
              const pieces: Region[] = [];
              for (const [at, index] of light.helpers.entries()) pieces[index] = payloads[at][0];
              return applySums(builder, light.sums, pieces, lost);
            },
          }
        );
      },
    },
  };
}
