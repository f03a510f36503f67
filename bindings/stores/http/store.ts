// One shard file at a URL, as a read-only store.
import { checkKeys } from '../../validate.js';
import { withRetries } from '../retry.js';
import type { CallOptions, Store } from '../store.js';
import { type Fetch, HttpClient, type Reply } from './client.js';
import { bodyLength, contentRange, REPLACED, RemoteFile } from './remote-file.js';

export interface HttpStoreOptions {
  /** Sent with every request. */
  headers?: Record<string, string>;
  /** For reports. Default: the URL without its password and query. URLs that differ only there need one. */
  name?: string;
  fetch?: Fetch;
}

const RANGE_NOT_SATISFIABLE = 416;

/** The error does not repeat the text, which may hold a key. */
export function parseHttpUrl(name: string, text: unknown): URL {
  let url: URL | undefined;
  try {
    url = new URL(text as string);
  } catch {}
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new (typeof text === 'string' ? RangeError : TypeError)(
    `${name} must be a valid http:// or https:// URL`,
  );
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** `fetch` takes no password in a URL, so it moves from there to a header. */
function takeHeaders(url: URL, given: HttpStoreOptions['headers']): Headers {
  let headers: Headers;
  try {
    headers = new Headers(given);
  } catch {
    throw new TypeError('headers must be an object of valid HTTP header names and values');
  }
  if (url.username || url.password) {
    const login = new TextEncoder().encode(`${unescaped(url.username)}:${unescaped(url.password)}`);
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

/** A store that lists one file, the one at `url`. The URL may be presigned, or hold a user and password. */
export function httpStore(url: string | URL, options: HttpStoreOptions = {}): Store {
  checkKeys('options', options, ['headers', 'name', 'fetch']);
  const target = parseHttpUrl('url', url);
  const headers = takeHeaders(target, options.headers);
  const name = options.name ?? target.origin + target.pathname;
  const fileName = unescaped(target.pathname.replace(/.*\//, '')).replaceAll('/', '%2F') || target.hostname;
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

  /** Not by `HEAD`, which a URL signed for `GET` does not allow. */
  async function measure(call: CallOptions): Promise<{ size: number; etag: string | undefined }> {
    let reply = await get('bytes=0-0', call, RANGE_NOT_SATISFIABLE);
    let size = reply.status === RANGE_NOT_SATISFIABLE ? 0 : contentRange(reply).size;
    if (reply.status === 206) {
      await countBytes(reply, call);
      // CORS shows a page the length of the whole file even where it hides `Content-Range`.
      if (size === undefined) reply = await get(undefined, call);
    }
    size ??= bodyLength(reply) ?? (await countBytes(reply, call));
    reply.cancel();
    return { size, etag: reply.headers.get('etag') ?? undefined };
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
