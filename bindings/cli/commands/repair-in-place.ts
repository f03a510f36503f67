import { without } from '../../lists.js';
import { repairAllSets, repairStores, type StoresRepairReport } from '../../stores/index.js';
import { allSetsOutcome, wantsAll } from '../all-sets.js';
import type { Arguments, Outcome } from '../arguments.js';
import { EXIT, offerAll, usageError } from '../errors.js';
import { findings, gapLines, trafficLines, versionWarnings, writtenLines } from '../findings.js';
import { storesOptions } from '../flags.js';
import { nameFlag } from '../names.js';
import { placesToRead, storesToWrite, usingStores } from '../places.js';
import { survivalLines, survivalWarnings } from '../spread.js';
import { count, shardList, shortened, size } from '../text.js';

const SECRET_MAY_SURVIVE =
  'More of the secret may survive than of its shares: try "shardmend decode --partial".';

function conclusion(report: StoresRepairReport, scanned: boolean): string[] {
  const { repaired, written, methods, repairBytesRead, plainBytesRead, bytesRead, n, traffic } = report;
  const state = scanned ? 'intact' : 'there (their contents were not checked)';
  if (written.length === 0 && report.gaps?.length) return ['Nothing could be repaired.'];
  if (written.length === 0) return [`Nothing to repair: all ${n} shards are ${state}.`];
  const copies = written.filter(({ copy }) => copy).length;
  const noMethod = report.gaps?.length ? 'no stripe could be rebuilt' : 'no stripe was damaged';
  const how = methods.length > 0 ? `method: ${methods.join(', ')}` : noMethod;
  const [verb, pastTense] = traffic.requests > 0 ? ['fetch', 'fetched'] : ['read', 'read'];
  return [
    ...(repaired.length > 0
      ? [
          `${report.gaps?.length ? 'Partly repaired' : 'Repaired'} ${count(repaired.length, 'shard')} (${how}).`,
        ]
      : []),
    ...(copies > 0 ? [`Copied ${count(copies, 'shard')}, so that more stores may be lost.`] : []),
    `Rebuilding ${pastTense} ${size(repairBytesRead)}; plain decoding would ${verb} ${size(plainBytesRead)}.`,
    ...(scanned
      ? [`The scan for damage read ${size(bytesRead - repairBytesRead)} here; --no-scan skips it.`]
      : []),
    ...trafficLines(report),
  ];
}

/** Warnings about the shards that the repair left missing or damaged. */
function leftUndone(
  { damaged, repaired, failed, unplaced, gaps }: StoresRepairReport,
  scanned: boolean,
): string[] {
  const left = without(damaged, [...repaired, ...unplaced, ...failed.map(({ index }) => index)]);
  const kept = gaps?.length ? left : [];
  // Without the scan, damage is found only while other shards are being rebuilt, which is too late to repair it.
  const met = scanned ? [] : left;
  return [
    ...shortened(failed.map(({ index, message }) => `Could not write shard ${index} to ${message}`)),
    ...(unplaced.length > 0 ? [`No store would take ${shardList(unplaced)}.`] : []),
    ...(kept.length > 0
      ? [
          `Left ${shardList(kept)} alone, as a rebuilt file might hold less of what is lost; -o writes elsewhere.`,
        ]
      : []),
    ...(met.length > 0
      ? [
          `Damage was found in ${shardList(met)} and is not repaired. Run "shardmend repair" again, without --no-scan.`,
        ]
      : []),
  ];
}

function absentDirectories({ stores, storesSurvived, storesSurvivedAtBest }: StoresRepairReport): string[] {
  const absent = stores.filter(({ problem, shards }) => problem?.code === 'NOT_FOUND' && shards.length === 0);
  if (absent.length === 0 || storesSurvived >= storesSurvivedAtBest) return [];
  return [
    `${absent[0].name} does not exist, so it is taken for a store that is away. To have it filled, create it first.`,
  ];
}

function lostPrivacy({ lessProtected, storesToDecrypt }: StoresRepairReport): string[] {
  if (!(lessProtected && storesToDecrypt)) return [];
  return [
    `Warning: it now takes only ${count(storesToDecrypt, 'store')} to decrypt this set, which is fewer than before the repair. When all the stores are back, run "shardmend reshape" to spread it again.`,
  ];
}

function outcomeOf(report: StoresRepairReport, scanned: boolean, skipped = report.skipped): Outcome {
  const status = report.failed.length + report.unplaced.length > 0 ? EXIT.io : EXIT.fine;
  return {
    status: report.gaps?.length ? EXIT.partial : status,
    report,
    warnings: [
      ...versionWarnings(report),
      ...gapLines(report),
      ...(report.gaps?.length && report.spec.code === 'ramp' ? [SECRET_MAY_SURVIVE] : []),
      ...leftUndone(report, scanned),
      ...survivalWarnings(report),
      ...lostPrivacy(report),
      ...absentDirectories(report),
    ],
    summary: [
      ...findings(report, skipped),
      ...writtenLines(report.written),
      ...conclusion(report, scanned),
      ...survivalLines(report),
    ],
  };
}

export async function repairInPlace(given: Arguments): Promise<Outcome> {
  if (given.text('output') === '-') throw usageError('-o must be a directory, except with --plan');
  const [output] = await storesToWrite(given.texts('output'));
  const scan = !given.has('no-scan');
  if (!scan) given.refuse(['partial'], 'needs the scan, to learn which stripes are lost');
  const options = {
    ...storesOptions(given, 'Repairing'),
    scan,
    partial: given.has('partial'),
    output,
    allowDisclosure: given.has('allow-disclosure'),
  };
  const all = wantsAll(given);
  const name = nameFlag(given);
  const places = await placesToRead(given);
  return usingStores([...places, output], async (signal) => {
    if (all)
      return allSetsOutcome<StoresRepairReport>(
        given,
        (hooks) => repairAllSets(places, { ...options, ...hooks, signal }),
        (one) => outcomeOf(one, scan, []),
      );
    const report = await repairStores(places, { ...options, signal, name, set: given.text('set') }).catch(
      offerAll,
    );
    return outcomeOf(report, scan);
  });
}
