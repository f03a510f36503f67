// The stores that a command is given: as operands, with -o, or in a file.
import { existsSync } from 'node:fs';
import { decodeText } from '../format/text.js';
import { ifPossible } from '../node/files/file-error.js';
import { identity } from '../node/files/identity.js';
import { permissions } from '../node/files/status.js';
import { openStores, schemeOf, storeOpener } from '../node/stores/address.js';
import { checkDirectory } from '../node/stores/directory-writer.js';
import { inStore } from '../node/stores/failures.js';
import { DISK } from '../stores/disk.js';
import type { Store, StoreSelection } from '../stores/index.js';
import type { Arguments, Flag } from './arguments.js';
import { asUsage, usageError } from './errors.js';
import { inheritedDescriptor, inputName, inputStats, readWhole } from './inputs.js';
import { refuseOddDirectory } from './outputs.js';
import { openShardFile } from './shard-files.js';
import { interruptible } from './signals.js';

const MAX_LIST_BYTES = 2 ** 24;
/** HOST:PATH as scp takes it, or a URL that lacks a slash. A single letter before the colon is a Windows drive. */
const MEANT_AS_REMOTE = /^[\w.@-]{2,}:(?!\/\/)/;

export const STORES_FLAG: Flag = { value: 'FILE', help: 'take the stores from a file, one a line' };

/** The addresses in a --stores file. Blank lines, lines that begin with #, and space around an address are ignored. */
async function listedStores(path: string): Promise<string[]> {
  const { bytes } = await readWhole(path, MAX_LIST_BYTES);
  const name = inputName(path);
  if (bytes.length >= MAX_LIST_BYTES) throw usageError(`${name} is too long to be a list of stores`);
  const lines = decodeText(bytes)
    .split(/\r\n?|\n/)
    .map((line) => line.trim());
  const isAddress = (line: string): boolean => line !== '' && !line.startsWith('#');
  const refuse = (wrong: RegExp, problem: string): void => {
    const at = lines.findIndex((line) => isAddress(line) && wrong.test(line));
    if (at >= 0) throw usageError(`line ${at + 1} of ${name} ${problem}`);
  };
  // Each of these would otherwise become a directory with exactly that name.
  refuse(/[\0\ufffd]/, 'is not UTF-8 or UTF-16 text');
  refuse(/[\p{Cc}\u200b\ufeff]/u, 'has a tab or an invisible character in it; give one store a line');
  refuse(/^(["']).*\1$/, 'is in quotes; write the address as it is');
  refuse(/^(~|\$\w+|\$\{\w+\}|%\w+%)[/\\]|^-$/, 'is for a shell to read; write the path in full');
  refuse(/\s#(\s|$)|\s\s#/, 'has a comment after the address; give that a line of its own');
  if (!lines.some(isAddress)) throw usageError(`${name} lists no store`);
  return lines.filter(isAddress);
}

/** The addresses from --stores, or else `own`: those on the command line, which messages call `what`. */
async function addressesOf(
  given: Arguments,
  own: readonly string[],
  what: string,
): Promise<readonly string[]> {
  const list = given.text('stores');
  if (list === undefined) return own;
  if (own.length > 0) throw usageError(`--stores takes the place of ${what}; give one or the other`);
  return listedStores(list);
}

/** A pipe or a descriptor, as a read-only store of one file. */
function pipeStore(path: string): Store {
  const name = inputName(path);
  const list = async () => {
    const file = await openShardFile(path);
    const { size, stats } = file;
    const read = (offset: number, length: number) => inStore(name, () => file.read(offset, length), true);
    return [
      { name, size, mode: permissions(stats), read, [DISK]: { stats, identity: identity(path, stats) } },
    ];
  };
  return { name, local: true, locate: () => name, list: () => inStore(name, list) };
}

function isPipe(address: string): boolean {
  if (inheritedDescriptor(address, 0) !== undefined) return true;
  const stats = schemeOf(address) === undefined ? ifPossible(() => inputStats(address)) : undefined;
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

/** The stores and shard files that a command's operands, or --stores, name. */
export async function placesToRead(given: Arguments): Promise<(Store | StoreSelection)[]> {
  const what = 'SHARD or STORE';
  const addresses = await addressesOf(
    given,
    given.has('stores') ? given.operands : given.someOperands(what),
    what,
  );
  const pipes = new Set(addresses.filter(isPipe));
  const others = (
    await asUsage(() => openStores(addresses.filter((address) => !pipes.has(address))))
  ).values();
  return addresses.map((address) =>
    pipes.has(address) ? pipeStore(address) : (others.next().value as Store),
  );
}

/** The stores that -o names. A directory is checked at once, unless `lenient`. */
export async function storesToWrite(addresses: readonly string[], lenient = false): Promise<Store[]> {
  const open = storeOpener();
  const stores = await asUsage(() => addresses.map(open));
  for (const { name, local, write } of stores) {
    if (!write)
      throw usageError(`${name} can only be read; write to a directory, s3://, ssh:// or rclone://`);
    if (local) refuseOddDirectory(name);
    if (local && !lenient) checkDirectory(name);
  }
  return stores;
}

/** The addresses that encode writes to, from -o or --stores. */
export async function encodeAddresses(given: Arguments): Promise<readonly string[]> {
  const addresses = await addressesOf(given, given.texts('output'), '-o');
  if (addresses.length === 0) throw usageError('missing -o DIR, the directory or other store for the shards');
  if (addresses.includes('-')) throw usageError('-o must be a directory: encode writes several files');
  return addresses;
}

/** Refuses to create a local directory for what was meant as a remote store, which would then pass for one. */
export function refuseOddNewStores(places: readonly (Store | StoreSelection)[]): void {
  for (const { name, local } of places as Store[]) {
    if (!local || existsSync(name)) continue;
    refuseOddDirectory(name);
    if (places.length === 1 || !MEANT_AS_REMOTE.test(name)) continue;
    const start = name.slice(0, name.indexOf(':') + 1);
    throw usageError(
      `"${start}…" would be a directory here; write ssh://HOST/PATH, s3://BUCKET/PREFIX or rclone://REMOTE/PATH, or put ./ before it`,
    );
  }
}

type Opened = readonly (Store | StoreSelection | undefined)[];

/** Ends the stores' connections once `work` has settled. */
export function closingStores<T>(places: Opened, work: Promise<T>): Promise<T> {
  const close = async (place: unknown) => (place as Store | undefined)?.close?.();
  return work.finally(() => Promise.allSettled([...new Set(places)].map(close)));
}

/** As `closingStores`, for work that writes. A signal aborts `work`, so that it can clean up before the process ends. */
export function usingStores<T>(places: Opened, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return interruptible((signal) => closingStores(places, work(signal)));
}
