// Chooses how a repair gets its data: as payloads that helpers compute in their stores, or by reading their shards.
import { ifDecodable } from '../../codes/recovery.js';
import type { ShardFilePlan } from '../../format/plan-file.js';
import { groupBy, sum } from '../../lists.js';
import type { RepairPlan } from '../../repair/plan.js';
import { MAX_FINDINGS_PER_FILE } from '../../shards/reading/damage-ledger.js';
import { readingCost } from '../../shards/reading/fetch/requests.js';
import type { Examination } from '../finding/examination.js';
import type { FoundFile } from '../finding/found-file.js';
import type { Disclosure } from './disclosure.js';

/** Each helper's stream takes memory. A store with more helpers than this has most of the shards, and is just read. */
const MAX_HELPERS_A_STORE = 32;

/** A plan whose helpers send payloads. */
export interface Assisted {
  readonly plan: ShardFilePlan;
  /** The helpers' files, in the plan's order. */
  readonly helpers: readonly FoundFile[];
}

/** How a file can help, from the cheapest way: it is on a local disk, its store can assist, or it must be fetched. */
const LOCAL = 0;
const ASSISTS = 1;
const FETCHED = 2;

function rankOf({ client, canAssist }: FoundFile): number {
  if (client.local) return LOCAL;
  return canAssist ? ASSISTS : FETCHED;
}

/** For each shard, the copy that costs least to ask. */
function cheapestCopies(files: readonly { index: number; found: FoundFile }[]): Map<number, FoundFile> {
  const best = new Map<number, FoundFile>();
  for (const { index, found } of files) {
    const known = best.get(index);
    if (!known || rankOf(found) < rankOf(known)) best.set(index, found);
  }
  return best;
}

/** What a plan moves over the network, in shards. Requests for ranges count as the bytes that they are worth. */
function shardsMoved(
  { shards }: Examination,
  plan: RepairPlan,
  copies: Map<number, FoundFile>,
  assisting: boolean,
): number {
  const { scheme } = shards.layout.compiled.checkPlan(plan);
  return sum(
    plan.helpers.map(({ index, sends }, at) => {
      const { client, canAssist } = copies.get(index) as FoundFile;
      if (client.local) return 0;
      return assisting && canAssist ? sends : readingCost(shards, scheme, scheme.helpers[at], true);
    }),
  );
}

/**
 * What reading from here would move, in shards. A shard that is only partly damaged gives its good stripes,
 * so other shards are read for the bad ones alone.
 */
function costOfReading(examination: Examination, lost: readonly number[], wholeCost: number): number {
  const { sources, fileSize } = examination.report();
  const reachable = new Map(
    sources.filter(({ unreachable }) => !unreachable).map((source) => [source.index, source]),
  );
  let [own, worst] = [0, 0];
  for (const wanted of lost) {
    const held = reachable.get(wanted);
    if (!held || held.damage.length >= MAX_FINDINGS_PER_FILE) return wholeCost;
    if (!examination.found.files[held.source].client.local) own++;
    worst += sum(held.damage.map(({ length }) => length)) / fileSize;
  }
  return own + Math.min(1, worst) * wholeCost;
}

/**
 * The plan that moves least, or `undefined` if reading from here moves less or no plan will do. Where a
 * secret must not be disclosed, reading is not an option, and this throws if there is no plan.
 */
export function chooseAssisted(
  examination: Examination,
  lost: readonly number[],
  intact: readonly { index: number; found: FoundFile }[],
  disclosure: Disclosure,
): Assisted | undefined {
  const { compiled, set } = examination.shards.layout;
  const unwanted = new Set(lost);
  const copies = cheapestCopies(intact.filter(({ index }) => !unwanted.has(index)));
  const withRank = (most: number): number[] =>
    [...copies].flatMap(([at, file]) => (rankOf(file) <= most ? at : []));
  const assisted = (plan: RepairPlan): Assisted => ({
    plan: { set, ...plan },
    helpers: plan.helpers.map(({ index }) => copies.get(index) as FoundFile),
  });

  if (!disclosure.allowed) {
    const held = examination.shards.copies.flatMap((ofShard, index) => (ofShard.length > 0 ? index : []));
    // With too few intact helpers, only correction can repair them, and that needs the shares themselves.
    if (copies.size < compiled.code.k && held.length >= compiled.code.k) {
      disclosure.admit(held, 'repairing so many damaged shares');
    }
    const notFetched = withRank(ASSISTS);
    const plan = compiled.planRepair({
      lost,
      available: notFetched.length < compiled.code.k ? withRank(FETCHED) : notFetched,
    });
    const fetched = plan.helpers
      .map(({ index }) => index)
      .filter((index) => rankOf(copies.get(index) as FoundFile) === FETCHED);
    disclosure.admit([...lost, ...fetched], 'this repair');
    return assisted(plan);
  }
  // If the code has no repair method of its own, helpers would send exactly the bytes that a read fetches.
  const hasMethods = Object.keys(compiled.code.repairMethods).length > 0;
  if (!hasMethods || ![...copies.values()].some((file) => rankOf(file) === ASSISTS)) return undefined;

  const planFor = (most: number, minimize: 'traffic' | 'reads'): RepairPlan | undefined =>
    ifDecodable(() =>
      compiled.planRepair({ lost, available: withRank(most), minimize, allowDisclosure: true }),
    );
  const byReads = planFor(FETCHED, 'reads');
  if (!byReads) return undefined;
  const fits = (plan: RepairPlan): boolean =>
    plan.helpers.length > 0 &&
    [...groupBy(assisted(plan).helpers, ({ client }) => client).values()].every(
      ({ length }) => length <= MAX_HELPERS_A_STORE,
    );
  const [best] = [planFor(LOCAL, 'reads'), byReads, planFor(ASSISTS, 'traffic'), planFor(FETCHED, 'traffic')]
    .flatMap((plan) =>
      plan && fits(plan) ? { plan, cost: shardsMoved(examination, plan, copies, true) } : [],
    )
    .sort((a, b) => a.cost - b.cost);
  // Where scattered pieces cost more than k whole shards, reading falls back on plain decoding.
  const wholeCost = Math.min(compiled.code.k, shardsMoved(examination, byReads, copies, false));
  const reading = costOfReading(examination, lost, wholeCost);
  return best && best.cost <= reading && reading > 0 ? assisted(best.plan) : undefined;
}
