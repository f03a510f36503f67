// Locally repairable codes: data, global parities, then a local parity for each group. A construction gives
// the parity rows and the groups; decoding and repair are the same for all.
import type { Solver } from '../../algebra/elimination.js';
import { rowOf } from '../../algebra/matrix.js';
import type { ProgramBuilder, Region } from '../../engine/builder.js';
import { range, without } from '../../lists.js';
import { checkChoice, checkKeys } from '../../validate.js';
import { sumIsCheaper, sumMatrix } from '../checks.js';
import type { Code, ShardRegions } from '../code.js';
import { fewestHelpers } from '../fewest-helpers.js';
import { decodeBy, presentIn } from '../recovery.js';
import { recover } from '../systematic.js';
import { schemeOfRecovery, wholeShards } from '../whole-shards.js';
import { azure } from './azure.js';
import type { LrcShape, LrcSizes } from './construction.js';
import { type GroupSum, lightRepair } from './groups.js';
import { tamoBarg } from './tamo-barg.js';
import { xorbas } from './xorbas.js';

const CONSTRUCTIONS = { xorbas, azure, 'tamo-barg': tamoBarg };
/** The LRC constructions: `xorbas`, `azure` or `tamo-barg`. */
type ConstructionName = keyof typeof CONSTRUCTIONS;

/** The parameters of `lrc`. */
export interface LrcParameters extends LrcShape {
  /**
   * Which LRC to build. `xorbas` (the default) rebuilds a parity from the other parities. `azure` always survives
   * `parities` + 1 losses. `tamo-barg` puts every shard, parities too, in a group of n / `groups`.
   */
  construction?: ConstructionName;
}

/** The `spec` of an `lrc` codec. It has no `construction` for `xorbas`. */
export type LrcSpec = {
  code: 'lrc';
  construction?: Exclude<ConstructionName, 'xorbas'>;
} & LrcSizes;

/** Computes the target of each sum into `pieces`, and returns the `wanted` shards. */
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
  checkKeys('an LRC', parameters, ['code', 'k', 'parities', 'groups', 'construction']);
  const { construction: given = 'xorbas' } = parameters;
  const name = checkChoice('construction', given, Object.keys(CONSTRUCTIONS) as ConstructionName[]);
  const construction = CONSTRUCTIONS[name](parameters, solver);
  const { shape, parity, groups } = construction;
  const { k, parities } = shape;
  const n = k + parity.rows;
  const dataShards = range(0, k);
  const globalShards = range(k, k + parities);

  /** Decodes globally (Xorbas's "heavy decoder"): by elimination, from k shards at most. */
  function solve(
    builder: ProgramBuilder,
    shards: ShardRegions,
    wanted: readonly number[],
  ): Region[][] | undefined {
    const pieces = shards.map((shard) => shard?.[0]);
    // Local parities are preferred to global ones, as they need no multiplication. The parity of a group with no
    // missing shard adds no information.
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
    const { implied } = groups;
    if (implied && sumIsCheaper(implied.length - 1, k)) sums.push(...lastOf(implied, globalShards));
    return applySums(builder, sums, pieces, wanted);
  }

  let tolerance: number | undefined;
  return {
    // The default construction is left out: specs are stored, and those of Xorbas codes have no such key.
    spec: { code: 'lrc', ...shape, ...(name !== 'xorbas' && { construction: name }) },
    n,
    k,
    piecesPerShard: 1,
    dataPieces: k,
    systematic: true,
    get tolerance() {
      tolerance ??= construction.tolerance();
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
          light &&
          wholeShards(light.helpers, (builder, payloads) => {
            const pieces: Region[] = [];
            for (const [at, index] of light.helpers.entries()) pieces[index] = payloads[at];
            return applySums(builder, light.sums, pieces, lost);
          })
        );
      },
      'fewest-helpers'(lost, available) {
        const toBeat = Math.min(k, lightRepair(groups, lost, available)?.helpers.length ?? k);
        const found = fewestHelpers(parity, lost, available, toBeat);
        return found && schemeOfRecovery(found);
      },
    },
  };
}
