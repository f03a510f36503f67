// One object on its way into a bucket: S3's multipart upload, from its start to its completion or removal.
import { toHex } from '../../bytes.js';
import { pause, withRetries } from '../retry.js';
import type { CallOptions, WriteOptions } from '../store.js';
import { StoreError } from '../store-error.js';
import type { Bucket, S3Reply, S3Request } from './bucket.js';
import { PART_SIZE_ADVICE } from './error-codes.js';
import { MAX_PARTS } from './part-sizes.js';
import { childrenOf, keyOf, partList, textOf } from './xml.js';

/** Carries a random token, by which an upload knows its own object if the reply that announced it is lost. */
const TOKEN_HEADER = 'x-amz-meta-shardmend-upload';
/** How long the cleanup waits for a server that may be dead. */
const CLEANUP_MILLISECONDS = 4000;
const POLL_MILLISECONDS = 500;
const MAX_GRACE_MILLISECONDS = 3_600_000;
/** How services refuse `If-None-Match`. Google sends the code with the status 400. */
const NOT_IMPLEMENTED = [501, 'NotImplemented'];

type UploadStep = Omit<S3Request, 'action' | 'key'>;

/** How long a server may be silent while it assembles or copies an object: a second for each whole MiB. */
function graceFor(bytes: number): number {
  return Math.min(1000 * Math.floor(bytes / 2 ** 20), MAX_GRACE_MILLISECONDS);
}

export class MultipartUpload {
  private readonly bucket: Bucket;
  private readonly key: string;
  private readonly action: string;
  private readonly replace: boolean;
  private readonly token = toHex(crypto.getRandomValues(new Uint8Array(16)));
  /** By part number, from 1. The entry of a part that is still being sent is empty. */
  private readonly etags: string[] = [];
  private readonly working = new AbortController();
  private readonly cleaning = new AbortController();
  private readonly options: CallOptions;
  private readonly stopListening: () => void;
  private id: Promise<string> | undefined;
  private bytes = 0;
  private startsSent = 0;
  private mayBeVisible = false;
  private ended: Promise<void> | undefined;

  constructor(bucket: Bucket, key: string, { replace = false, signal, onActivity, retryFor }: WriteOptions) {
    signal?.throwIfAborted();
    this.bucket = bucket;
    this.key = key;
    this.action = `write ${key.slice(key.lastIndexOf('/') + 1)}`;
    this.replace = replace;
    this.options = { signal: this.working.signal, onActivity, retryFor };
    const abort = (): unknown => this.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    this.stopListening = () => signal?.removeEventListener('abort', abort);
  }

  /** The number of parts that have been begun. */
  get parts(): number {
    return this.etags.length;
  }

  /** Fires, with the reason, when the upload is aborted or a part fails. Nothing can be completed after that. */
  get signal(): AbortSignal {
    return this.working.signal;
  }

  /** Sends the next part, while `othersInFlight` earlier parts are still being sent. */
  addPart(body: Uint8Array, othersInFlight: number): Promise<void> {
    // Where `fetch` shows no progress, a whole part must arrive within the timeout. Parts that share a slow
    // link take longer each, so a part gets one more timeout for each part that it overlaps.
    const isBlind = othersInFlight > 0 && !this.bucket.client.streamsUploads;
    const gracePeriod = isBlind ? othersInFlight * (this.options.retryFor ?? 0) : 0;
    return this.sendPart({ body, gracePeriod }, body.length);
  }

  /** Has the server copy the `length` bytes that `headers` name as the next part. */
  copyPart(headers: Record<string, string>, length: number): Promise<void> {
    return this.sendPart({ headers, result: 'CopyPartResult', gracePeriod: graceFor(length) }, length);
  }

  /** Makes the object from the parts, all of which must have been sent. */
  async complete(): Promise<void> {
    await this.publish({
      method: 'POST',
      query: { uploadId: (await this.id) as string },
      headers: { 'content-type': 'application/xml' },
      body: partList(this.etags),
      result: 'CompleteMultipartUploadResult',
      gracePeriod: graceFor(this.bytes),
    });
  }

  /** Makes the object in one request, instead of from parts. */
  put(body: Uint8Array): Promise<void> {
    return this.publish({ method: 'PUT', headers: { [TOKEN_HEADER]: this.token }, body });
  }

  /** Has the server make the object as a copy of the whole object that `source` names. */
  copyWhole(source: Record<string, string>, length: number): Promise<void> {
    const headers = { ...source, 'x-amz-metadata-directive': 'REPLACE', [TOKEN_HEADER]: this.token };
    return this.publish({
      method: 'PUT',
      headers,
      result: 'CopyObjectResult',
      gracePeriod: graceFor(length),
    });
  }

  /** Removes all that the upload has stored, as far as the server still answers. It never rejects. */
  abort(reason: unknown): Promise<void> {
    this.working.abort(reason);
    return this.end(async (options) => {
      const uploadId = await this.id?.catch(() => undefined);
      if (uploadId) await this.abortUpload(uploadId, options);
      // A start whose reply was lost has left an upload under an id that only a listing gives.
      if (this.startsSent > (uploadId ? 1 : 0)) await this.abortAllUploads(options);
      // An object that has replaced another stays, because the old one is gone.
      if (this.mayBeVisible && !this.replace && (await this.occupant(options)) === 'ours') {
        await this.call({ method: 'DELETE' }, options);
      }
    });
  }

