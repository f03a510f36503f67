// Opens one shard that an operand names: a file, a pipe or a URL.
import { type BigIntStats, openSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import type { ByteSource } from '../index.js';
import { withFileError } from '../node/files/file-error.js';
import { InputFile } from '../node/files/input-file.js';
import { temporaryPath } from '../node/files/temporary.js';
import { writeAll } from '../node/files/transfer.js';
import { openStore, schemeOf } from '../node/stores/address.js';
import { FoundFile } from '../stores/finding/found-file.js';
import { Operation } from '../stores/operation.js';
import type { Arguments } from './arguments.js';
import { asUsage, usageError } from './errors.js';
import { timeoutFlag } from './flags.js';
import { inheritedDescriptor, inputName, inputStats, openInput } from './inputs.js';

/** Shards are read out of order, so one that comes through a pipe is first copied to a nameless file. */
export async function openShardFile(path: string): Promise<InputFile> {
  const inherited = inheritedDescriptor(path, 0);
  if (inherited === undefined) return InputFile.open(path);
  if (inputStats(path).isFile()) return InputFile.borrow(inputName(path), inherited);
  const copy = temporaryPath(tmpdir());
  const descriptor = withFileError('write in', tmpdir(), () => openSync(copy, 'wx+', 0o600));
  withFileError('remove', copy, () => unlinkSync(copy));
  for await (const chunk of (await openInput(path)) as AsyncIterable<Uint8Array>) {
    await withFileError('write in', tmpdir(), () => writeAll(descriptor, [chunk], null));
  }
  return InputFile.borrow(inputName(path), descriptor);
}

/** Opens the one SHARD operand of a command. `inputs` are the files that the command's output must not replace. */
export async function soleShard(given: Arguments): Promise<{ source: ByteSource; inputs: BigIntStats[] }> {
  const operand = given.oneOperand('SHARD');
  const timeout = timeoutFlag(given);
  if (schemeOf(operand) === undefined) {
    const source = await openShardFile(operand);
    return { source, inputs: [source.stats] };
  }
  const store = await asUsage(() => openStore(operand));
  if (store.write)
    throw usageError(`SHARD must be a file or an http(s):// URL, but ${store.name} is a store`);
  const [client] = new Operation([store], { timeout }, []).clients;
  const [file] = await client.list();
  const { source, failure } = await new FoundFile(client, file).inspect();
  if (failure) throw failure;
  return { source, inputs: [] };
}
