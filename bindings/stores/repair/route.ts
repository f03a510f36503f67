// Whether to have helpers assist where their shards live, or to read what is needed from here.
import { ifDecodable } from '../../codes/recovery.js';
import type { ShardFilePlan } from '../../format/plan-file.js';
import { groupBy, sum } from '../../lists.js';
import type { RepairPlan } from '../../repair/plan.js';
import type { Examination } from '../finding/examination.js';
import type { FoundFile } from '../finding/found-file.js';
import type { Disclosure } from './disclosure.js';

/** Each helper streams with memory of its own. A store with more has most of the shards, and is simply read. */
const MAX_HELPERS_A_STORE = 32;
/** A report lists no more damage than this for a file. */
const MAX_DAMAGE_ENTRIES = 100;

export interface Assisted {
  readonly plan: ShardFilePlan;
  /** In the plan's order. */
  readonly helpers: readonly FoundFile[];
}

const rankOf = ({ client, file }: FoundFile): number => (client.local ? 0 : file.assist ? 1 : 2);

/** For each shard, the copy that costs least to ask. */
function cheapestCopies(files: readonly { index: number; found: FoundFile }[]): Map<number, FoundFile> {
  const best = new Map<number, FoundFile>();
  for (const { index, found } of files) {
    const known = best.get(index);
    if (!known || rankOf(found) < rankOf(known)) best.set(index, found);
  }
  return best;
}

/** In shards. Scattered pieces of a remote file are fetched with all that lies between them. */
function bytesMoved(plan: RepairPlan, copies: Map<number, FoundFile>, assisting: boolean): number {
  return sum(
    plan.helpers.map(({ index, sends }) => {
      const { client, file } = copies.get(index) as FoundFile;
      return client.local ? 0 : assisting && file.assist ? sends : 1;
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
    if (!held || held.damage.length >= MAX_DAMAGE_ENTRIES) return wholeCost;
    if (!examination.found.files[held.source].client.local) own++;
    worst += sum(held.damage.map(({ length }) => length)) / fileSize;
  }
  return own + Math.min(1, worst) * wholeCost;
}

/**
 * The plan that moves least, or `undefined` if reading from here moves less or no plan will do. Where a
 * secret must not be disclosed, reading is no choice, and a plan that cannot be had is an error.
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
    // With too few intact helpers, only correction can mend them, and that needs the shares themselves.
    if (copies.size < compiled.code.k && held.length >= compiled.code.k) {
      disclosure.admit(held, 'mending so many damaged shares');
    }
    const discreet = withRank(1);
    const plan = compiled.planRepair({
      lost,
      available: discreet.length < compiled.code.k ? withRank(2) : discreet,
    });
    const fetched = plan.helpers
      .map(({ index }) => index)
      .filter((index) => rankOf(copies.get(index) as FoundFile) === 2);
    disclosure.admit([...lost, ...fetched], 'this repair');
    return assisted(plan);
  }
  // By plain decoding, helpers would send just what can be read from here.
  const hasMethods = Object.keys(compiled.code.repairMethods).length > 0;
  if (!hasMethods || ![...copies.values()].some((file) => rankOf(file) === 1)) return undefined;

  const planFor = (most: number, minimize: 'traffic' | 'reads'): RepairPlan | undefined =>
    ifDecodable(() =>
      compiled.planRepair({ lost, available: withRank(most), minimize, allowDisclosure: true }),
    );
  const byReads = planFor(2, 'reads');
  if (!byReads) return undefined;
  const fits = (plan: RepairPlan): boolean =>
    plan.helpers.length > 0 &&
    [...groupBy(assisted(plan).helpers, ({ client }) => client).values()].every(
      ({ length }) => length <= MAX_HELPERS_A_STORE,
    );
  const [best] = [planFor(0, 'reads'), byReads, planFor(1, 'traffic'), planFor(2, 'traffic')]
    .flatMap((plan) => (plan && fits(plan) ? { plan, cost: bytesMoved(plan, copies, true) } : []))
    .sort((a, b) => a.cost - b.cost);
  const reading = costOfReading(examination, lost, bytesMoved(byReads, copies, false));
  return best && best.cost <= reading && reading > 0 ? assisted(best.plan) : undefined;
}
