import { dirname } from 'node:path';
import { hasShardExtension } from '../../format/file-names.js';
import { fileFacts } from '../../node/disk-files.js';
import { ifPossible } from '../../node/files/file-error.js';
import { joinPath, realPath } from '../../node/files/paths.js';
import { statOutput } from '../../node/files/status.js';
import {
  directorySinks,
  fileNameFor,
  isPlainFileName,
  modeForData,
} from '../../node/stores/directory-sinks.js';
import { checkDirectory } from '../../node/stores/directory-writer.js';
import {
  type ChosenSet,
  type DecodeOptions,
  decodeAllSets,
  decodeFromStores,
  type Leftovers,
  type StoresReport,
} from '../../stores/index.js';
import { ALL_FLAG, allSetsOutcome, wantsAll } from '../all-sets.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { EXIT, Failure, refusedValue, usageError } from '../errors.js';
import { findings, gapLines, versionWarnings } from '../findings.js';
import { ENGINE_FLAG, FORCE_FLAG, SET_FLAG, storesOptions, TIMEOUT_FLAG } from '../flags.js';
import { inputStats } from '../inputs.js';
import { KEY_FILE_FLAG, keyFromFile } from '../key-file.js';
import { refuseOddDirectory } from '../outputs.js';
import { placesToRead, STORES_FLAG, usingStores } from '../places.js';
import { openOutput, outputName, type SingleOutput } from '../single-output.js';
import { nameList, size } from '../text.js';
import { THREADS_FLAG, threadsFlag } from '../threads-flag.js';

/** The stores chose this name, not the user, so it only ever stands for a new file in the current directory. */
function defaultOutput({ name }: ChosenSet): string {
  if (name === undefined || !isPlainFileName(name)) {
    throw usageError("missing -o FILE, as the shards' names do not give one; - is standard output");
  }
  const path = name === '-' ? './-' : name;
  if (!statOutput(path)) return path;
  const message = `${path} exists; choose another name with -o, or replace it with -o and --force`;
  throw new Failure(EXIT.usage, 'OUTPUT_EXISTS', message, { path });
}

function destinationFor(given: Arguments, set: ChosenSet, storeNames: readonly string[]): SingleOutput {
  const path = given.text('output') ?? defaultOutput(set);
  // With --set, the shards of other sets are not looked at, so they are not among `set.others`.
  const target = realPath(path);
  const isOtherShard =
    hasShardExtension(target) && storeNames.some((name) => realPath(name) === dirname(target));
  const named = [
    ...given.operands,
    ...given.texts('stores'),
    ...given.texts('key-file'),
    ...(isOtherShard ? [path] : []),
  ];
  return {
    path,
    force: given.has('force') && given.has('output'),
    inputs: [
      ...named.flatMap((input) => ifPossible(() => inputStats(input)) ?? []),
      ...[...set.files, ...set.others].flatMap((file) => fileFacts(file).stats ?? []),
    ],
    mode: modeForData(set),
    secret: set.secret,
  };
}

function outcomeOf(report: StoresReport, path: string, bytes: number, skipped = report.skipped): Outcome {
  return {
    status: report.gaps?.length ? EXIT.partial : EXIT.fine,
    report: { ...report, output: path },
    warnings: [...findings(report, skipped), ...gapLines(report), ...versionWarnings(report)],
    summary: [
      `${report.encrypted && !report.gaps?.length ? 'Decrypted' : 'Decoded'} ${size(bytes)} to ${outputName(path)}.`,
    ],
  };
}

async function decodeOne(given: Arguments, options: DecodeOptions): Promise<Outcome> {
  const [offset, length] = [given.integer('offset'), given.integer('length')];
  if (!given.has('output'))
    given.refuse(
      ['offset', 'length'],
      "needs -o FILE, so that a part is not saved under the whole file's name",
    );
  const places = await placesToRead(given);
  const storeNames = places.flatMap((place) => ('name' in place && place.local ? place.name : []));
  let path = '';
  const open = (set: ChosenSet) => {
    const destination = destinationFor(given, set, storeNames);
    path = destination.path;
    return openOutput(destination);
  };
  const report = await usingStores(places, (signal) =>
    decodeFromStores(places, open, { ...options, set: given.text('set'), offset, length, signal }),
  ).catch(refusedValue);
  return outcomeOf(report, path, length ?? report.byteLength - (offset ?? 0));
}

