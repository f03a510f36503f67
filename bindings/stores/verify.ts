import type { Scan } from '../shards/scan.js';
import { Examination } from './finding/examination.js';
import { type FoundSet, findSet, type SetOptions } from './finding/found-set.js';
import { Operation, type Places, type StoresOptions } from './operation.js';
import { withSpread } from './placement/spread.js';
import { repairWouldCopy } from './repair/runner.js';
import type { StoresVerifyReport } from './reports.js';

/** The options of `verifyStores`. */
export interface StoresVerifyOptions extends StoresOptions, SetOptions {}

async function verdict(examination: Examination): Promise<Pick<Scan, 'problem' | 'survivingBytes'>> {
  const { found, shards } = examination;
  const { layout } = shards;
  const { onProgress } = found.operation.jobOptions;
  const scan = await examination.scan((done) =>
    onProgress?.({ done: layout.userLength(done), total: layout.userLength(shards.length) }),
  );
  if (scan) return scan;
  // Too few shares give nothing of a secret back, so there is no need to fetch them.
  const tooFew = shards.copies.filter((copies) => copies.length > 0).length < found.code.k;
  return found.code.secrecy && tooFew
    ? { problem: shards.shortage(), survivingBytes: 0 }
    : examination.scanHere();
}

/** `verifyStores`, for a set that has been found. */
export async function verifySet(found: FoundSet): Promise<StoresVerifyReport> {
  try {
    const examination = await Examination.open(found);
    const { problem, survivingBytes } = await verdict(examination);
    const report = examination.report();
    const intact = !problem && report.missing.length + report.damaged.length === 0;
    return withSpread(found, {
      ...report,
      needsSpreading: intact && repairWouldCopy(examination),
      recoverable: !problem,
      problem: problem && problem.message + found.olderSetsAdvice,
      survivingBytes,
    });
  } catch (error) {
    throw found.explain(error);
  }
}

/**
 * Checks every byte of one set, and says how many stores may be lost. It changes nothing.
 *
 * A store that can scan a file where it lives, as an ssh store can, checks that file's checksums. That does not
 * check the digest, or that the shards agree with each other.
 *
 * @param stores The stores to search. `{ store, files }` stands for only those files of a store.
 * @returns A report, also for a set that is lost: see `recoverable`, `missing`, `damaged` and `mayHoldNewer`.
 * @throws `ShardError` with `NOT_A_SHARD`, `NO_SUCH_SET`, `MIXED_SETS` or `UNSUPPORTED_FORMAT` if no single set can
 * be chosen, or `DAMAGED_SHARD` if every shard has lost its end. `StoreError` if no store, or no file of the set,
 * can be read.
 * @example
 * ```js
 * import { directoryStore } from 'shardmend/node';
 * import { encodeToStores, verifyStores } from 'shardmend/stores';
 *
 * const stores = ['a', 'b', 'c'].map((path) => directoryStore(path));
 * await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n: 3, k: 2 }, { name: 'zeros' });
 * const { recoverable, storesSurvived } = await verifyStores(stores, { set: 'zeros' });
 * console.log(recoverable, storesSurvived); // true 1
 * ```
 */
export function verifyStores(stores: Places, options: StoresVerifyOptions = {}): Promise<StoresVerifyReport> {
  return Operation.run(stores, options, ['set'], async (operation) =>
    verifySet(await findSet(operation, options.set, { readsData: true })),
  );
}
