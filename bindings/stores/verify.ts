import { ShardError } from '../errors.js';
import { ascending } from '../lists.js';
import { Examination } from './finding/examination.js';
import { type FoundSet, findSet, type SetOptions } from './finding/found-set.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { intactIn, withSpread } from './placement/spread.js';
import { determines } from './placement/survival.js';
import type { StoresVerifyReport } from './reports.js';

export interface StoresVerifyOptions extends StoresOptions, SetOptions {}

/** Scans at the stores tell which files are damaged. If too few are not, only their bytes can tell more. */
async function verdict(examination: Examination): Promise<ShardError | undefined> {
  const { found, shards } = examination;
  const { onProgress } = found.operation.jobOptions;
  const problem = await examination.scan((done) => onProgress?.({ done, total: shards.length }));
  if (examination.near.length === found.files.length) return problem;
  const intact = ascending(new Set(intactIn(found, examination.report()).map(({ index }) => index)));
  if (!problem && determines(found.code, intact)) return undefined;
  try {
    shards.requireEnough();
  } catch (error) {
    if (error instanceof ShardError) return error;
    throw error;
  }
  return examination.scanHere();
}

export async function verifySet(found: FoundSet): Promise<StoresVerifyReport> {
  try {
    const examination = await Examination.open(found);
    const problem = await verdict(examination);
    return withSpread(found, { ...examination.report(), recoverable: !problem, problem: problem?.message });
  } catch (error) {
    throw found.explain(error);
  }
}

/** Checks every byte of a set, where it lives if the store can do that, and says how many stores may be lost. */
export function verifyStores(stores: Places, options: StoresVerifyOptions = {}): Promise<StoresVerifyReport> {
  return Operation.run(stores, options, ['set'], async (operation) =>
    verifySet(await findSet(operation, options.set)),
  );
}
