// AWS Signature Version 4, with the credentials and the clock that it depends on.
import { toHex } from '../../bytes.js';
import { messageOf } from '../../validate.js';
import type { HttpClient } from '../http/client.js';
import { StoreError } from '../store-error.js';

/** The keys that sign requests to S3. They never appear in an error or a report. */
export interface S3Credentials {
  /** The public half of the key pair. */
  accessKeyId: string;
  /** The secret half of the key pair. */
  secretAccessKey: string;
  /** The token that comes with temporary keys. */
  sessionToken?: string;
}

export type CredentialsSource = S3Credentials | (() => S3Credentials | Promise<S3Credentials>);

/** What a signature depends on besides the request. A refused request is worth resending if these change. */
export interface SigningInputs {
  region: string;
  /** Milliseconds by which the server's clock is ahead of ours. */
  clockOffset: number;
  /** `undefined` if requests are not signed. */
  credentials: S3Credentials | undefined;
}

interface UnsignedRequest {
  method: string;
  url: string;
  headers?: Record<string, string>;
  body?: Uint8Array;
}

/** Services allow a clock to be 5 to 15 minutes off. A smaller difference is not why a request was refused. */
const HARMLESS_SKEW_MILLISECONDS = 120_000;

let hashing: Promise<unknown> = Promise.resolve();

/** Hashes are queued, because WebCrypto holds a copy of each input while it works. */
function sha256(bytes: Uint8Array): Promise<string> {
  const digest = hashing.then(() => crypto.subtle.digest('SHA-256', bytes as BufferSource));
  hashing = digest.catch(() => {});
  return digest.then((hash) => toHex(new Uint8Array(hash)));
}

/** Checks credentials before `Headers` sees them, since its errors would repeat the value. */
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

/** Signs the requests of one bucket, and learns the bucket's region and the server's time from refusals. */
export class Signer {
  private readonly client: HttpClient;
  private readonly source: CredentialsSource | undefined;
  private readonly signingKeys = new Map<string, ArrayBuffer>();
  private region: string;
  private clockOffset = 0;

  constructor(client: HttpClient, region: string, source: CredentialsSource | undefined) {
    this.client = client;
    this.region = region;
    this.source = source;
  }

  /** Whether expired credentials may be replaced while the store is in use. */
  get isRenewable(): boolean {
    return typeof this.source === 'function';
  }

  async currentInputs(): Promise<SigningInputs> {
    const credentials = await this.credentials();
    return { region: this.region, clockOffset: this.clockOffset, credentials };
  }

  /** Takes note of what a server has just said. `serverTime` is NaN if it gave no time. */
  learn(region: string | undefined, serverTime: number): void {
    this.region = region ?? this.region;
    const offset = serverTime - Date.now();
    if (Math.abs(offset - this.clockOffset) > HARMLESS_SKEW_MILLISECONDS) this.clockOffset = offset;
  }

  /** The request's headers, with the signature if there are credentials. */
  async sign({ method, url, headers, body }: UnsignedRequest, inputs: SigningInputs): Promise<Headers> {
    const { region, clockOffset, credentials } = inputs;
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
    // The package is loaded here so that programs without an S3 store never load it.
    const { AwsV4Signer } = await import('aws4fetch');
    const signer = new AwsV4Signer({
      method,
      url,
      headers: { ...headers, ...hash },
      ...credentials,
      service: 's3',
      region,
      datetime: new Date(Date.now() + clockOffset).toISOString().replace(/[:-]|\.\d+/g, ''),
      cache: this.signingKeys,
    });
    return (await signer.sign()).headers;
  }

  private async credentials(): Promise<S3Credentials | undefined> {
    const { source } = this;
    if (source === undefined) return undefined;
    try {
      const credentials = checkCredentials(typeof source === 'function' ? await source() : source);
      for (const secret of Object.values(credentials)) this.client.hide(secret);
      return credentials;
    } catch (error) {
      throw error instanceof StoreError ? error : this.client.error('DENIED', messageOf(error));
    }
  }
}
