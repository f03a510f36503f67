// Requests to one bucket: sent, corrected where the reply says how, and turned into errors where they fail.

import { withHeartbeat } from '../heartbeat.js';
import type { HttpClient, Reply } from '../http/client.js';
import { withRetries } from '../retry.js';
import type { CallOptions } from '../store.js';
import type { StoreError, StoreErrorCode } from '../store-error.js';
import {
  type BucketAddress,
  bucketUrl,
  encodePath,
  encodeQuery,
  REGION_NAME,
  redirectTarget,
} from './endpoint.js';
import {
  adviceOn,
  EXPIRED_ERROR,
  FULL_ERROR,
  PART_LIMIT_ERROR,
  PART_SIZE_ADVICE,
  TRANSIENT_ERROR,
} from './error-codes.js';
import type { Signer } from './signer.js';
import { readXml, textOf, type XmlElement } from './xml.js';

export interface S3Request {
  method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'DELETE';
  /** The request's purpose, worded to follow "cannot" in an error. */
  action: string;
  key?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** The root element that a successful reply must have. */
  result?: string;
  /** HTTP statuses and S3 error codes that are returned to the caller instead of thrown. */
  tolerated?: readonly (number | string)[];
  /** The error to throw if `If-Match` or `If-None-Match` fails. */
  preconditionError?: [code: StoreErrorCode, reason: string];
  /** Milliseconds for which the server may be silent before the caller's timeout starts to count. */
  gracePeriod?: number;
}

export interface S3Reply {
  /** False for a failure that the request tolerates. */
  ok: boolean;
  headers: Headers;
  xml: XmlElement | undefined;
}

/** A reply, with its body already read if its status is not a success. */
interface Exchange {
  reply: Reply;
  errorXml?: XmlElement;
}

const PRECONDITION_FAILED = 412;
const REDIRECT_STATUSES = [307, 308];
/** The statuses with which services refuse a wrong region, time or key. */
const SIGNATURE_STATUSES = [301, 302, 400, 401, 403, ...REDIRECT_STATUSES];
/** Enough for a request to have its host, region, time and keys corrected one after another. */
const MAX_CORRECTIONS = 4;

function isSuccess({ status }: Reply): boolean {
  return status >= 200 && status < 300;
}

export class Bucket {
  readonly client: HttpClient;
  readonly name: string;
  private readonly address: BucketAddress;
  private readonly signer: Signer;

  constructor(client: HttpClient, address: BucketAddress, signer: Signer) {
    this.client = client;
    this.name = address.bucket;
    this.address = address;
    this.signer = signer;
  }

  /** Makes a request whose reply is XML or empty, with retries. */
  call(request: S3Request, options: CallOptions): Promise<S3Reply> {
    return withRetries(() => this.callOnce(request, options), options);
  }

  callOnce(request: S3Request, options: CallOptions): Promise<S3Reply> {
    return withHeartbeat(request.gracePeriod ?? 0, options.onActivity, this.readReply(request, options));
  }

  private async readReply(request: S3Request, options: CallOptions): Promise<S3Reply> {
    const { reply, errorXml } = await this.exchange(request, options);
    const xml = isSuccess(reply) ? await readXml(reply, options) : errorXml;
    // S3 answers a long request with 200 at once, and may then send an error as the body.
    const ok = isSuccess(reply) && xml?.tagName !== 'Error';
    const isTolerated = request.tolerated?.some((one) => one === reply.status || one === textOf(xml, 'Code'));
    if (!ok && !isTolerated) throw await this.errorFor(request, reply, xml, options);
    if (ok && request.result && xml?.tagName !== request.result) {
      const reason = `cannot ${request.action}: the reply is cut off, or is not from S3`;
      throw this.client.error('FAILED', reason, { transient: true });
    }
    return { ok, headers: reply.headers, xml };
  }

  /** Makes one attempt at a request whose body the caller will read. Rejects unless the reply is a success. */
  async open(request: S3Request, options: CallOptions): Promise<Reply> {
    const { reply, errorXml } = await this.exchange(request, options);
    if (isSuccess(reply)) return reply;
    throw await this.errorFor(request, reply, errorXml, options);
  }

  /** Sends a request, and sends it again at once if it was redirected or would now be signed differently. */
  private async exchange(request: S3Request, options: CallOptions): Promise<Exchange> {
    const { method, body, key = '', query = {} } = request;
    let inputs = await this.signer.currentInputs();
    // S3's documents forbid reusing the host of a redirect for later requests.
    let redirected: string | undefined;
    for (let corrections = 0; ; corrections++) {
      const url: string =
        redirected ?? `${bucketUrl(this.address, inputs.region)}/${encodePath(key)}${encodeQuery(query)}`;
      const headers = await this.signer.sign({ ...request, url }, inputs);
      // A redirect that `fetch` followed would arrive with a signature for the wrong host.
      const reply = await this.client.send({ method, url, headers, body, redirect: 'manual' }, options);
      if (isSuccess(reply)) return { reply };
      const errorXml = await readXml(reply, options);
      if (!SIGNATURE_STATUSES.includes(reply.status) || corrections === MAX_CORRECTIONS)
        return { reply, errorXml };

      this.learnFrom(reply, errorXml);
      const corrected = await this.signer.currentInputs();
      const location = REDIRECT_STATUSES.includes(reply.status) && reply.headers.get('location');
      const target = location ? redirectTarget(url, location) : undefined;
      if (!target && JSON.stringify(corrected) === JSON.stringify(inputs)) return { reply, errorXml };
      redirected = target ?? redirected;
      inputs = corrected;
    }
  }

  /** The reply to a `HEAD` has only headers, and CORS may show a page only the body, so both are consulted. */
  private learnFrom({ headers }: Reply, xml: XmlElement | undefined): void {
    const region = headers.get('x-amz-bucket-region') ?? textOf(xml, 'Region') ?? '';
    const serverTime = Date.parse(textOf(xml, 'ServerTime') ?? headers.get('date') ?? '');
    this.signer.learn(REGION_NAME.test(region) ? region : undefined, serverTime);
  }

  private async errorFor(
    { action, query, preconditionError }: S3Request,
    reply: Reply,
    xml: XmlElement | undefined,
    options: CallOptions,
  ): Promise<StoreError> {
    const code = textOf(xml, 'Code') ?? '';
    const message = textOf(xml, 'Message');
    if (preconditionError && (reply.status === PRECONDITION_FAILED || code === 'PreconditionFailed')) {
      return this.client.error(preconditionError[0], `cannot ${action}: ${preconditionError[1]}`);
    }
    const reason = [`cannot ${action}`, `HTTP ${reply.status} ${code}`.trim(), message]
      .filter(Boolean)
      .join(': ');
    if (FULL_ERROR.test(code)) return this.client.error('FULL', reason);
    if (EXPIRED_ERROR.test(code)) {
      // Whatever renews the keys may be a little late.
      return this.client.error('DENIED', reason, { transient: this.signer.isRenewable });
    }
    let advice = adviceOn(code, message);
    if (query?.uploadId && PART_LIMIT_ERROR.test(code)) advice ??= PART_SIZE_ADVICE;
    if (REDIRECT_STATUSES.includes(reply.status))
      advice = 'the redirect was not followed, so check the endpoint';
    return this.client.refusal(reply, reason, options, { transient: TRANSIENT_ERROR.test(code), advice });
  }
}
