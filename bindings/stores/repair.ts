import type { DisclosureOptions } from '../codec/compiled-code.js';
import { ShardError } from '../errors.js';
import { carriesOwnKey } from '../format/info.js';
import { ascending, listIndices } from '../lists.js';
import { plainBytes } from '../shards/rebuild.js';
import {
  checkRepairMode,
  type RepairMode,
  type RepairModeOptions,
  startRepair,
} from '../shards/repair-start.js';
import type { SetReport } from '../shards/reports.js';
import type { Scan } from '../shards/scan.js';
import { checkFlag } from '../validate.js';
import { type StoreClient, storeFailure } from './client.js';
import { Examination } from './finding/examination.js';
import { type FoundSet, findSet, type SetOptions } from './finding/found-set.js';
import { indicesIn } from './finding/stored-set.js';
import { checkName, shortId } from './names.js';
import { checkStore, Operation, type Places, type StoresOptions } from './operation.js';
import { heldBy, storesToDecryptField, withSpread } from './placement/spread.js';
import { Disclosure } from './repair/disclosure.js';
import { refuseDoubtfulSide, refusePlantedSet, storesWithEnoughFiles } from './repair/distrust.js';
import { RepairRunner } from './repair/runner.js';
import { type TargetRules, Targets } from './repair/targets.js';
import type { StoresRepairReport } from './reports.js';
import type { Store } from './store.js';

export const REPAIR_KEYS = ['scan', 'partial', 'allowDisclosure', 'output'];

/** The options of `repairStores`. */
export interface StoresRepairOptions extends StoresOptions, SetOptions, DisclosureOptions, RepairModeOptions {
  /** Put the rebuilt shards in this store, and leave damaged files alone. */
  output?: Store;
  /** What to call new files. Default: as the other shards, or else the start of the set's id. */
  name?: string;
}

interface RepairSettings extends Omit<TargetRules, 'name' | 'kept'>, RepairMode {
  readonly name: string | undefined;
}

export function checkRepairOptions(operation: Operation, options: StoresRepairOptions): RepairSettings {
  const { output, name } = options;
  return {
    ...checkRepairMode(options),
    allowDisclosure: checkFlag('allowDisclosure', options.allowDisclosure),
    output: output === undefined ? output : operation.clientFor(checkStore('output', output)),
    name: name === undefined ? name : checkName(name),
  };
}

/**
 * Checks every file, in its store where that is possible. If too few files are intact to tell what survives, there
 * is no result. That is then left to the rebuilding, which reads them anyway, unless `partial` needs to know first.
 */
async function scanForDamage(
  examination: Examination,
  disclosure: Disclosure,
  partial: boolean,
  done: (dataEnd: number) => void,
): Promise<Scan | undefined> {
  disclosure.admit(
    indicesIn(examination.filesToFetch),
    'looking for damage in stores that cannot do so themselves',
  );
  const scan = await examination.scan(done, partial);
  if (scan || !(partial || examination.shards.ledger.hasSuspectStripes)) return scan;
  disclosure.admit(indicesIn(examination.found.files), 'finding out what is lost');
  return examination.scanHere(() => {}, partial);
}

function nowhereToWrite({ operation, code, info }: FoundSet, shards: readonly number[]): ShardError {
  const which = `shard ${listIndices(shards)}`;
  const someWritable = operation.clients.some(({ writable, absent }) => writable && !absent);
  if (carriesOwnKey(info) && someWritable) {
    const message = `any store that took ${which} would hold ${code.k} shards, and could decrypt the data; add a store`;
    return new ShardError('UNSAFE_PLACEMENT', message, { lost: shards });
  }
  if (code.secrecy && someWritable) {
    const message = `any store that took ${which} would hold more than ${code.secrecy.privacy} shares, and learn about the secret; add a store, or else allowDisclosure permits it`;
    return new ShardError('WOULD_DISCLOSE_SECRET', message, { lost: shards, privacy: code.secrecy.privacy });
  }
  return new ShardError(
    'UNUSABLE_OUTPUT',
    `none of these stores can take ${which}; add a store that can, or name one with \`output\``,
    { shards },
  );
}

/** Throws if damaged files have been left in the `withheld` stores, which only the user can put right. */
function refuseToReplace(
  { files, code, info }: FoundSet,
  report: SetReport,
  withheld: readonly StoreClient[],
): void {
  const left = report.sources.flatMap(({ source, status }) =>
    status === 'damaged' && withheld.includes(files[source].client) ? files[source].path : [],
  );
  if (left.length === 0) return;
  if (code.secrecy && !info.encrypted) {
    const { privacy } = code.secrecy;
    const message = `a store would hold more than ${privacy} shares if its damaged files were repaired; delete ${left.join(', ')}, or else allowDisclosure permits it`;
    throw new ShardError('WOULD_DISCLOSE_SECRET', message, { files: left, privacy });
  }
  const message = `a store with files for ${code.k} shards could decrypt the data if they were repaired; delete ${left.join(', ')}`;
  throw new ShardError('UNSAFE_PLACEMENT', message, { files: left });
}

