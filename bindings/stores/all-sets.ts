// Scrubbing: the same operation on every set in some stores.
import { ShardError } from '../errors.js';
import { checkFunction } from '../io/job.js';
import { groupBy } from '../lists.js';
import { addTraffic } from './client.js';
import {
  FoundSet,
  infoOf,
  isUnsupported,
  listingOf,
  nameOf,
  noShards,
  setsIn,
  strayOf,
  surveyFor,
} from './finding/found-set.js';
import { parseShardName } from './names.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { totalTraffic } from './placement/spread.js';
import { checkRepairOptions, REPAIR_KEYS, repairSet, type StoresRepairOptions } from './repair.js';
import type {
  AllSetsReport,
  SetListing,
  StoresRepairReport,
  StoresReport,
  StoresVerifyReport,
} from './reports.js';
import { StoreError } from './store-error.js';
import { verifySet } from './verify.js';

export interface AllSetsOptions<Report> extends StoresOptions {
  /** Told of each set as soon as it is done. */
  onSet?: (outcome: AllSetsReport<Report>['sets'][number]) => unknown;
}

async function forEachSet<Report extends StoresReport>(
  operation: Operation,
  work: (set: FoundSet) => Promise<Report>,
  { onSet }: AllSetsOptions<Report>,
): Promise<AllSetsReport<Report>> {
  if (onSet !== undefined) checkFunction('onSet', onSet);
  const survey = await surveyFor(operation, undefined);
  survey.requireSome();
  const { files, skipped } = survey;
  const sets = setsIn(files);
  if (sets.length === 0) throw noShards(survey);

  // A file with no labels left may belong to a set of its name, or to one whose shards have its size.
  const unlabelled = files.filter((found) => !found.info && !isUnsupported(found));
  const byName = groupBy(unlabelled, ({ file }) => parseShardName(file.name)?.name);
  const bySize = groupBy(byName.get(undefined) ?? [], ({ file }) => file.size);
  const orphans = new Set(
    files.filter((found) => isUnsupported(found) || (!found.info && parseShardName(found.file.name))),
  );

  const outcomes: AllSetsReport<Report>['sets'] = [];
  let traffic = totalTraffic(operation.clients);
  for (const members of sets) {
    operation.check();
    for (const client of operation.clients) client.resetTraffic();
    const name = nameOf(members);
    const namesakes = (name !== undefined && byName.get(name)) || [];
    for (const found of namesakes) orphans.delete(found);
    const own = [...members, ...namesakes, ...(bySize.get(infoOf(members).fileSize as number) ?? [])];
    const outcome = await work(new FoundSet(survey, own, members, skipped)).then(
      (report) => ({ report }),
      (error) => {
        if (error instanceof ShardError || error instanceof StoreError) return { error };
        throw error;
      },
    );
    await Promise.allSettled(own.map(async ({ file }) => file.close?.()));
    traffic = addTraffic(traffic, totalTraffic(operation.clients));
    outcomes.push({ ...listingOf(members), ...outcome });
    await onSet?.(outcomes[outcomes.length - 1]);
  }
  return { sets: outcomes, skipped, orphans: [...orphans].map(strayOf), traffic };
}

/** The sets in some stores. Only the ends of their files are read. */
export function listSets(stores: Places, options: StoresOptions = {}): Promise<SetListing[]> {
  return Operation.run(stores, options, [], async (operation) => {
    const survey = await surveyFor(operation, undefined);
    survey.requireSome();
    return setsIn(survey.files).map(listingOf);
  });
}

/** `verifyStores` for every set. It carries on past one that fails. */
export function verifyAllSets(
  stores: Places,
  options: AllSetsOptions<StoresVerifyReport> = {},
): Promise<AllSetsReport<StoresVerifyReport>> {
  return Operation.run(stores, options, ['onSet'], (operation) => forEachSet(operation, verifySet, options));
}

/** `repairStores` for every set. It carries on past one that fails. */
export function repairAllSets(
  stores: Places,
  options: AllSetsOptions<StoresRepairReport> & Omit<StoresRepairOptions, 'set' | 'name'> = {},
): Promise<AllSetsReport<StoresRepairReport>> {
  return Operation.run(stores, options, ['onSet', ...REPAIR_KEYS], (operation) => {
    const settings = checkRepairOptions(operation, options);
    return forEachSet(operation, (set) => repairSet(set, settings), options);
  });
}
