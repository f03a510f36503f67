import { basename, resolve } from 'node:path';
import { asDiskSource } from '../../node/disk-files.js';
import { hasInvalidUtf8, ifPossible } from '../../node/files/file-error.js';
import { type EncodeReport, encodeToStores, StoreError } from '../../stores/index.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { CODE_FLAGS, CODE_TABLE, codecFromFlags } from '../code-flags.js';
import { asFailure, EXIT, refusedValue } from '../errors.js';
import { survivalLines } from '../findings.js';
import { ENGINE_FLAG, storesOptions, TIMEOUT_FLAG } from '../flags.js';
import { inheritedDescriptor, inputStats, openInput } from '../inputs.js';
import { nameFlag, suggestShorterName } from '../names.js';
import { encodeAddresses, STORES_FLAG, storesToWrite, usingStores } from '../places.js';
import { codeName, count, shardList, shellWord, shortened, size } from '../text.js';
import { THREADS_FLAG, threadsFlag } from '../threads-flag.js';

/** What cannot be read by its name may still come through a pipe. */
function suggestPipe(path: string, given: Arguments, error: unknown): never {
  const failure = asFailure(error);
  const [flag, values] = given.has('stores')
    ? ['--stores', given.texts('stores')]
    : ['-o', given.texts('output')];
  const encode = `shardmend encode - ${values.map((value) => `${flag} ${shellWord(value)}`).join(' ')} --name`;
  if (path !== '-' && ifPossible(() => inputStats(path))?.isDirectory()) {
    const folder = shellWord(path.startsWith('-') ? `./${path}` : path);
    const name = shellWord(`${basename(resolve(path)).replace(/^-+/, '') || 'root'}.tar`);
    failure.notes.push('To encode a directory, pack it:', `  tar cf - ${folder} | ${encode} ${name}`);
  } else if (failure.code === 'ENOENT' && hasInvalidUtf8(path)) {
    failure.notes.push('Or let the shell open it:', `  ${encode} NAME < FILE`);
  }
  throw failure;
}

function outcomeOf(inputName: string, report: EncodeReport): Outcome {
  const { files, missing, removed, stores, n } = report;
  const last = files[files.length - 1];
  const problems = stores.flatMap(({ problem }) => problem?.message ?? []);
  const unwritten = `Not written: ${shardList(missing)}. Run "shardmend repair" when the stores are back.`;
  return {
    status: missing.length > 0 ? EXIT.degraded : EXIT.fine,
    report,
    warnings: [...shortened(problems), ...(missing.length > 0 ? [unwritten] : [])],
    summary: [
      `Encoded ${inputName} (${size(report.byteLength)}) as ${n} shards of ${size(report.fileSize)}:`,
      `  ${files[0]} ... ${stores.length > 1 ? last : basename(last)}`,
      `Any ${count(Math.max(0, report.tolerance - missing.length), 'shard')} may be lost (${codeName(report.spec)}).`,
      ...survivalLines(report),
      ...(removed.length > 0 ? [`Removed ${count(removed.length, 'older shard')} of the same name.`] : []),
    ],
  };
}

async function run(given: Arguments): Promise<Outcome> {
  const path = given.oneOperand('FILE');
  const addresses = await encodeAddresses(given);
  const options = {
    ...storesOptions(given, 'Encoding'),
    name: nameFlag(given) ?? (inheritedDescriptor(path, 0) === undefined ? basename(path) : 'stdin'),
    overwrite: given.has('force'),
    allowMissing: given.integer('allow-missing'),
    pieceSize: given.integer('piece-size'),
    threads: threadsFlag(given),
  };
  const codec = await codecFromFlags(given, options.engine, addresses.length);
  // First, as the suggestion repeats the addresses, and those that hold a key are refused.
  const stores = await storesToWrite(addresses, given.has('allow-missing'));
  const input = await openInput(path).catch((error) => suggestPipe(path, given, error));
  try {
    const report = await usingStores(stores, (signal) =>
      encodeToStores(asDiskSource(input, input), stores, codec, { ...options, signal }),
    );
    return outcomeOf(input.name, report);
  } catch (error) {
    if (!(error instanceof StoreError && stores.length > 1)) return refusedValue(error);
    const failure = asFailure(error);
    if (!given.has('allow-missing'))
      failure.notes.push('To go on past stores that fail, give --allow-missing N.');
    const share = Math.ceil(codec.n / stores.length);
    if (share > 1) failure.notes.push(`--allow-missing counts shards, and a store takes up to ${share}.`);
    throw failure;
  }
}

export const encode: Command = {
  purpose: 'cut a file into shards',
  usage: ['encode FILE -o STORE [-o STORE...] [options]'],
  description: `Cuts FILE (- is standard input) into n shard files, NAME.00.shard and so on. Of m stores,
shard i goes to store i mod m. With several, and neither -n nor -k, rs and clay put one
shard in each, and a quarter of them may be lost.

${CODE_TABLE}`,
  flags: {
    output: {
      short: 'o',
      value: 'STORE',
      repeats: true,
      help: 'where the shards go; a directory is made if need be',
    },
    stores: STORES_FLAG,
    name: { value: 'NAME', help: 'what to call the shards (default: as FILE, or "stdin")' },
    force: { short: 'f', help: 'replace the shards of that name that are there' },
    'allow-missing': { value: 'N', help: 'go on if stores fail, leaving up to N shards unwritten' },
    ...CODE_FLAGS,
    'piece-size': { value: 'BYTES', help: 'the unit of checksums and of reading (default: by size)' },
    timeout: TIMEOUT_FLAG,
    engine: ENGINE_FLAG,
    threads: THREADS_FLAG,
  },
  examples: [
    'shardmend encode photos.tar -o shards',
    'shardmend encode photos.tar -o /mnt/a -o /mnt/b -o ssh://nas/srv/shards -o s3://bucket/shards',
    'tar c photos | shardmend encode - -o shards --name photos.tar --code clay',
    'shardmend encode key.pem -o shares --code ramp -n 5 -k 3',
  ],
  run: (given) => run(given).catch(suggestShorterName),
};
