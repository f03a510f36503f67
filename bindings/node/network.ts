// How the S3 and HTTP stores connect in Node: through proxies, with a CA bundle, and to distant hosts.
import { readFileSync } from 'node:fs';
import net from 'node:net';
import type { Dispatcher } from 'undici';
import { decodeText } from '../format/text.js';
import { type Fetch, streamingFetches } from '../stores/http/client.js';
import { withFileError } from './files/file-error.js';

/** Environment variables by name, in the form of `process.env`. */
export type Environment = Readonly<Record<string, string | undefined>>;

const CERTIFICATE = /-----BEGIN ((?:TRUSTED )?CERTIFICATE)-----[^-]+-----END \1-----/g;

/** Long enough for a distant host, and for one lost SYN, which TCP resends after a second. */
const CONNECTION_ATTEMPT_MILLISECONDS = 2500;

/**
 * Of a host's several addresses, Node abandons each but the last after 250 ms (500 ms in later versions). That
 * fails where IPv4 is distant and IPv6 does not work. The setting is global, so only the command changes it.
 */
export function allowSlowConnections(): void {
  const current = net.getDefaultAutoSelectFamilyAttemptTimeout?.() ?? Infinity;
  if (current < CONNECTION_ATTEMPT_MILLISECONDS)
    net.setDefaultAutoSelectFamilyAttemptTimeout(CONNECTION_ATTEMPT_MILLISECONDS);
}

/** The lower-case spelling wins, as it does in curl and the AWS CLI. */
function variable(env: Environment, name: string): string {
  return (env[name.toLowerCase()] ?? env[name] ?? '').trim();
}

/** Whether `NO_PROXY` covers the URL. An entry is `*`, or a host or domain with an optional port. */
function bypassesProxy({ hostname, port, protocol }: URL, env: Environment): boolean {
  const host = hostname.replace(/^\[|\]$/g, '');
  const forms = [host, hostname, `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`];
  const entries = variable(env, 'NO_PROXY')
    .toLowerCase()
    .split(/[\s,]+/);
  return entries.some((entry) => {
    const domain = entry.replace(/^\*?\./, '');
    return entry === '*' || (domain !== '' && forms.some((form) => `.${form}`.endsWith(`.${domain}`)));
  });
}

/** The URL of the proxy for `url`, if it has one. The error does not repeat the value, which may hold a password. */
export function proxyFor(url: URL, env: Environment): string | undefined {
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = variable(env, name);
  if (value === '' || bypassesProxy(url, env)) return undefined;
  const proxy = value.includes('://') ? value : `http://${value}`;
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return proxy;
  throw new RangeError(
    `${name} must be an http:// or https:// URL; for a SOCKS proxy, use rclone://REMOTE/PATH`,
  );
}

/** Node would accept a file without certificates, and then trust no server. */
function readCertificates(path: string): string[] {
  const bytes = withFileError('read the CA bundle', path, () => readFileSync(path));
  const certificates = decodeText(bytes).match(CERTIFICATE);
  if (certificates) return certificates;
  throw new RangeError(`the CA bundle ${path} holds no certificate in PEM format`);
}

/** The package is loaded on first use, since most runs need neither a proxy nor a CA bundle. */
async function connect(env: Environment, ca: string[] | undefined): Promise<Fetch> {
  const { Agent, Pool, ProxyAgent, fetch } = await import('undici');
  const tls = { ca };
  // The route is chosen for each origin, because a redirect may lead to a host that `NO_PROXY` treats otherwise.
  const factory = (origin: string | URL): Dispatcher => {
    const uri = proxyFor(new URL(origin), env);
    if (!uri) return new Pool(origin, { connect: tls });
    // Plain HTTP is not tunnelled, as proxies commonly allow CONNECT only to port 443.
    return new ProxyAgent({ uri, requestTls: tls, proxyTunnel: false });
  };
  const dispatcher = new Agent({ factory });
  // The package's own `fetch` is needed: Node's takes only dispatchers of the version that Node was built with.
  return (url, init) =>
    fetch(url, { ...(init as object), dispatcher }) as Promise<unknown> as Promise<Response>;
}

/**
 * A `fetch` that goes through the proxies named in `env`, and trusts only the certificates in the file
 * `caBundle`. It is `undefined` if there are neither, so that the global `fetch` is used.
 */
export function configuredFetch(env: Environment, caBundle?: string): Fetch | undefined {
  // Bun and Deno have a `fetch` of their own, which heeds the proxy variables.
  if (process.versions.bun || process.versions.deno) return undefined;
  if (!caBundle && !variable(env, 'HTTPS_PROXY') && !variable(env, 'HTTP_PROXY')) return undefined;
  const ca = caBundle ? readCertificates(caBundle) : undefined;
  let connected: Promise<Fetch> | undefined;
  const fetch: Fetch = async (url, init) => {
    connected ??= connect(env, ca);
    return (await connected)(url, init);
  };
  streamingFetches.add(fetch);
  return fetch;
}
