import type { Code, Helper, RepairScheme } from '../codes/code.js';
import { declareShards, notRecoverable, rebuildShards, scatterPieces } from '../codes/recovery.js';
import { ProgramBuilder, type Region } from '../engine/builder.js';
import { ShardError } from '../errors.js';
import { listIndices, range, sum } from '../lists.js';

/** The method that every code has. */
const DECODE = 'decode';

/** Helpers of every version know these. They refuse a later method, so it must save something to be chosen. */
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

export function regionsSent(helper: Helper): number {
  return helper.projection?.rows ?? helper.reads.length;
}

/** What a helper sends, from the regions of its shard. */
export function payloadOf(
  builder: ProgramBuilder,
  { reads, projection }: Helper,
  shard: readonly Region[],
): Region[] {
  const read = reads.map((region) => shard[region]);
  return projection ? builder.apply(projection, read) : read;
}

/** In shards. */
export function costOf({ helpers, regionsPerShard }: RepairScheme): Record<Minimize, number> {
  return {
    traffic: sum(helpers.map(regionsSent)) / regionsPerShard,
    reads: sum(helpers.map((helper) => helper.reads.length)) / regionsPerShard,
  };
}

/** The pieces that rebuilding touches, found by writing its program where the code does not say. */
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

/** Helpers send, unchanged, exactly the pieces that the code's decoder touches. */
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

/** Whoever receives the payloads learns the lost shards; from plain decoding, everything. */
export function disclosesSecret(code: Code, method: string, lost: readonly number[]): boolean {
  return code.secrecy !== undefined && (method === DECODE || lost.length > code.secrecy.privacy);
}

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

const lateness = ({ method }: Repair): number => (OLDEST_METHODS.includes(method) ? 0 : 1);

/** Weighs every method of the code. Ties go to the other measure, the oldest methods, then the code's own. */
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
        a.cost[minimize] - b.cost[minimize] || a.cost[other] - b.cost[other] || lateness(a) - lateness(b),
    );
  if (!cheapest) throw disclosureRefused(code, lost);
  return cheapest;
}

/** Every index of the code outside the given lists. */
export function otherShards(code: Code, ...lists: (readonly number[])[]): number[] {
  const listed = new Set(lists.flat());
  return range(0, code.n).filter((index) => !listed.has(index));
}
