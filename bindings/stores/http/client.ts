// Requests through `fetch`, for the HTTP and S3 stores: counted, and failing only with a `StoreError`.
import { expected } from '../../validate.js';
import { pause } from '../retry.js';
import type { CallOptions, Traffic } from '../store.js';
import { StoreError, type StoreErrorCode } from '../store-error.js';

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface HttpRequest {
  method: string;
  url: string;
  headers: Headers;
  /** It must stay unchanged until the reply has come. */
  body?: Uint8Array;
  redirect: 'follow' | 'manual';
}

const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504];
const CODE_OF_STATUS: Record<number, StoreErrorCode> = {
  401: 'DENIED',
  403: 'DENIED',
  404: 'NOT_FOUND',
  410: 'NOT_FOUND',
  507: 'FULL',
};
/** Asking again mends neither a wrong name nor a bad certificate. */
const LASTING_FAULT = /ENOTFOUND|CERT|ERR_SSL|ERR_TLS|UNABLE_TO_VERIFY/;
const MAX_RETRY_AFTER_SECONDS = 10;
const MAX_REASON_LENGTH = 300;
const UPLOAD_CHUNK_BYTES = 128 * 1024;

/**
 * Node's `fetch` copies an array twice, but sends a stream as it is, which also shows how a slow upload gets
 * on. Browsers cannot give the length of a stream, and S3 insists on one.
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
  readonly traffic: Traffic = { bytesReceived: 0, bytesSent: 0, requests: 0 };
  readonly name: string;
  private readonly fetch: Fetch | undefined;
  private readonly secrets = new Set<string>();

  constructor(name: string, fetch: Fetch | undefined) {
    if (fetch !== undefined && typeof fetch !== 'function') {
      throw new TypeError(expected('fetch', 'a function', fetch));
    }
    this.name = name;
    this.fetch = fetch;
  }

  /** Keeps `secret` out of errors, as servers and runtimes repeat what they were sent. */
  hide(secret: string | undefined): void {
    if (secret) this.secrets.add(secret);
  }

  error(code: StoreErrorCode, reason: string, transient = false): StoreError {
    let shown = reason;
    for (const secret of this.secrets) shown = shown.replaceAll(secret, '…');
    return new StoreError(code, this.name, shown.slice(0, MAX_REASON_LENGTH), { transient });
  }

  /** The error for a reply that is no success. It comes once any wait that the server asks for is over. */
  async refusal({ status, headers }: Reply, reason: string, { signal }: CallOptions): Promise<StoreError> {
    const transient = TRANSIENT_STATUSES.includes(status);
    const after = headers.get('retry-after') ?? '';
    const seconds = /^\d+$/.test(after) ? Number(after) : (Date.parse(after) - Date.now()) / 1000;
    if (transient && seconds > 0) await pause(1000 * Math.min(seconds, MAX_RETRY_AFTER_SECONDS), signal);
    return this.error(CODE_OF_STATUS[status] ?? 'FAILED', reason, transient);
  }

  /** One attempt. */
  async send({ url, body, ...rest }: HttpRequest, options: CallOptions): Promise<Reply> {
    // The reply may outlive this call and its signal.
    const connection = new AbortController();
    const init: RequestInit = {
      ...rest,
      body: body as BodyInit,
      cache: 'no-store',
      signal: connection.signal,
    };
    const fetch = this.fetch ?? globalThis.fetch;
    if (body && body.length > UPLOAD_CHUNK_BYTES && !this.fetch && canStreamBodies()) {
      rest.headers.set('content-length', String(body.length));
      Object.assign(init, { body: streamOf(body, options.onActivity), duplex: 'half' });
    }
    const response = await this.step(connection, options, () => {
      this.traffic.requests++;
      this.traffic.bytesSent += body?.length ?? 0;
      return fetch(url, init);
    });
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

  /** The original is not kept as the cause: it may hold the whole URL. */
  private unreachable(error: unknown): StoreError {
    const { cause = error } = Object(error);
    const { code = '', message } = Object(cause);
    // A page is told nothing of why a request failed.
    const hint =
      cause === error && 'origin' in globalThis ? ' (the network, or CORS rules that refuse it)' : '';
    const reason = `the connection failed: ${message || code || cause}${hint}`;
    return this.error('UNREACHABLE', reason, !LASTING_FAULT.test(code));
  }
}
