import { basename } from 'node:path';
import { fileFacts } from '../../node/disk-files.js';
import { ifPossible } from '../../node/files/file-error.js';
import { isForbidden, namesDirectory } from '../../node/files/paths.js';
import { PRIVATE, statOutput } from '../../node/files/status.js';
import { type ChosenSet, decodeFromStores } from '../../stores/index.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { EXIT, Failure, refusedValue, usageError } from '../errors.js';
import { findings, gapLines } from '../findings.js';
import { ENGINE_FLAG, FORCE_FLAG, SET_FLAG, storesOptions, TIMEOUT_FLAG } from '../flags.js';
import { inputStats } from '../inputs.js';
import { placesToRead, STORES_FLAG, usingStores } from '../places.js';
import { openOutput, outputName, type SingleOutput } from '../single-output.js';
import { size } from '../text.js';
import { THREADS_FLAG, threadsFlag } from '../threads-flag.js';

/** The user did not choose this name, so it only ever stands for a new file in the current directory. */
function defaultOutput({ name }: ChosenSet): string {
  if (
    name === undefined ||
    name !== basename(name) ||
    name.includes('\0') ||
    namesDirectory(name) ||
    isForbidden(`./${name}`)
  ) {
    throw usageError("missing -o FILE, as the shards' names do not give one; - is standard output");
  }
  const path = name === '-' ? './-' : name;
  if (!statOutput(path)) return path;
  const message = `${path} exists; choose another name with -o, or replace it with -o and --force`;
  throw new Failure(EXIT.usage, 'OUTPUT_EXISTS', message, { path });
}

function destinationFor(given: Arguments, set: ChosenSet): SingleOutput {
  const named = [...given.operands, ...given.texts('stores')].flatMap(
    (path) => ifPossible(() => inputStats(path)) ?? [],
  );
  return {
    path: given.text('output') ?? defaultOutput(set),
    force: given.has('force') && given.has('output'),
    inputs: [...named, ...[...set.files, ...set.others].flatMap((file) => fileFacts(file).stats ?? [])],
    mode: ((set.files.find(({ mode }) => mode !== undefined)?.mode ?? 0o666) & 0o666) | PRIVATE,
    secret: set.secret,
  };
}

async function run(given: Arguments): Promise<Outcome> {
  const [offset, length] = [given.integer('offset'), given.integer('length')];
  if (!given.has('output'))
    given.refuse(['offset', 'length'], "needs -o FILE, as a part must not take the whole file's name");
  const options = {
    ...storesOptions(given, 'Decoding'),
    set: given.text('set'),
    threads: threadsFlag(given),
    offset,
    length,
    partial: given.has('partial'),
  };
  const places = await placesToRead(given);
  let path = '';
  const open = (set: ChosenSet) => {
    const destination = destinationFor(given, set);
    path = destination.path;
    return openOutput(destination);
  };
  const report = await usingStores(places, (signal) =>
    decodeFromStores(places, open, { ...options, signal }),
  ).catch(refusedValue);
  return {
    status: report.gaps?.length ? EXIT.partial : EXIT.fine,
    report: { ...report, output: path },
    warnings: [...findings(report), ...gapLines(report)],
    summary: [`Decoded ${size(length ?? report.byteLength - (offset ?? 0))} to ${outputName(path)}.`],
  };
}

export const decode: Command = {
  purpose: 'get the file back from enough of its shards',
  usage: ['decode SHARD|STORE... [-o FILE] [options]'],
  description: `Recovers the original from shards given in any order and under any names. Damage is
named and worked around, other files are skipped, and slow or dead stores are not waited
for. The result is checked against a digest of the original. Only what is needed is read:
use verify to check every shard.

Without -o, NAME.00.shard and its set give NAME in the current directory, if that is free.`,
  flags: {
    output: { short: 'o', value: 'FILE', help: 'where the data goes; - is standard output' },
    force: { ...FORCE_FLAG, help: 'replace the file that -o names' },
    offset: { value: 'N', help: 'start at this byte of the data' },
    length: { value: 'N', help: 'only this many bytes (default: all the rest)' },
    partial: { help: 'write zeros where data is lost, list those gaps, and exit with 5' },
    set: SET_FLAG,
    stores: STORES_FLAG,
    timeout: TIMEOUT_FLAG,
    engine: ENGINE_FLAG,
    threads: THREADS_FLAG,
  },
  examples: [
    'shardmend decode shards',
    'shardmend decode /mnt/a /mnt/b ssh://nas/srv/shards s3://bucket/shards -o restored.tar',
    'shardmend decode /mnt/*/photos.tar.*.shard -o - | tar x',
  ],
  run,
};