async function repair(found: FoundSet, settings: RepairSettings): Promise<StoresRepairReport> {
  refusePlantedSet(found);
  const examination = await Examination.open(found, { forRepair: true });
  const { shards } = examination;
  const { partial, output } = settings;
  const disclosure = new Disclosure(found, settings.allowDisclosure);
  const { scan, done } = await startRepair(shards, settings, found.operation.jobOptions.onProgress, (done) =>
    scanForDamage(examination, disclosure, partial, done),
  );
  const incomplete = scan?.problem !== undefined;

  const name = settings.name ?? found.name ?? shortId(found.info.set);
  const before = examination.report();
  refuseDoubtfulSide(examination, before);
  const targets = new Targets(found, before, {
    ...settings,
    name,
    kept: output ? undefined : scan?.irreplaceable,
  });
  const withheld = storesWithEnoughFiles(found, before, settings.allowDisclosure);
  for (const client of withheld) targets.exclude(client);
  const runner = new RepairRunner(examination, targets, disclosure, name, incomplete);
  await runner.run(done);
  done(shards.length);

  const { written, failed } = runner;
  const unplaced = targets.lacking();
  if (written.length === 0 && failed.length > 0) throw failed[0].failure;
  if (written.length === 0 && unplaced.length > 0) throw nowhereToWrite(found, unplaced);
  if (written.length === 0 && !output) refuseToReplace(found, before, withheld);
  // The set is whole, so the next `encode` must not take it for one that it may replace.
  await found.operation.atEachStore(found.inventory.survey.markersOf(found.info.set), ({ client, name }) =>
    client.remove(name).catch(storeFailure),
  );
  const repaired = ascending(new Set(written.filter(({ copy }) => !copy).map(({ index }) => index)));
  const { aliases } = targets;
  const held = heldBy(found.members);
  const privacyBefore = storesToDecryptField(found.code, before, held, aliases);
  // A file of a partial repair is not an intact shard, so it lets no more stores be lost. It does help to decrypt.
  const privacy = storesToDecryptField(found.code, before, [...held, ...targets.written], aliases);
  const lessProtected = (privacy.storesToDecrypt ?? Infinity) < (privacyBefore.storesToDecrypt ?? Infinity);
  return {
    ...withSpread(found, examination.report(), incomplete ? [] : targets.written, aliases),
    ...privacy,
    ...(lessProtected && { lessProtected }),
    ...(partial && { gaps: scan?.gaps }),
    repaired,
    methods: [...runner.methods],
    repairBytesRead: examination.bytesRead - before.bytesRead,
    plainBytesRead: written.length > 0 ? plainBytes(shards) : 0,
    written,
    failed: failed.map(({ target, path, failure }) => ({
      index: target.index,
      path,
      message: failure.message,
    })),
    unplaced,
  };
}

export function repairSet(found: FoundSet, settings: RepairSettings): Promise<StoresRepairReport> {
  return repair(found, settings).catch((error) => Promise.reject(found.explain(error)));
}

/**
 * Rebuilds a set's missing and damaged shards, moving as little data as the code and the stores allow. A missing
 * shard goes to the reachable store with fewest shards. Intact shards are copied where that lets more stores be lost.
 * It deletes no shard, and overwrites only files that it has seen to be damaged. New files are not read back.
 *
 * @param stores The stores to search and to write to. A directory that does not exist is not created.
 * @returns A report, if any shard was written or none was needed. The repair is complete only if the report's
 *   `failed` and `unplaced` are empty.
 * @throws {ShardError} As `decodeFromStores` does, if no set can be chosen or the data is lost. `MIXED_SETS` for a
 *   superseded set. `WOULD_DISCLOSE_SECRET` unless `allowDisclosure` is set. `UNUSABLE_OUTPUT` if no store is writable.
 *   For an encrypted set, `UNSAFE_PLACEMENT` if one store could then decrypt it, and `DIGEST_MISMATCH` if its files
 *   contradict each other and too few stores agree.
 * @throws {StoreError} If no store can be read, or every write fails.
 * @example
 * ```js
 * import { directoryStore } from 'shardmend/node';
 * import { encodeToStores, repairStores } from 'shardmend/stores';
 *
 * const stores = ['a', 'b', 'c'].map(directoryStore);
 * await encodeToStores(new Blob(['notes']), stores, { code: 'rs', n: 3, k: 2 }, { name: 'notes' });
 * await stores[1].remove('notes.1.shard');
 * console.log((await repairStores(stores)).repaired); // [1]
 * ```
 */
export function repairStores(stores: Places, options: StoresRepairOptions = {}): Promise<StoresRepairReport> {
  return Operation.run(stores, options, ['set', 'name', ...REPAIR_KEYS], async (operation) => {
    const settings = checkRepairOptions(operation, options);
    const found = await findSet(operation, options.set);
    const { supersededBy } = found.versions;
    if (supersededBy === undefined) return repairSet(found, settings);
    // A rebuilt old set could outnumber the newest one while that one's stores are away.
    const message = `this set is not repaired, as set ${shortId(supersededBy)} has superseded it; to go back to it, remove that set first`;
    throw new ShardError('MIXED_SETS', message, { set: found.info.set, supersededBy });
  });
}
