// Signed requests to one bucket, and what their failures mean.
import { toHex } from '../../bytes.js';
import { messageOf } from '../../validate.js';
import type { HttpClient, Reply } from '../http/client.js';
import { withRetries } from '../retry.js';
import type { CallOptions } from '../store.js';
import { StoreError, type StoreErrorCode } from '../store-error.js';
import { parseXml, textOf, type XmlElement } from './xml.js';

export interface S3Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface BucketSettings {
  bucket: string;
  region: string;
  endpoint: URL | undefined;
  credentials: S3Credentials | (() => S3Credentials | Promise<S3Credentials>) | undefined;
}

export interface S3Request {
  method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'DELETE';
  /** What it is for, as in "cannot …". */
  action: string;
  key?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** The root element of the reply, where a success has one. */
  result?: string;
  /** Statuses that are no failure. */
  tolerated?: readonly number[];
  /** What a failed `If-Match` or `If-None-Match` means. */
  unmet?: [code: StoreErrorCode, reason: string];
}

export interface S3Reply {
  status: number;
  headers: Headers;
  xml: XmlElement | undefined;
}

export const REGION_NAME = /^[\w-]+$/;
const PRECONDITION_FAILED = 412;
/** Many times a page of 1,000 of the longest keys. */
const MAX_REPLY_LENGTH = 32 * 1024 * 1024;
/** Worth another attempt, whatever status they come with. */
const TRANSIENT_ERROR =
  /^(InternalError|ServiceUnavailable|SlowDown|RequestTimeout|OperationAborted|ConditionalRequestConflict|IncompleteBody|XAmzContentSHA256Mismatch)$/;
const FULL_ERROR = /Quota|StorageFull|InsufficientCapacity|EntityTooLarge/;

