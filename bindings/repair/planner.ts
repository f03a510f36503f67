import type { Code, Helper, RepairScheme } from '../codes/code.js';
import { declareShards, notRecoverable, rebuildShards, scatterPieces } from '../codes/recovery.js';
import { ProgramBuilder, type Region } from '../engine/builder.js';
import { ShardError } from '../errors.js';
import { listIndices, range, sum } from '../lists.js';

/** The name of repair by plain decoding, which every code has. */
const DECODE = 'decode';

/** The methods that every release knows. Older helpers refuse any other, so on a tie in cost these are preferred. */
const OLDEST_METHODS = [
  DECODE,
  'regenerate',
  'local',
  'trace',
  'trace-chain',
  'trace-subspace',
  'trace-table',
];

export type Minimize = 'traffic' | 'reads';

export interface Repair {
  readonly method: string;
  readonly scheme: RepairScheme;
}

/** The number of regions in a helper's payload. */
export function regionsSent(helper: Helper): number {
  return helper.projection?.rows ?? helper.reads.length;
}

/** Adds to `builder` the steps that compute a helper's payload from the regions of its shard. */
export function payloadOf(
  builder: ProgramBuilder,
  { reads, projection }: Helper,
  shard: readonly Region[],
): Region[] {
  const read = reads.map((region) => shard[region]);
  return projection ? builder.apply(projection, read) : read;
}

/** The traffic and the reads of a scheme, in units of one shard. */
export function costOf({ helpers, regionsPerShard }: RepairScheme): Record<Minimize, number> {
  return {
    traffic: sum(helpers.map(regionsSent)) / regionsPerShard,
    reads: sum(helpers.map((helper) => helper.reads.length)) / regionsPerShard,
  };
}

/** The pieces that rebuilding `lost` reads. Unless the code can list them, a trial program is built to find out. */
function rebuildReads(
  code: Code,
  lost: readonly number[],
  available: readonly number[],
): readonly Helper[] | undefined {
  if (code.rebuildReads) return code.rebuildReads(lost, available);
  const trial = new ProgramBuilder();
  const rebuilt = rebuildShards(trial, code, declareShards(trial, code, available), lost);
  if (!rebuilt) return undefined;
  const { reads } = trial.build(rebuilt);
  return available.map((index) => ({ index, reads: reads[index] })).filter((h) => h.reads.length > 0);
}

/** Repair by plain decoding: helpers send, unchanged, exactly the pieces that the code's decoder reads. */
function decodingScheme(
  code: Code,
  lost: readonly number[],
  available: readonly number[],
): RepairScheme | undefined {
  const helpers = rebuildReads(code, lost, available);
  if (!helpers) return undefined;
  return {
    regionsPerShard: code.piecesPerShard,
    helpers,
    combine(builder, payloads) {
      const reads = range(0, code.n).map((): readonly number[] => []);
      const parts: (readonly Region[])[] = [];
      for (const [at, helper] of helpers.entries()) {
        reads[helper.index] = helper.reads;
        parts[helper.index] = payloads[at];
      }
      const shards = scatterPieces(code, available, reads, parts);
      return rebuildShards(builder, code, shards, lost) as Region[][];
    },
  };
}

/** The scheme that one named method gives, if the code has that method and it applies. */
export function schemeBy(
  method: string,
  code: Code,
  lost: readonly number[],
  available: readonly number[],
): RepairScheme | undefined {
  if (method === DECODE) return decodingScheme(code, lost, available);
  return Object.hasOwn(code.repairMethods, method) ? code.repairMethods[method](lost, available) : undefined;
}

/** Whether a repair reveals some of a secret. The repairer learns the lost shards, and by decoding, everything. */
export function disclosesSecret(code: Code, method: string, lost: readonly number[]): boolean {
  return code.secrecy !== undefined && (method === DECODE || lost.length > code.secrecy.privacy);
}

/** The error for a repair that would disclose a secret without `allowDisclosure`. */
export function disclosureRefused(code: Code, lost: readonly number[]): ShardError {
  const privacy = code.secrecy?.privacy ?? 0;
  const reason =
    lost.length > privacy
      ? `rebuilding ${lost.length} shards in one place, with privacy ${privacy},`
      : `rebuilding shard ${listIndices(lost)} by plain decoding`;
  return new ShardError(
    'WOULD_DISCLOSE_SECRET',
    `${reason} would let the repairer learn about the secret; allowDisclosure permits it`,
    { lost, privacy },
  );
}

const compatibilityRank = ({ method }: Repair): number => (OLDEST_METHODS.includes(method) ? 0 : 1);

/**
 * The cheapest repair among all methods of the code. Ties are broken by the measure that is not minimized, then in
 * favour of `OLDEST_METHODS`, and then in favour of the code's own methods over plain decoding.
 */
export function cheapestRepair(
  code: Code,
  lost: readonly number[],
  available: readonly number[],
  minimize: Minimize,
  allowDisclosure: boolean,
): Repair {
  const other = minimize === 'traffic' ? 'reads' : 'traffic';
  const contenders = minimize === 'reads' && code.decodingReadsLeast ? [] : Object.keys(code.repairMethods);
  const repairs = [...contenders, DECODE].flatMap((method) => {
    const scheme = schemeBy(method, code, lost, available);
    return scheme ? [{ method, scheme, cost: costOf(scheme) }] : [];
  });
  if (repairs.length === 0) throw notRecoverable(code, available);
  const [cheapest] = repairs
    .filter(({ method }) => allowDisclosure || !disclosesSecret(code, method, lost))
    .sort(
      (a, b) =>
        a.cost[minimize] - b.cost[minimize] ||
        a.cost[other] - b.cost[other] ||
        compatibilityRank(a) - compatibilityRank(b),
    );
  if (!cheapest) throw disclosureRefused(code, lost);
  return cheapest;
}

/** Every index of the code outside the given lists. */
export function otherShards(code: Code, ...lists: (readonly number[])[]): number[] {
  const listed = new Set(lists.flat());
  return range(0, code.n).filter((index) => !listed.has(index));
}