/**
 * A store that is away does not change the exit status if the other stores' sets lack shards, as it then seems to
 * hold those. But it may hold whole sets too, which are then missing from the output.
 */
function unseenSetsWarnings(storeNames: readonly string[], { skipped, unchecked }: Leftovers): string[] {
  const isAmong = (entries: readonly { name?: string }[], store: string): boolean =>
    entries.some(({ name }) => name === store);
  const away = storeNames.filter((store) => isAmong(skipped, store) && !isAmong(unchecked, store));
  if (away.length === 0) return [];
  return [
    `Warning: ${nameList(away)} could not be listed. Any set that is stored only there was not decoded.`,
  ];
}

async function decodeAll(given: Arguments, options: DecodeOptions): Promise<Outcome> {
  given.refuse(['offset', 'length'], 'does not apply with --all');
  const directory = given.required('output', '-o DIR, the directory for the files');
  if (directory === '-') throw usageError('-o must be a directory with --all');
  refuseOddDirectory(directory);
  checkDirectory(directory);
  const sinks = directorySinks(directory, { overwrite: given.has('force') });
  const places = await placesToRead(given);
  const outcome = await allSetsOutcome<StoresReport>(
    given,
    (hooks) =>
      usingStores(places, (signal) => decodeAllSets(places, sinks, { ...options, ...hooks, signal })),
    (report) =>
      outcomeOf(report, joinPath(directory, fileNameFor(report.name, report.set)), report.byteLength, []),
  );
  const storeNames = places.flatMap((place) => ('name' in place ? place.name : []));
  const unseen = unseenSetsWarnings(storeNames, outcome.report as Leftovers);
  return { ...outcome, warnings: [...(outcome.warnings ?? []), ...unseen] };
}

async function run(given: Arguments): Promise<Outcome> {
  const options = {
    ...storesOptions(given, 'Decoding'),
    threads: threadsFlag(given),
    partial: given.has('partial'),
    key: await keyFromFile(given),
  };
  return wantsAll(given) ? decodeAll(given, options) : decodeOne(given, options);
}

export const decode: Command = {
  purpose: 'restore a file from its shards',
  usage: ['decode SHARD|STORE... [-o FILE] [options]', 'decode STORE... --all -o DIR [options]'],
  description: `Recovers the original from shards given in any order and under any names. Damage is
named and worked around, and other files are skipped. The result is checked against a digest
of the original. Only what is needed is read: use verify to check every shard.

A name means its newest set. A slow or dead store is waited for only if the others have too
few shards, or if it may hold a newer set.

Without -o, NAME.00.shard and its set give NAME in the current directory, if that is free.
With --all, every set gives NAME in DIR.`,
  flags: {
    output: { short: 'o', value: 'FILE', help: 'where the data goes; - is standard output' },
    force: { ...FORCE_FLAG, help: 'replace the file that -o names, or with --all the files in it' },
    offset: { value: 'N', help: 'start at this byte of the data' },
    length: { value: 'N', help: 'decode only this many bytes (default: all the rest)' },
    partial: { help: 'write zeros where data is lost, list those gaps, and exit with 5' },
    'key-file': KEY_FILE_FLAG,
    set: SET_FLAG,
    all: ALL_FLAG,
    stores: STORES_FLAG,
    timeout: TIMEOUT_FLAG,
    engine: ENGINE_FLAG,
    threads: THREADS_FLAG,
  },
  examples: [
    'shardmend decode shards',
    'shardmend decode /mnt/a /mnt/b ssh://nas/srv/shards s3://bucket/shards -o restored.tar',
    'shardmend decode /mnt/*/photos.tar.*.shard -o - | tar x',
    'shardmend decode --stores stores.txt --all -o restored',
  ],
  run,
};
