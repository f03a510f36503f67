import { isForbidden, namesDirectory } from '../../node/files/paths.js';
import { occupantOf, PRIVATE, permissions } from '../../node/files/status.js';
import { threadRunner } from '../../node/threads.js';
import { joinWithThreads } from '../../shards/join.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { type ChosenSet, chooseSet, explainShortfall, findings, nameOfSet } from '../chosen-set.js';
import { EXIT, Failure, usageError } from '../errors.js';
import { ENGINE_FLAG, FORCE_FLAG, SET_FLAG, streamOptions } from '../flags.js';
import { outputName, writeOutput } from '../single-output.js';
import { size } from '../text.js';
import { THREADS_FLAG, threadsFlag } from '../threads-flag.js';

/** The user did not choose this name, so it only ever stands for a new file in the current directory. */
function defaultOutput({ members }: ChosenSet): string {
  const name = nameOfSet(members);
  if (name === undefined || namesDirectory(name) || isForbidden(`./${name}`)) {
    throw usageError("missing -o FILE, as the shards' names do not give one; - is standard output");
  }
  const path = name === '-' ? './-' : name;
  if (!occupantOf(path)) return path;
  const message = `${path} exists; choose another name with -o, or replace it with -o and --force`;
  throw new Failure(EXIT.usage, 'OUTPUT_EXISTS', message, { path });
}

async function run(given: Arguments): Promise<Outcome> {
  given.someOperands('SHARD or DIR');
  const options = streamOptions(given, 'Decoding');
  const threads = threadsFlag(given);
  const set = await chooseSet(given);
  const path = given.text('output') ?? defaultOutput(set);
  const destination = {
    path,
    force: given.has('force') && given.has('output'),
    inputs: set.inputs,
    mode: (permissions(set.members[0].source.stats) & 0o666) | PRIVATE,
    secret: set.files.some(({ info }) => info?.spec.code === 'ramp'),
  };
  const named = set.files.every((file) => file.path !== undefined);
  const report = await writeOutput(destination, (sink, file) => {
    const runThreads = file && named ? threadRunner('decode', threads, set.sources, [file]) : undefined;
    return joinWithThreads(runThreads, set.sources, sink, options);
  }).catch((error) => explainShortfall(set, error));
  return {
    report: { ...report, skipped: set.skipped, output: path },
    warnings: findings(report, set),
    summary: [`Decoded ${size(report.byteLength)} to ${outputName(path)}.`],
  };
}

export const decode: Command = {
  purpose: 'get the file back from enough of its shards',
  usage: ['decode SHARD|DIR... [-o FILE] [options]'],
  description: `Recovers the original from shards given in any order and under any names. Damage is
named and worked around, and other files are skipped. The result is checked against a
digest of the original. Only what is needed is read: use verify to check every shard.

Without -o, NAME.00.shard and its set give NAME in the current directory, if that is free.`,
  flags: {
    output: { short: 'o', value: 'FILE', help: 'where the data goes; - is standard output' },
    force: { ...FORCE_FLAG, help: 'replace the file that -o names' },
    set: SET_FLAG,
    engine: ENGINE_FLAG,
    threads: THREADS_FLAG,
  },
  examples: [
    'shardmend decode shards',
    'shardmend decode shards -o restored.tar',
    'shardmend decode /mnt/*/photos.tar.*.shard -o - | tar x',
  ],
  run,
};