/** Signatures are over this form, which leaves only the unreserved characters of RFC 3986. */
function escaped(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function escapedPath(path: string): string {
  return path.split('/').map(escaped).join('/');
}

let hashing: Promise<unknown> = Promise.resolve();

/** One at a time, as each takes a copy of its input. */
function sha256(bytes: Uint8Array): Promise<string> {
  const digest = hashing.then(() => crypto.subtle.digest('SHA-256', bytes as BufferSource));
  hashing = digest.catch(() => {});
  return digest.then((hash) => toHex(new Uint8Array(hash)));
}

export class Bucket {
  readonly client: HttpClient;
  readonly name: string;
  private readonly settings: BucketSettings;
  private readonly signingKeys = new Map<string, ArrayBuffer>();
  private region: string;

  constructor(client: HttpClient, settings: BucketSettings) {
    this.client = client;
    this.name = settings.bucket;
    this.settings = settings;
    this.region = settings.region;
  }

  /** A request whose reply is XML or empty, with retries. */
  call(request: S3Request, options: CallOptions): Promise<S3Reply> {
    return withRetries(() => this.callOnce(request, options), options);
  }

  async callOnce(request: S3Request, options: CallOptions): Promise<S3Reply> {
    const reply = await this.send(request, options);
    const { status, headers } = reply;
    const xml = await this.readXml(reply, options);
    if (request.tolerated?.includes(status)) return { status, headers, xml };
    // A long request is answered with 200 at once, and may fail after that.
    if (xml?.tagName === 'Error') throw await this.failure(request, reply, xml, options);
    if (request.result && xml?.tagName !== request.result) {
      throw this.client.error(
        'FAILED',
        `cannot ${request.action}: the reply is cut off, or is not from S3`,
        true,
      );
    }
    return { status, headers, xml };
  }

  /** One attempt, up to the headers of a success. */
  async send(request: S3Request, options: CallOptions): Promise<Reply> {
    const { method, body } = request;
    const { region } = this;
    const url = this.urlOf(request);
    const headers = await this.signed(request, url, region);
    // A redirect would take the session token to another host, where the signature is of no use.
    const reply = await this.client.send({ method, url, headers, body, redirect: 'manual' }, options);
    if ((reply.status >= 200 && reply.status < 300) || request.tolerated?.includes(reply.status))
      return reply;
    const xml = await this.readXml(reply, options);
    const home = reply.headers.get('x-amz-bucket-region') ?? textOf(xml, 'Region');
    if (home && home !== region && REGION_NAME.test(home)) {
      this.region = home;
      throw this.client.error('FAILED', `the bucket is in region ${home}, not ${region}`, true);
    }
    throw await this.failure(request, reply, xml, options);
  }

  private urlOf({ key = '', query = {} }: S3Request): string {
    const { bucket, endpoint } = this.settings;
    const amazon = `s3.${this.region}.amazonaws.com${this.region.startsWith('cn-') ? '.cn' : ''}`;
    let base = `https://${amazon}/${escaped(bucket)}`;
    if (endpoint) base = `${endpoint.href.replace(/\/+$/, '')}/${escaped(bucket)}`;
    // Amazon's certificate covers one label, so a bucket with a dot stays in the path.
    else if (/^[a-z0-9][a-z0-9-]{1,61}[a-z0-9]$/.test(bucket)) base = `https://${bucket}.${amazon}`;
    const pairs = Object.entries(query).map(([name, value]) => `${name}=${escaped(value)}`);
    return `${base}/${escapedPath(key)}${pairs.length > 0 ? '?' : ''}${pairs.join('&')}`;
  }

  private async signed({ method, headers, body }: S3Request, url: string, region: string): Promise<Headers> {
    const credentials = await this.credentials();
    if (!credentials) return new Headers(headers);
    if (!globalThis.crypto?.subtle) {
      throw this.client.error(
        'FAILED',
        'signing needs crypto.subtle, which a page has only on HTTPS or localhost',
      );
    }
    // Without TLS, only the signature keeps a body from being changed on its way.
    const hash: Record<string, string> =
      body && url.startsWith('http:') ? { 'x-amz-content-sha256': await sha256(body) } : {};
    const request = { method, url, headers: { ...headers, ...hash } };
    // Loaded late, so that programs with no S3 store need nothing that it needs.
    const { AwsV4Signer } = await import('aws4fetch');
    const signer = new AwsV4Signer({
      ...request,
      ...credentials,
      service: 's3',
      region,
      cache: this.signingKeys,
    });
    return (await signer.sign()).headers;
  }

  private async credentials(): Promise<S3Credentials | undefined> {
    const given = this.settings.credentials;
    if (given === undefined) return undefined;
    try {
      const credentials = checkCredentials(typeof given === 'function' ? await given() : given);
      for (const secret of Object.values(credentials)) this.client.hide(secret);
      return credentials;
    } catch (error) {
      throw error instanceof StoreError ? error : this.client.error('DENIED', messageOf(error));
    }
  }

  private async readXml(reply: Reply, options: CallOptions): Promise<XmlElement | undefined> {
    const decoder = new TextDecoder();
    let text = '';
    for (let chunk = await reply.next(options); chunk; chunk = await reply.next(options)) {
      text += decoder.decode(chunk, { stream: true });
      if (text.length > MAX_REPLY_LENGTH) {
        reply.cancel();
        return undefined;
      }
    }
    return parseXml(text);
  }

  private async failure(
    { action, unmet }: S3Request,
    reply: Reply,
    xml: XmlElement | undefined,
    options: CallOptions,
  ): Promise<StoreError> {
    const name = textOf(xml, 'Code') ?? '';
    if (unmet && (reply.status === PRECONDITION_FAILED || name === 'PreconditionFailed')) {
      return this.client.error(unmet[0], `cannot ${action}: ${unmet[1]}`);
    }
    const said = [`HTTP ${reply.status} ${name}`.trim(), textOf(xml, 'Message')].filter(Boolean).join(': ');
    const reason = `cannot ${action}: ${said}`;
    if (FULL_ERROR.test(name)) return this.client.error('FULL', reason);
    const error = await this.client.refusal(reply, reason, options);
    return TRANSIENT_ERROR.test(name) ? this.client.error(error.code, reason, true) : error;
  }
}

/** Its errors, unlike those of `Headers`, do not repeat the value. */
export function checkCredentials(given: S3Credentials): S3Credentials {
  const { accessKeyId, secretAccessKey, sessionToken } = Object(given);
  const credentials = { accessKeyId, secretAccessKey, ...(sessionToken && { sessionToken }) };
  for (const [name, value] of Object.entries(credentials)) {
    if (typeof value !== 'string' || !/^[ -~]+$/.test(value)) {
      throw new TypeError(`the credentials' ${name} must be a string of printable ASCII characters`);
    }
  }
  return credentials;
}
