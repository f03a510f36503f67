// One shard file at a URL, as a read-only store.
import { checkKeys } from '../../validate.js';
import { withRetries } from '../retry.js';
import type { CallOptions, Store } from '../store.js';
import { type Fetch, HttpClient, type Reply } from './client.js';
import { bodyLength, contentRange, type Listed, REPLACED, RemoteFile } from './remote-file.js';
import { parseHttpUrl, percentDecode } from './url.js';

/** The options of `httpStore`. */
export interface HttpStoreOptions {
  /** Headers to send with every request. */
  headers?: Record<string, string>;
  /**
   * What reports call the store. Default: the URL without its password and query, so URLs that differ only in
   * those need a name.
   */
  name?: string;
  /** Makes the requests. Default: the global `fetch`. */
  fetch?: Fetch;
}

const RANGE_NOT_SATISFIABLE = 416;

/** The headers for every request. A user and password move from `url` into them, as `fetch` refuses those. */
function takeHeaders(url: URL, given: HttpStoreOptions['headers']): Headers {
  let headers: Headers;
  try {
    headers = new Headers(given);
  } catch {
    throw new TypeError('headers must be an object of valid HTTP header names and values');
  }
  if (url.username || url.password) {
    const login = new TextEncoder().encode(`${percentDecode(url.username)}:${percentDecode(url.password)}`);
    headers.set('authorization', `Basic ${btoa(String.fromCharCode(...login))}`);
    url.username = '';
    url.password = '';
  }
  return headers;
}

async function countBytes(reply: Reply, options: CallOptions): Promise<number> {
  let count = 0;
  for (let chunk = await reply.next(options); chunk; chunk = await reply.next(options)) count += chunk.length;
  return count;
}

/**
 * A read-only store that lists one file, the one at `url`, and reads it by range requests. No request is made
 * until the store is used.
 *
 * @param url May be presigned, or hold a user and password. Errors and reports show neither query nor password.
 * @throws {TypeError | RangeError} If `url` is not an http:// or https:// URL, or an option is invalid.
 * @example
 * ```js
 * import { httpStore } from 'shardmend/stores';
 *
 * const store = httpStore('https://files.example/photos.0.shard?signature=abc');
 * console.log(store.name); // https://files.example/photos.0.shard
 * ```
 */
export function httpStore(url: string | URL, options: HttpStoreOptions = {}): Store {
  checkKeys('options', options, ['headers', 'name', 'fetch']);
  const target = parseHttpUrl('url', url);
  const headers = takeHeaders(target, options.headers);
  const name = options.name ?? target.origin + target.pathname;
  const fileName =
    percentDecode(target.pathname.replace(/.*\//, '')).replaceAll('/', '%2F') || target.hostname;
  const client = new HttpClient(name, options.fetch);
  client.hide(target.search.slice(1));

  async function get(range: string | undefined, call: CallOptions, tolerated?: number): Promise<Reply> {
    const sent = new Headers(headers);
    if (range) sent.set('range', range);
    const reply = await client.send(
      { method: 'GET', url: target.href, headers: sent, redirect: 'follow' },
      call,
    );
    if ([200, 203, 206, tolerated].includes(reply.status)) return reply;
    reply.cancel();
    const reason =
      reply.status === RANGE_NOT_SATISFIABLE ? REPLACED : `the server answered HTTP ${reply.status}`;
    throw await client.refusal(reply, reason, call);
  }

  /** Finds the file's size and ETag. It does not use `HEAD`, which a URL signed for `GET` does not allow. */
  async function measure(call: CallOptions): Promise<Omit<Listed, 'name'>> {
    let reply = await get('bytes=0-0', call, RANGE_NOT_SATISFIABLE);
    const ignoresRanges = reply.status !== 206;
    let size = reply.status === RANGE_NOT_SATISFIABLE ? 0 : contentRange(reply).size;
    if (reply.status === 206) {
      await countBytes(reply, call);
      // CORS shows a page the length of the whole file even where it hides `Content-Range`.
      if (size === undefined) reply = await get(undefined, call);
    }
    size ??= bodyLength(reply) ?? (await countBytes(reply, call));
    reply.cancel();
    return { size, etag: reply.headers.get('etag') ?? undefined, ignoresRanges };
  }

  return {
    name,
    traffic: client.traffic,
    locate: () => name,
    async list(call = {}) {
      const found = await withRetries(() => measure(call), call);
      return [new RemoteFile(client, { name: fileName, ...found }, get)];
    },
  };
}
