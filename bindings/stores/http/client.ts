// Requests through `fetch`, for the HTTP and S3 stores: counted, and failing only with a `StoreError`.
import { expected } from '../../validate.js';
import { NO_TRAFFIC } from '../client.js';
import { pause } from '../retry.js';
import type { CallOptions, Traffic } from '../store.js';
import { StoreError, type StoreErrorCode } from '../store-error.js';

/** The part of the standard `fetch` that stores use. Supply one to add headers or to route requests differently. */
export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** The functions, other than Node's global `fetch`, that are known to take a stream with a `Content-Length`. */
export const streamingFetches = new WeakSet<Fetch>();

interface ErrorDetails {
  transient?: boolean;
  /** What the user can do. It follows the reason, and is never cut off. */
  advice?: string;
}

export interface HttpRequest {
  method: string;
  url: string;
  headers: Headers;
  /** The body is not copied, so it must stay unchanged until the reply has come. */
  body?: Uint8Array;
  redirect: 'follow' | 'manual';
}

const CODE_OF_STATUS: Record<number, StoreErrorCode> = {
  401: 'DENIED',
  403: 'DENIED',
  404: 'NOT_FOUND',
  410: 'NOT_FOUND',
  507: 'FULL',
};
/** The codes of a wrong host name or a bad certificate, which a retry does not cure. */
const CONFIGURATION_FAULT = /ENOTFOUND|CERT|ERR_SSL|ERR_TLS|UNABLE_TO_VERIFY/;
const MAX_RETRY_AFTER_SECONDS = 10;
const MAX_REASON_LENGTH = 300;
const UPLOAD_CHUNK_BYTES = 128 * 1024;

/** Gateways invent 5xx statuses, such as Cloudflare's 520 to 530, so only the lasting ones are listed. */
function isTransientStatus(status: number): boolean {
  return status >= 500 ? ![501, 505, 507].includes(status) : status === 408 || status === 429;
}

/**
 * Node's `fetch` copies an array twice, but sends a stream as it is, which also shows the progress of a slow
 * upload. Browsers cannot give the length of a stream, and S3 insists on one.
 */
function canStreamBodies(): boolean {
  const versions = globalThis.process?.versions;
  return Boolean(versions?.undici && !versions.electron && !versions.bun && !versions.deno);
}

function streamOf(bytes: Uint8Array, onActivity: CallOptions['onActivity']): ReadableStream<Uint8Array> {
  let at = 0;
  return new ReadableStream({
    pull(controller) {
      onActivity?.();
      controller.enqueue(bytes.subarray(at, at + UPLOAD_CHUNK_BYTES));
      at += UPLOAD_CHUNK_BYTES;
      if (at >= bytes.length) controller.close();
    },
  });
}

/** A reply whose body is still to come. It must be read to its end, or cancelled. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  /** The next bytes of the body; `undefined` at its end. */
  next(options: CallOptions): Promise<Uint8Array | undefined>;
  cancel(): void;
}

export class HttpClient {
  readonly traffic: Traffic = { ...NO_TRAFFIC };
  readonly name: string;
  /** Whether request bodies are streamed, so that `onActivity` is called while they are sent. */
  readonly streamsUploads: boolean;
  private readonly fetch: Fetch | undefined;
  private readonly secrets = new Set<string>();
  private hasConnected = false;

  constructor(name: string, fetch: Fetch | undefined) {
    if (fetch !== undefined && typeof fetch !== 'function') {
      throw new TypeError(expected('fetch', 'a function', fetch));
    }
    this.name = name;
    this.fetch = fetch;
    this.streamsUploads = fetch ? streamingFetches.has(fetch) : canStreamBodies();
  }

  /** Keeps `secret` out of errors, as servers and runtimes repeat what they were sent. */
  hide(secret: string | undefined): void {
    if (secret) this.secrets.add(secret);
  }

  error(code: StoreErrorCode, reason: string, { transient, advice }: ErrorDetails = {}): StoreError {
    let shown = reason;
    for (const secret of this.secrets) shown = shown.replaceAll(secret, '…');
    shown = shown.slice(0, MAX_REASON_LENGTH);
    return new StoreError(code, this.name, advice ? `${shown} (${advice})` : shown, { transient });
  }

  /** The error for a reply that is not a success. If it is transient, `Retry-After` is waited out first. */
  async refusal(
    { status, headers }: Reply,
    reason: string,
    { signal }: CallOptions,
    details: ErrorDetails = {},
  ): Promise<StoreError> {
    const transient = details.transient || isTransientStatus(status);
    const after = headers.get('retry-after') ?? '';
    const seconds = /^\d+$/.test(after) ? Number(after) : (Date.parse(after) - Date.now()) / 1000;
    if (transient && seconds > 0) await pause(1000 * Math.min(seconds, MAX_RETRY_AFTER_SECONDS), signal);
    return this.error(CODE_OF_STATUS[status] ?? 'FAILED', reason, { ...details, transient });
  }

  /** Makes one attempt at a request, and resolves when the reply's headers have come. */
  async send({ url, body, ...rest }: HttpRequest, options: CallOptions): Promise<Reply> {
    // The request has its own controller, because the reply may outlive this call and its signal.
    const connection = new AbortController();
    const init: RequestInit = {
      ...rest,
      body: body as BodyInit,
      cache: 'no-store',
      signal: connection.signal,
    };
    const fetch = this.fetch ?? globalThis.fetch;
    if (body && body.length > UPLOAD_CHUNK_BYTES && this.streamsUploads) {
      rest.headers.set('content-length', String(body.length));
      Object.assign(init, { body: streamOf(body, options.onActivity), duplex: 'half' });
    }
    const response = await this.step(connection, options, () => {
      this.traffic.requests++;
      this.traffic.bytesSent += body?.length ?? 0;
      return fetch(url, init);
    });
    this.hasConnected = true;
    const reader = response.body?.getReader();
    return {
      status: response.status,
      headers: response.headers,
      next: async (options) => {
        const chunk = reader && (await this.step(connection, options, () => reader.read())).value;
        this.traffic.bytesReceived += chunk?.length ?? 0;
        return chunk;
      },
      cancel: () => void reader?.cancel().catch(() => {}),
    };
  }

  /** Runs one wait of a request. If it fails or the caller's signal fires, the connection is closed. */
  private async step<T>(
    connection: AbortController,
    options: CallOptions,
    work: () => Promise<T>,
  ): Promise<T> {
    const { signal, onActivity } = options;
    const abort = (): void => connection.abort();
    signal?.addEventListener('abort', abort);
    try {
      signal?.throwIfAborted();
      const result = await work();
      signal?.throwIfAborted();
      onActivity?.();
      return result;
    } catch (error) {
      abort();
      signal?.throwIfAborted();
      throw this.unreachable(error);
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  /** The error for a failed connection. The original is not kept as its cause, as it may hold the whole URL. */
  private unreachable(error: unknown): StoreError {
    const { cause = error } = Object(error);
    const { code = '', message } = Object(cause);
    // A page is told nothing of why a request failed.
    const hint =
      cause === error && 'origin' in globalThis ? ' (the network, or CORS rules that refuse it)' : '';
    const reason = `the connection failed: ${message || code || cause}${hint}`;
    // A host that has been reached before is configured rightly. Its name fails to resolve when the network is down.
    return this.error('UNREACHABLE', reason, {
      transient: this.hasConnected || !CONFIGURATION_FAULT.test(code),
    });
  }
}