  private call(step: UploadStep, options = this.options): Promise<S3Reply> {
    return this.bucket.call(this.request(step), options);
  }

  private request(step: UploadStep): S3Request {
    return { ...step, action: this.action, key: this.key };
  }

  /** Takes the next part number before its first `await`, so calls may overlap. */
  private async sendPart(part: Omit<UploadStep, 'method'>, length: number): Promise<void> {
    const { client } = this.bucket;
    const number = this.etags.push('');
    this.bytes += length;
    try {
      this.signal.throwIfAborted();
      if (number > MAX_PARTS) {
        const reason = `cannot ${this.action}: S3 takes only ${MAX_PARTS} parts`;
        throw client.error('FULL', reason, { advice: PART_SIZE_ADVICE });
      }
      this.id ??= this.start();
      const query = { partNumber: String(number), uploadId: await this.id };
      const { headers, xml } = await this.call({ method: 'PUT', query, ...part });
      const etag = textOf(xml, 'ETag') ?? headers.get('etag');
      if (!etag)
        throw client.error('FAILED', `cannot ${this.action}: no ETag came back; CORS rules must expose it`);
      this.etags[number - 1] = etag;
    } catch (error) {
      this.working.abort(error);
      throw error;
    }
  }

  /** Starts the multipart upload. An abort lets this request finish, because the cleanup needs the id. */
  private start(): Promise<string> {
    const request = this.request({
      method: 'POST',
      query: { uploads: '' },
      headers: { [TOKEN_HEADER]: this.token },
      result: 'InitiateMultipartUploadResult',
    });
    return withRetries(async () => {
      this.startsSent++;
      const { xml } = await this.bucket.callOnce(request, { ...this.options, signal: this.cleaning.signal });
      const id = textOf(xml, 'UploadId');
      if (id) return id;
      throw this.bucket.client.error('FAILED', `cannot ${this.action}: no upload id came back`);
    }, this.options);
  }

  /** Sends the request that makes the object visible. */
  private async publish(step: UploadStep): Promise<void> {
    // The name is checked first because not every service heeds `If-None-Match`.
    if (!this.replace && (await this.occupant(this.options)) === 'other') {
      throw this.bucket.client.error('EXISTS', `cannot ${this.action}: it exists`);
    }
    const conditional: UploadStep = {
      ...step,
      headers: { ...step.headers, 'if-none-match': '*' },
      preconditionError: ['EXISTS', 'it exists'],
      tolerated: NOT_IMPLEMENTED,
    };
    const deadline = performance.now() + (step.gracePeriod ?? 0);
    this.mayBeVisible = true;
    try {
      if (this.replace || !(await this.call(conditional)).ok) await this.call(step);
    } catch (error) {
      // A retry fails if an earlier attempt, whose reply was lost, has worked or is still at work. In the
      // second case services answer with a 5xx status or with NoSuchUpload.
      const mayBeAtWork = error instanceof StoreError && (error.transient || error.code === 'NOT_FOUND');
      if (!(await this.appearsBy(mayBeAtWork ? deadline : 0).catch(() => false))) throw error;
    }
    // The unfinished uploads of killed runs are invisible, and would be paid for indefinitely.
    await this.end(async (options) => this.id && this.abortAllUploads(options));
  }

  /** Whether this upload's object is there, or appears before `deadline`. */
  private async appearsBy(deadline: number): Promise<boolean> {
    while ((await this.occupant(this.options)) !== 'ours') {
      if (performance.now() >= deadline) return false;
      await pause(Math.min(POLL_MILLISECONDS, (this.options.retryFor ?? Infinity) / 4), this.signal);
    }
    return true;
  }

  /** Whose object has the key, if any has. Credentials that may only write see no object. */
  private async occupant(options: CallOptions): Promise<'ours' | 'other' | undefined> {
    const { ok, headers } = await this.call({ method: 'HEAD', tolerated: [403, 404] }, options);
    if (!ok) return undefined;
    return headers.get(TOKEN_HEADER) === this.token ? 'ours' : 'other';
  }

  /** Ends the upload, once. `cleanUp` gets a short time, and its failure is ignored. */
  private end(cleanUp: (options: CallOptions) => Promise<unknown>): Promise<void> {
    const run = async (): Promise<void> => {
      this.stopListening();
      const timer = setTimeout(() => this.cleaning.abort(this.signal.reason), CLEANUP_MILLISECONDS);
      await cleanUp({ onActivity: this.options.onActivity, signal: this.cleaning.signal }).catch(() => {});
      clearTimeout(timer);
    };
    this.ended ??= run();
    return this.ended;
  }

  private async abortUpload(uploadId: string, options: CallOptions): Promise<void> {
    await this.call({ method: 'DELETE', query: { uploadId }, tolerated: [404] }, options);
  }

  /** Aborts every unfinished upload to this key, whoever started it. */
  private async abortAllUploads(options: CallOptions): Promise<void> {
    // The listing is not asked to URL-encode its keys, because Ceph would do so without saying that it had.
    const query = { uploads: '', prefix: this.key };
    const { xml } = await this.bucket.call({ method: 'GET', action: this.action, query }, options);
    for (const upload of childrenOf(xml, 'Upload')) {
      const id = textOf(upload, 'UploadId');
      if (id && keyOf(xml, upload) === this.key) await this.abortUpload(id, options);
    }
  }
}
