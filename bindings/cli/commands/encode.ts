import { basename, resolve } from 'node:path';
import { type ByteStream, ShardError } from '../../index.js';
import { asDiskSource } from '../../node/disk-files.js';
import { hasInvalidUtf8, ifPossible } from '../../node/files/file-error.js';
import { commandOutput } from '../../node/stores/command-output.js';
import { encodeToStores } from '../../stores/index.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { CODE_TABLE, codecFromFlags } from '../code-flags.js';
import { asFailure, usageError } from '../errors.js';
import { ENGINE_FLAG, storesOptions, TIMEOUT_FLAG } from '../flags.js';
import { inheritedDescriptor, inputName, inputStats, openInput } from '../inputs.js';
import { KEY_FILE_FLAG, keyFromFile } from '../key-file.js';
import { nameFlag, suggestShorterName } from '../names.js';
import { NEW_SET_FLAGS, newSetOptions, newSetOutcome, suggestAllowMissing } from '../new-set.js';
import { encodeAddresses, refuseOddNewStores, STORES_FLAG, storesToWrite, usingStores } from '../places.js';
import { shellWord } from '../text.js';
import { THREADS_FLAG, threadsFlag } from '../threads-flag.js';

/** Adds advice to a failure to open FILE: a directory, or a name that is not UTF-8, can come through a pipe. */
function suggestPipe(path: string, given: Arguments, error: unknown): never {
  const failure = asFailure(error);
  const [flag, values] = given.has('stores')
    ? ['--stores', given.texts('stores')]
    : ['-o', given.texts('output')];
  const encode = `shardmend encode - ${values.map((value) => `${flag} ${shellWord(value)}`).join(' ')} --name`;
  if (path !== '-' && ifPossible(() => inputStats(path))?.isDirectory()) {
    const directory = shellWord(path.startsWith('-') ? `./${path}` : path);
    const name = shellWord(`${basename(resolve(path)).replace(/^-+/, '') || 'root'}.tar`);
    failure.notes.push('To encode a directory, pack it:', `  tar cf - ${directory} | ${encode} ${name}`);
  } else if (failure.code === 'ENOENT' && hasInvalidUtf8(path)) {
    failure.notes.push('Or let the shell open it:', `  ${encode} NAME < FILE`);
  }
  throw failure;
}

/** What is to be encoded. `open` comes after the other checks, as opening a pipe may wait for its writer. */
interface Source {
  readonly title: string;
  readonly name: string;
  open(): Promise<ByteStream>;
}

function fileOperand(given: Arguments): Source {
  const path = given.oneOperand('FILE');
  return {
    title: inputName(path),
    name: nameFlag(given) ?? (inheritedDescriptor(path, 0) === undefined ? basename(path) : 'stdin'),
    async open() {
      const input = await openInput(path).catch((error) => suggestPipe(path, given, error));
      return asDiskSource(input, input);
    },
  };
}

function programOperands(given: Arguments): Source {
  const [program, ...args] = given.operands;
  // Without the --, options meant for the program, such as -f or -o, would be taken for ours.
  if (!program || given.operandsBeforeDashes !== 0) {
    throw usageError('--from-command needs -- PROGRAM [ARGUMENT...] at the end, and takes no FILE');
  }
  const name = nameFlag(given) ?? given.required('name', '--name NAME, what to call the shards');
  return { title: `the output of ${program}`, name, open: async () => commandOutput(program, args) };
}

async function run(given: Arguments): Promise<Outcome> {
  const fromCommand = given.has('from-command');
  const source = fromCommand ? programOperands(given) : fileOperand(given);
  const addresses = await encodeAddresses(given);
  const options = {
    ...storesOptions(given, 'Encoding'),
    ...newSetOptions(given),
    name: source.name,
    key: await keyFromFile(given),
    threads: threadsFlag(given),
  };
  const codec = await codecFromFlags(given, options.engine, addresses.length);
  // The stores come before the input: `suggestPipe` repeats the addresses, and those that hold a key are refused.
  const stores = await storesToWrite(addresses, given.has('allow-missing'));
  refuseOddNewStores(stores);
  const input = await source.open();
  try {
    const report = await usingStores(stores, (signal) =>
      encodeToStores(input, stores, codec, { ...options, signal }),
    );
    return newSetOutcome(`Encoded ${source.title}`, report);
  } catch (error) {
    if (!(error instanceof ShardError)) return suggestAllowMissing(error, given, stores.length, codec.n);
    const failure = asFailure(error);
    if (error.code === 'COMMAND_FAILED') failure.message += ', so nothing was stored';
    if (error.code === 'EMPTY_INPUT') {
      if (!fromCommand)
        failure.notes.push('To store output only if its program succeeds, use --from-command.');
      failure.notes.push('To replace the data with nothing, encode an empty file.');
    }
    throw failure;
  }
}

export const encode: Command = {
  purpose: 'cut a file into shards',
  usage: [
    'encode FILE -o STORE [-o STORE...] [options]',
    'encode --name NAME -o STORE... [options] --from-command -- PROGRAM [ARGUMENT...]',
  ],
  description: `Cuts FILE (- is standard input) into n shard files, NAME.00.shard and so on. Of m stores,
shard i goes to store i mod m. Given several stores and neither -n nor -k, rs and clay put
one shard in each store, and a quarter of the stores may be lost.

A pipe does not tell whether its producer finished or failed. So for a nightly job, use the
second form: it runs PROGRAM without a shell, and stores the output only if it exits with 0.

With --encrypt, any k shards can decrypt and fewer cannot, so there is no key to lose. With
--key-file, not even all the shards can without that key. "openssl rand -hex 32" makes one.

${CODE_TABLE}`,
  flags: {
    output: {
      short: 'o',
      value: 'STORE',
      repeats: true,
      help: 'where the shards go; a directory is created if need be',
    },
    stores: STORES_FLAG,
    name: { value: 'NAME', help: 'what to call the shards (default: as FILE, or "stdin")' },
    force: { short: 'f', help: 'replace the set of that name, once the new one is complete' },
    'from-command': { help: 'encode the output of the program that follows --' },
    ...NEW_SET_FLAGS,
    'key-file': { ...KEY_FILE_FLAG, help: 'encrypt, and also require this key: 64 hexadecimal digits' },
    timeout: TIMEOUT_FLAG,
    engine: ENGINE_FLAG,
    threads: THREADS_FLAG,
  },
  examples: [
    'shardmend encode photos.tar -o shards',
    'shardmend encode photos.tar -o /mnt/a -o ssh://nas/srv/shards -o s3://bucket/shards --encrypt',
    'shardmend encode -o shards --name photos.tar --force --from-command -- tar c photos',
    'shardmend encode key.pem -o shares --code ramp -n 5 -k 3',
  ],
  run: (given) => run(given).catch(suggestShorterName),
};
