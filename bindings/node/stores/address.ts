// Opens stores from the addresses that the command takes.
import { existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { httpStore } from '../../stores/http/store.js';
import type { Store, StoreSelection } from '../../stores/store.js';
import { checkArray, expected } from '../../validate.js';
import { s3StoreFromUrl } from '../aws/index.js';
import { ifPossible } from '../files/file-error.js';
import { configuredFetch } from '../network.js';
import { rcloneStore } from '../rclone/index.js';
import { sshStore } from '../ssh/index.js';
import { directoryStore } from './directory.js';

const proxiedHttpStore = (url: string): Store => httpStore(url, { fetch: configuredFetch(process.env) });

const SCHEMES = new Map<string, (url: string) => Store>([
  ['s3', s3StoreFromUrl],
  ['ssh', sshStore],
  ['rclone', rcloneStore],
  ['http', proxiedHttpStore],
  ['https', proxiedHttpStore],
]);

/**
 * The scheme of an address, or `undefined` for a path. A scheme has at least two letters, as one would be a
 * Windows drive. An unknown scheme is part of a path if that path exists.
 */
export function schemeOf(address: string): string | undefined {
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(address)?.[1].toLowerCase();
  return scheme !== undefined && !SCHEMES.has(scheme) && existsSync(address) ? undefined : scheme;
}

/**
 * Opens the store at an address, as the command does. Nothing is contacted or created, so a store that does not
 * exist fails only when it is used. Call the store's `close()`, if it has one, when you have finished.
 *
 * @param address The path of a directory, `s3://BUCKET/PREFIX[?profile=NAME]`, `ssh://[USER@]HOST[:PORT]/PATH`,
 *   `rclone://REMOTE/PATH`, or the `http(s)://` URL of one shard, which is read-only.
 * @throws {RangeError} If the scheme is unknown, or the address is malformed.
 * @throws {TypeError} If `address` is not a string, or is empty.
 * @example
 * ```js
 * import { openStore } from 'shardmend/node';
 * import { encodeToStores } from 'shardmend/stores';
 *
 * const stores = ['disk0', 'disk1', 'disk2'].map(openStore);
 * await encodeToStores(new Uint8Array(1000), stores, { code: 'rs', n: 3, k: 2 }, { name: 'zeros' });
 * ```
 */
export function openStore(address: string): Store {
  if (typeof address !== 'string' || address === '')
    throw new TypeError(expected('address', 'a path or a URL', address));
  const scheme = schemeOf(address);
  if (scheme === undefined) return directoryStore(address);
  const open = SCHEMES.get(scheme);
  if (open) return open(address);
  // Only the scheme is quoted, as the rest of the address may hold a key.
  throw new RangeError(
    `there is no store for ${scheme}://; give a directory, s3://, ssh://, rclone:// or http(s)://`,
  );
}

/** An `openStore` that gives one object for all the spellings of an address, so that the store counts once. */
export function storeOpener(): (address: string) => Store {
  const opened = new Map<string, Store>();
  return (address) => {
    const store = opened.get(address) ?? openStore(address);
    // The name of an HTTP store leaves out the URL's query, so different shards can share one name.
    const key = store.write ? store.name : address;
    if (!opened.has(key)) opened.set(key, store);
    return opened.get(key) as Store;
  };
}

/**
 * Opens each address as {@link openStore} does, and throws as it does. An address may also be the path of a
 * shard file: the result then selects that one file of its directory, for the operations that read.
 *
 * @param addresses The addresses. Those that spell the same store give the same object.
 */
export function openStores(addresses: readonly string[]): (Store | StoreSelection)[] {
  const open = storeOpener();
  return (checkArray('addresses', addresses) as string[]).map((address) => {
    if (!ifPossible(() => schemeOf(address) === undefined && statSync(address).isFile()))
      return open(address);
    const name = basename(address);
    return {
      store: open(address.slice(0, -name.length).replace(/(?<=[^/\\:.])[/]$/, '') || '.'),
      files: [name],
    };
  });
}
