// Stores by the addresses that the command takes.
import { existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { httpStore } from '../../stores/http/store.js';
import type { Store, StoreSelection } from '../../stores/store.js';
import { checkArray, expected } from '../../validate.js';
import { s3StoreFromUrl } from '../aws/index.js';
import { ifPossible } from '../files/file-error.js';
import { sshStore } from '../ssh/index.js';
import { directoryStore } from './directory.js';

const SCHEMES = new Map<string, (url: string) => Store>([
  ['s3', s3StoreFromUrl],
  ['ssh', sshStore],
  ['http', httpStore],
  ['https', httpStore],
]);

/** One letter would be a drive of Windows. */
export function schemeOf(address: string): string | undefined {
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(address)?.[1].toLowerCase();
  return scheme !== undefined && !SCHEMES.has(scheme) && existsSync(address) ? undefined : scheme;
}

/**
 * The store at a directory's path, `s3://BUCKET/PREFIX`, `ssh://[USER@]HOST[:PORT]/PATH`, or the `http(s)://`
 * URL of one shard. Nothing is contacted until it is used.
 */
export function openStore(address: string): Store {
  if (typeof address !== 'string' || address === '')
    throw new TypeError(expected('address', 'a path or a URL', address));
  const scheme = schemeOf(address);
  if (scheme === undefined) return directoryStore(address);
  const open = SCHEMES.get(scheme);
  if (open) return open(address);
  // The rest of the address may hold a key.
  throw new RangeError(`there is no store for ${scheme}://; give a directory, s3://, ssh:// or http(s)://`);
}

/** Opens addresses so that all the spellings of one store give one object, which then counts once. */
export function storeOpener(): (address: string) => Store {
  const opened = new Map<string, Store>();
  return (address) => {
    const store = opened.get(address) ?? openStore(address);
    // The name of a read-only URL leaves out its query.
    const key = store.write ? store.name : address;
    if (!opened.has(key)) opened.set(key, store);
    return opened.get(key) as Store;
  };
}

/** As `openStore` for each, except that the path of a file selects that file of its directory. */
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
