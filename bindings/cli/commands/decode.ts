import { permissions } from '../../node/files/status.js';
import { threadRunner } from '../../node/threads.js';
import { joinWithThreads } from '../../shards/join.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { chooseSet, explainShortfall, findings } from '../chosen-set.js';
import { ENGINE_FLAG, FORCE_FLAG, SET_FLAG, streamOptions } from '../flags.js';
import { outputName, PRIVATE, writeOutput } from '../single-output.js';
import { size } from '../text.js';
import { THREADS_FLAG, threadsFlag } from '../threads-flag.js';

async function run(given: Arguments): Promise<Outcome> {
  given.someOperands('SHARD or DIR');
  const path = given.required('output', '-o FILE; - is standard output');
  const options = streamOptions(given, 'Decoding');
  const threads = threadsFlag(given);
  const set = await chooseSet(given);
  const destination = {
    path,
    force: given.has('force'),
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
  usage: ['decode SHARD|DIR... -o FILE [options]'],
  description: `Recovers the original from shards given in any order and under any names. Damage is
named and worked around, and other files are skipped. The result is checked against a
digest of the original. Only what is needed is read: use verify to check every shard.`,
  flags: {
    output: { short: 'o', value: 'FILE', help: 'where the data goes; - is standard output' },
    force: FORCE_FLAG,
    set: SET_FLAG,
    engine: ENGINE_FLAG,
    threads: THREADS_FLAG,
  },
  examples: [
    'shardmend decode shards -o photos.tar',
    'shardmend decode /mnt/*/photos.tar.*.shard -o - | tar x',
  ],
  run,
};
