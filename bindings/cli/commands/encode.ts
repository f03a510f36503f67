import { basename, resolve } from 'node:path';
import { range } from '../../lists.js';
import { ifPossible, isGarbled } from '../../node/files/file-error.js';
import { InputFile } from '../../node/files/input-file.js';
import { followLink, inside } from '../../node/files/paths.js';
import { accessInPlaceOf, occupantOf, PRIVATE, permissions } from '../../node/files/status.js';
import { threadRunner } from '../../node/threads.js';
import { splitWithThreads } from '../../shards/split.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { CODE_FLAGS, CODE_TABLE, codecFromFlags } from '../code-flags.js';
import { asFailure, usageError } from '../errors.js';
import { ENGINE_FLAG, streamOptions } from '../flags.js';
import { inheritedDescriptor, inputStats, openInput } from '../inputs.js';
import { freePath, nameFlag, shardFileName, suggestShorterName } from '../names.js';
import { removeFiles, staleShards } from '../old-shards.js';
import { checkDirectory, Outputs } from '../outputs.js';
import { codeName, count, shellWord, size } from '../text.js';
import { THREADS_FLAG, threadsFlag } from '../threads-flag.js';

/** What cannot be read by its name may still come through a pipe. */
function suggestPipe(path: string, directory: string, error: unknown): never {
  const failure = asFailure(error);
  const encode = `shardmend encode - -o ${shellWord(directory)} --name`;
  if (path !== '-' && ifPossible(() => inputStats(path))?.isDirectory()) {
    const folder = shellWord(path.startsWith('-') ? `./${path}` : path);
    const name = shellWord(`${basename(resolve(path)).replace(/^-+/, '') || 'root'}.tar`);
    failure.notes.push('To encode a directory, pack it:', `  tar cf - ${folder} | ${encode} ${name}`);
  } else if (failure.code === 'ENOENT' && isGarbled(path)) {
    failure.notes.push('Or let the shell open it:', `  ${encode} NAME < FILE`);
  }
  throw failure;
}

async function run(given: Arguments): Promise<Outcome> {
  const path = given.oneOperand('FILE');
  const directory = given.required('output', '-o DIR, the directory for the shards');
  if (directory === '-') throw usageError('-o must be a directory: encode writes several files');
  const name = nameFlag(given) ?? (inheritedDescriptor(path, 0) === undefined ? basename(path) : 'stdin');
  const options = streamOptions(given, 'Encoding');
  const threads = threadsFlag(given);
  const codec = await codecFromFlags(given, options.engine);
  const input = await openInput(path).catch((error) => suggestPipe(path, directory, error));
  checkDirectory(directory);

  const paths = range(0, codec.n).map((index) => inside(directory, shardFileName(name, index, codec.n)));
  const stale = await staleShards({ directory, name, paths, input: input.stats, force: given.has('force') });
  const occupants = paths.map(occupantOf);
  // Shards hold the data in the clear, so they are no more open than the file is.
  const ordinary = input.stats.isFile() ? (permissions(input.stats) & 0o666) | PRIVATE : 0o666;
  const access = (index: number) =>
    codec.spec.code === 'ramp' ? { mode: PRIVATE } : accessInPlaceOf(occupants[index], ordinary);

  const set = await Outputs.during(async (outputs) => {
    outputs.makeDirectory(directory);
    const files = paths.map((shard, index) => outputs.stage(followLink(shard), access(index)));
    const info = await splitWithThreads(
      input instanceof InputFile ? threadRunner('encode', threads, [input], files) : undefined,
      input,
      files.map((file) => outputs.sink(file)),
      codec,
      options,
    );
    if (input instanceof InputFile) await input.checkUnchanged();
    // Replaced one by one, a crash could leave too few of either set. So the old shards step aside,
    // under names that decode still finds, until all the new ones are durable.
    const publications = files.map((file, index) => ({
      file,
      path: file.path,
      moveAsideTo: occupants[index] && occupantOf(file.path) ? freePath(file.path) : undefined,
    }));
    await outputs.commit(publications);
    await removeFiles([...publications.flatMap(({ moveAsideTo }) => moveAsideTo ?? []), ...stale]);
    return info;
  });

  return {
    report: { ...set, files: paths, removed: stale },
    summary: [
      `Encoded ${input.name} (${size(set.byteLength)}) as ${set.n} shards of ${size(set.fileSize)}:`,
      `  ${paths[0]} ... ${basename(paths[set.n - 1])}`,
      `Any ${count(set.tolerance, 'shard')} may be lost (${codeName(set.spec)}).`,
      ...(stale.length > 0 ? [`Removed ${count(stale.length, 'older shard')} of the same name.`] : []),
    ],
  };
}

export const encode: Command = {
  purpose: 'cut a file into shards',
  usage: ['encode FILE -o DIR [options]'],
  description: `Cuts FILE (- is standard input) into n shard files, DIR/NAME.00.shard and so on.

${CODE_TABLE}`,
  flags: {
    output: { short: 'o', value: 'DIR', help: 'where the shards go; made if need be' },
    name: { value: 'NAME', help: 'what to call the shards (default: as FILE, or "stdin")' },
    force: { short: 'f', help: 'replace the shards of that name that are there' },
    ...CODE_FLAGS,
    engine: ENGINE_FLAG,
    threads: THREADS_FLAG,
  },
  examples: [
    'shardmend encode photos.tar -o shards',
    'tar c photos | shardmend encode - -o shards --name photos.tar --code clay',
    'shardmend encode key.pem -o shares --code ramp -n 5 -k 3',
  ],
  run: (given) => run(given).catch(suggestShorterName),
};
