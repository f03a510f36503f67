import type { Scan } from '../shards/verify.js';
import { Examination } from './finding/examination.js';
import { type FoundSet, findSet, type SetOptions } from './finding/found-set.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { withSpread } from './placement/spread.js';
import type { StoresVerifyReport } from './reports.js';

export interface StoresVerifyOptions extends StoresOptions, SetOptions {}

async function verdict(examination: Examination): Promise<Pick<Scan, 'problem' | 'survivingBytes'>> {
  const { found, shards } = examination;
  const { onProgress } = found.operation.jobOptions;
  const scan = await examination.scan((done) => onProgress?.({ done, total: shards.length }));
  if (scan) return scan;
  // Too few shares give nothing of a secret back, so there is no need to fetch them.
  const tooFew = shards.copies.filter((copies) => copies.length > 0).length < found.code.k;
  return found.code.secrecy && tooFew
    ? { problem: shards.shortage(), survivingBytes: 0 }
    : examination.scanHere();
}

export async function verifySet(found: FoundSet): Promise<StoresVerifyReport> {
  try {
    const examination = await Examination.open(found);
    const { problem, survivingBytes } = await verdict(examination);
    return withSpread(found, {
      ...examination.report(),
      recoverable: !problem,
      problem: problem?.message,
      survivingBytes,
    });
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
