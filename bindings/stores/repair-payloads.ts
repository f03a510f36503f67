import { carriesOwnKey } from '../format/info.js';
import { checkFilePlan, type ShardFilePlan } from '../format/plan-file.js';
import type { ByteStream } from '../io/types.js';
import { repairStream } from '../shards/repair-stream.js';
import type { PayloadRepairReport } from '../shards/reports.js';
import { checkArray } from '../validate.js';
import { type StoreClient, storeFailure } from './client.js';
import { FoundFile } from './finding/found-file.js';
import { checkName, parseShardName, shortId } from './names.js';
import { Operation, type StoresOptions } from './operation.js';
import { NothingToWrite, RepairBatch } from './repair/batch.js';
import type { Written } from './reports.js';
import type { Store, StoreFile } from './store.js';

/** Options of `repairIntoStore`. */
export interface RepairIntoOptions extends StoresOptions {
  /** What to call the shards. Default: as those of the set in that store, or else the start of the set's id. */
  name?: string;
}

/** A shard of the set that is in the store already, for new ones to take their name and mode from. */
async function findSibling(
  operation: Operation,
  client: StoreClient,
  set: string,
): Promise<StoreFile | undefined> {
  // If the store is really out of order, writing will say so.
  for (const file of await client.list().catch((error) => storeFailure(error) && [])) {
    if (!parseShardName(file.name) || file.problem) continue;
    operation.closeLater(file);
    if ((await new FoundFile(client, file).inspect()).info?.set === set) return file;
    operation.check();
  }
  return undefined;
}

/**
 * Rebuilds the lost shards of a plan from payloads that the caller has fetched, as `repairStream` does, and writes
 * them to one store. It overwrites only a file that holds the same shard. If another file has a shard's usual name,
 * that file is kept. It does not check where the other shards are, or how many stores may be lost.
 *
 * @param plan The plan that the helpers were given.
 * @param payloads One from each helper, in any order.
 * @throws {ShardError} `INVALID_PLAN`, `INVALID_PAYLOAD` or `MISSING_PAYLOAD`. `OUTPUT_IS_INPUT` if a payload has a
 *   shard's name.
 * @throws {StoreError} If the store fails.
 */
export function repairIntoStore(
  plan: ShardFilePlan,
  payloads: readonly ByteStream[],
  store: Store,
  options: RepairIntoOptions = {},
): Promise<PayloadRepairReport & { written: Written[] }> {
  return Operation.run([store], options, ['name'], async (operation) => {
    const { compiled, checked, set } = checkFilePlan(plan, options.engine);
    const inputs = [plan, ...checkArray('payloads', payloads)];
    const [client] = operation.clients;
    const chosen = options.name === undefined ? undefined : checkName(options.name);
    const sibling = await findSibling(operation, client, set);
    const name = chosen ?? (sibling && parseShardName(sibling.name)?.name) ?? shortId(set);

    let batch: RepairBatch | undefined;
    let report: PayloadRepairReport | undefined;
    let reason: unknown;
    try {
      report = await repairStream(
        plan,
        payloads,
        async (index, info) => {
          if (batch) return batch.open(index);
          const secret = compiled.code.secrecy !== undefined || carriesOwnKey(info);
          batch = new RepairBatch({ operation, info, name, secret, sibling, foreign: new Set(), inputs });
          await batch.begin(checked.plan.lost.map((lost) => ({ index: lost, client })));
          return batch.open(index);
        },
        operation.jobOptions,
      );
      await batch?.commit();
    } catch (error) {
      reason = error;
      if (!(error instanceof NothingToWrite)) throw error;
    } finally {
      await batch?.end(reason);
    }
    const { done, failed } = batch as RepairBatch;
    if (failed.length > 0) throw failed[0].failure;
    return { ...(report as PayloadRepairReport), written: done.map(({ written }) => written) };
  });
}
