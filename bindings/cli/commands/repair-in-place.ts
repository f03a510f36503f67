import { basename, dirname, resolve } from 'node:path';
import { type RepairReport, repairShards } from '../../index.js';
import { sum, without } from '../../lists.js';
import { inside } from '../../node/files/paths.js';
import type { Arguments, Outcome } from '../arguments.js';
import { type ChosenSet, chooseSet, explainShortfall, findings, nameOfSet } from '../chosen-set.js';
import { usageError } from '../errors.js';
import { streamOptions } from '../flags.js';
import { mostCommon, nameFlag, shardFileName } from '../names.js';
import { checkDirectory, Outputs } from '../outputs.js';
import { RebuiltShards, writtenLines } from '../rebuilt-shards.js';
import type { ShardFile } from '../shard-files.js';
import { count, shardList, size } from '../text.js';

/**
 * Chooses a directory for each missing shard: of those named, the one with the fewest shards, so that
 * a set spread over disks stays spread. If shard files were named, the one that holds most of them.
 */
function directoryChooser({ members, directories }: ChosenSet): () => string {
  const homes = members.flatMap(({ path }) => (path === undefined ? [] : dirname(path)));
  const resolved = homes.map((home) => resolve(home));
  const loads = directories
    .map((directory) => resolve(directory))
    .map((at) => resolved.filter((h) => h === at).length);
  // Among named files, a directory may be just something that the glob matched.
  const usable = sum(loads) >= homes.length ? directories : [];
  return () => {
    if (usable.length > 0) {
      const emptiest = loads.indexOf(Math.min(...loads));
      loads[emptiest]++;
      return usable[emptiest];
    }
    const home = mostCommon(homes);
    if (home === undefined) throw usageError('these shards are in no directory, so -o DIR is needed');
    return home;
  };
}

/** A file that is larger than a shard, and not named as one, may be an archive that holds more. */
function isReplaceable({ path, source }: ShardFile, { members }: ChosenSet): boolean {
  if (path === undefined) return false;
  return path.endsWith('.shard') || members.some(({ info }) => source.size <= (info?.fileSize ?? 0));
}

function conclusion(report: RepairReport, scanned: boolean): string[] {
  const { repaired, methods, repairBytesRead, plainBytesRead, bytesRead, n } = report;
  if (repaired.length === 0) {
    return [
      `Nothing to repair: all ${n} shards are ${scanned ? 'intact' : 'there (their contents were not checked)'}.`,
    ];
  }
  const how = methods.length > 0 ? `method: ${methods.join(', ')}` : 'no stripe was damaged';
  return [
    `Repaired ${count(repaired.length, 'shard')} (${how}).`,
    `Rebuilding read ${size(repairBytesRead)}; plain decoding would read ${size(plainBytesRead)}.`,
    ...(scanned
      ? [`The scan for damage read ${size(bytesRead - repairBytesRead)}; --no-scan skips it.`]
      : []),
  ];
}

/** Damage that comes to light only while other shards are being rebuilt. */
function unrepaired({ damaged, repaired }: RepairReport): string[] {
  const left = without(damaged, repaired);
  if (left.length === 0) return [];
  return [
    `Damage was met in ${shardList(left)} and is not repaired. Run "shardmend repair" again, without --no-scan.`,
  ];
}

export async function repairInPlace(given: Arguments): Promise<Outcome> {
  const directory = given.text('output');
  if (directory === '-') throw usageError('-o must be a directory, except with --plan');
  if (directory !== undefined) checkDirectory(directory);
  const options = { ...streamOptions(given, 'Repairing'), scan: !given.has('no-scan') };
  const chosenName = nameFlag(given);
  const set = await chooseSet(given);
  const name = chosenName ?? nameOfSet(set.members) ?? set.info.set.slice(0, 8);
  const nextDirectory = directoryChooser(set);

  const files = set.files.filter((file) => isReplaceable(file, set));

  return Outputs.during(async (outputs) => {
    const sibling = set.members.find(({ path }) => path !== undefined)?.source.stats;
    const rebuilt = new RebuiltShards(outputs, set.info.spec.code, sibling);
    const openSink = (index: number) => {
      const fileName = shardFileName(name, index, set.info.n);
      if (directory !== undefined) return rebuilt.open(index, inside(directory, fileName));
      const holder = files.find(({ info }) => info?.index === index && info.set === set.info.set);
      const remnant = files.find(({ path, info }) => !info && basename(path as string) === fileName);
      const path = (holder ?? remnant)?.path ?? inside(nextDirectory(), fileName);
      return rebuilt.open(index, path, holder?.source.stats);
    };
    const report = await repairShards(set.sources, openSink, options).catch((error) =>
      explainShortfall(set, error),
    );
    const damagedFiles = (wanted: number) =>
      report.sources
        .filter(({ status, index }) => status === 'damaged' && index === wanted)
        .map(({ source }) => set.files[source])
        .flatMap((file) => (isReplaceable(file, set) ? (file.path as string) : []));
    const written = await rebuilt.commit(report.set, directory === undefined ? damagedFiles : undefined);
    return {
      report: { ...report, skipped: set.skipped, written },
      warnings: unrepaired(report),
      summary: [...findings(report, set), ...writtenLines(written), ...conclusion(report, options.scan)],
    };
  });
}
