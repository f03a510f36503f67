// One object on its way into a bucket: S3's multipart upload, from its start to its end or its removal.
import { toHex } from '../../bytes.js';
import { withRetries } from '../retry.js';
import type { CallOptions, WriteOptions } from '../store.js';
import type { Bucket, S3Reply, S3Request } from './bucket.js';
import { childrenOf, keyOf, partList, textOf } from './xml.js';

export const MAX_PARTS = 10_000;
/** Tells this upload's object from any other, should the reply that announced it be lost. */
const MARK_HEADER = 'x-amz-meta-shardmend-upload';
/** How long tidying up waits for a server that may be dead. */
const TIDYING_MILLISECONDS = 4000;
const NOT_IMPLEMENTED = 501;

type UploadStep = Omit<S3Request, 'action' | 'key'>;

export class MultipartUpload {
  private readonly bucket: Bucket;
  private readonly key: string;
  private readonly action: string;
  private readonly replace: boolean;
  private readonly mark = toHex(crypto.getRandomValues(new Uint8Array(16)));
  private readonly etags: string[] = [];
  private readonly working = new AbortController();
  private readonly tidying = new AbortController();
  private readonly options: CallOptions;
  private id: Promise<string> | undefined;
  private startsSent = 0;
  private mayBeVisible = false;
  private ended: Promise<void> | undefined;
  private readonly stopListening: () => void;

  constructor(bucket: Bucket, key: string, { replace = false, signal, onActivity }: WriteOptions) {
    signal?.throwIfAborted();
    this.bucket = bucket;
    this.key = key;
    this.action = `write ${key.slice(key.lastIndexOf('/') + 1)}`;
    this.replace = replace;
    this.options = { signal: this.working.signal, onActivity };
    const abort = (): unknown => this.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    this.stopListening = () => signal?.removeEventListener('abort', abort);
  }

  get parts(): number {
    return this.etags.length;
  }

  /** Sends the next part: a body, or headers that name what to copy. */
  async addPart(part: Pick<UploadStep, 'body' | 'headers' | 'result'>): Promise<void> {
    const { client } = this.bucket;
    this.working.signal.throwIfAborted();
    if (this.parts === MAX_PARTS) {
      throw client.error(
        'FULL',
        `cannot ${this.action}: S3 takes only ${MAX_PARTS} parts; give a larger partSize`,
      );
    }
    this.id ??= this.start();
    const query = { partNumber: String(this.parts + 1), uploadId: await this.id };
    const { headers, xml } = await this.call({ method: 'PUT', query, ...part });
    const etag = textOf(xml, 'ETag') ?? headers.get('etag');
    if (!etag)
      throw client.error('FAILED', `cannot ${this.action}: no ETag came back; CORS rules must expose it`);
    this.etags.push(etag);
  }

  /** Makes the object of the parts sent. */
  async complete(): Promise<void> {
    const query = { uploadId: (await this.id) as string };
    const headers = { 'content-type': 'application/xml' };
    const result = 'CompleteMultipartUploadResult';
    await this.publish({ method: 'POST', query, headers, body: partList(this.etags), result });
  }

  /** Makes the object in one request, in place of all parts. */
  put(content: Pick<UploadStep, 'body' | 'headers' | 'result'>): Promise<void> {
    return this.publish({
      ...content,
      method: 'PUT',
      headers: { ...content.headers, [MARK_HEADER]: this.mark },
    });
  }

  /** Leaves nothing, as far as the server still answers. It never rejects. */
  abort(reason: unknown): Promise<void> {
    this.working.abort(reason);
    return this.end(async (options) => {
      const uploadId = await this.id?.catch(() => undefined);
      if (uploadId) await this.drop(uploadId, options);
      // A start whose reply was lost has left an upload under an id that only a listing gives.
      if (this.startsSent > (uploadId ? 1 : 0)) await this.dropAll(options);
      // What has replaced a file stays, as the old one is gone.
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

  /** An abort waits for this request rather than cancel it: it needs the id. */
  private start(): Promise<string> {
    const request = this.request({
      method: 'POST',
      query: { uploads: '' },
      headers: { [MARK_HEADER]: this.mark },
      result: 'InitiateMultipartUploadResult',
    });
    return withRetries(async () => {
      this.startsSent++;
      const { xml } = await this.bucket.callOnce(request, { ...this.options, signal: this.tidying.signal });
      const id = textOf(xml, 'UploadId');
      if (id) return id;
      throw this.bucket.client.error('FAILED', `cannot ${this.action}: no upload id came back`);
    }, this.options);
  }

  private async publish(step: UploadStep): Promise<void> {
    const unmet: UploadStep['unmet'] = ['EXISTS', 'it exists'];
    // Not every service heeds `If-None-Match`, and some refuse it.
    if (!this.replace && (await this.occupant(this.options)) === 'other') {
      throw this.bucket.client.error(unmet[0], `cannot ${this.action}: ${unmet[1]}`);
    }
    const headers = { ...step.headers, 'if-none-match': '*' };
    const ifFree = { ...step, headers, unmet, tolerated: [NOT_IMPLEMENTED] };
    this.mayBeVisible = true;
    try {
      if (this.replace || (await this.call(ifFree)).status === NOT_IMPLEMENTED) await this.call(step);
    } catch (error) {
      // If the first attempt worked, the second finds the name taken or the upload gone.
      if ((await this.occupant(this.options).catch(() => undefined)) !== 'ours') throw error;
    }
    // Those of runs that were killed would be paid for, unseen, for ever.
    await this.end(async (options) => this.id && this.dropAll(options));
  }

  /** Whose object has the key. Credentials that may only write see none. */
  private async occupant(options: CallOptions): Promise<'ours' | 'other' | undefined> {
    const { status, headers } = await this.call({ method: 'HEAD', tolerated: [403, 404] }, options);
    if (status !== 200) return undefined;
    return headers.get(MARK_HEADER) === this.mark ? 'ours' : 'other';
  }

  private end(tidy: (options: CallOptions) => Promise<unknown>): Promise<void> {
    const run = async (): Promise<void> => {
      this.stopListening();
      const timer = setTimeout(() => this.tidying.abort(this.working.signal.reason), TIDYING_MILLISECONDS);
      await tidy({ ...this.options, signal: this.tidying.signal }).catch(() => {});
      clearTimeout(timer);
    };
    this.ended ??= run();
    return this.ended;
  }

  private async drop(uploadId: string, options: CallOptions): Promise<void> {
    await this.call({ method: 'DELETE', query: { uploadId }, tolerated: [404] }, options);
  }

  private async dropAll(options: CallOptions): Promise<void> {
    // Asked for URL-encoded keys, Ceph would send them without saying so.
    const query = { uploads: '', prefix: this.key };
    const { xml } = await this.bucket.call({ method: 'GET', action: this.action, query }, options);
    for (const upload of childrenOf(xml, 'Upload')) {
      const id = textOf(upload, 'UploadId');
      if (id && keyOf(xml, upload) === this.key) await this.drop(id, options);
    }
  }
}
