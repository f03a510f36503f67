// The objects under one prefix of a bucket, on Amazon S3 or any service that speaks its API.
import { checkInteger, checkKeys, expected } from '../../validate.js';
import { type Fetch, HttpClient } from '../http/client.js';
import { bareTag, type Listed, REPLACED, RemoteFile } from '../http/remote-file.js';
import { parseHttpUrl } from '../http/store.js';
import type { CallOptions, ListOptions, Store, StoreFile } from '../store.js';
import { Bucket, checkCredentials, escapedPath, REGION_NAME, type S3Credentials } from './bucket.js';
import { prefixCovering } from './prefix.js';
import { firstPartSize, MAX_PART_BYTES, MIN_PART_BYTES, UploadSink } from './sink.js';
import { MAX_PARTS, MultipartUpload } from './upload.js';
import { childrenOf, keyOf, textOf } from './xml.js';

export type { S3Credentials };

export interface S3StoreOptions {
  bucket: string;
  /** The folder in the bucket. */
  prefix?: string;
  /** The service's URL, which is addressed path-style. Default: Amazon's. */
  endpoint?: string | URL;
  /** Default: us-east-1. */
  region?: string;
  /** A function is asked before each request, and so can renew them. Without any, requests are not signed. */
  credentials?: S3Credentials | (() => S3Credentials | Promise<S3Credentials>);
  /** The least size of an upload's parts, one of which is in memory for each shard. Default: 5 MiB. */
  partSize?: number;
  /** For reports. Default: `s3://BUCKET/PREFIX`, or `ENDPOINT/BUCKET/PREFIX`. */
  name?: string;
  fetch?: Fetch;
}

const OPTIONS = ['bucket', 'prefix', 'endpoint', 'region', 'credentials', 'partSize', 'name', 'fetch'];
/** Well below the most that one copy may take, as a server can be silent for as long as it lasts. */
const COPY_BYTES = 128 * 2 ** 20;
const MAX_COPY_BYTES = 5 * 2 ** 30;
/** URLs drop such steps, so the request would be for another key. */
const DOT_STEP = /(^|\/)\.\.?(\/|$)/;

function checkText(name: string, value: unknown, what: string, isGood: (text: string) => boolean): string {
  if (typeof value === 'string' && isGood(value)) return value;
  throw new (typeof value === 'string' ? RangeError : TypeError)(expected(name, what, value));
}

function checkEndpoint(given: string | URL): URL {
  const url = parseHttpUrl('endpoint', given);
  if (url.href === url.origin + url.pathname) return url;
  throw new RangeError('endpoint must have no user, password, query or fragment');
}

function fileOf(bucket: Bucket, key: string, listed: Listed): StoreFile {
  const etag = bareTag(listed.etag);
  const action = `read ${listed.name}`;
  return new RemoteFile(bucket.client, listed, (range, options) => {
    const headers = { range, ...(etag && { 'if-match': `"${etag}"` }) };
    return bucket.send({ method: 'GET', action, key, headers, unmet: ['FAILED', REPLACED] }, options);
  });
}

async function list(bucket: Bucket, folder: string, options: ListOptions): Promise<StoreFile[]> {
  const prefix = folder + prefixCovering(options);
  const query: Record<string, string> = { 'list-type': '2', prefix, delimiter: '/', 'encoding-type': 'url' };
  const files: StoreFile[] = [];
  for (;;) {
    const { xml } = await bucket.call(
      { method: 'GET', action: 'list it', query, result: 'ListBucketResult' },
      options,
    );
    for (const entry of childrenOf(xml, 'Contents')) {
      const key = keyOf(xml, entry);
      const name = key.slice(folder.length);
      // Consoles make an object for the folder itself.
      if (!key.startsWith(folder) || !isFileName(name)) continue;
      files.push(
        fileOf(bucket, key, { name, size: Number(textOf(entry, 'Size')), etag: textOf(entry, 'ETag') }),
      );
    }
    if (textOf(xml, 'IsTruncated') !== 'true') return files;
    const token = textOf(xml, 'NextContinuationToken');
    if (!token || token === query['continuation-token']) {
      throw bucket.client.error('FAILED', 'cannot list it: the server gives no way to the next page');
    }
    query['continuation-token'] = token;
  }
}

/** Within the service: no byte travels. */
async function copy(bucket: Bucket, from: string, to: string, options: CallOptions): Promise<void> {
  const { headers } = await bucket.call({ method: 'HEAD', action: `rename ${from}`, key: from }, options);
  const size = Number(headers.get('content-length'));
  const etag = headers.get('etag');
  const source = {
    'x-amz-copy-source': `/${escapedPath(`${bucket.name}/${from}`)}`,
    ...(etag && { 'x-amz-copy-source-if-match': etag }),
  };
  const step = Math.max(COPY_BYTES, Math.ceil(size / MAX_PARTS));
  const upload = new MultipartUpload(bucket, to, options);
  try {
    // Ceph 16 decodes the key twice when it copies a part, but not when it copies a whole object.
    if (size <= (from.includes('%') ? MAX_COPY_BYTES : step)) {
      const headers = { ...source, 'x-amz-metadata-directive': 'REPLACE' };
      return await upload.put({ headers, result: 'CopyObjectResult' });
    }
    for (let at = 0; at < size; at += step) {
      const range = `bytes=${at}-${Math.min(size, at + step) - 1}`;
      await upload.addPart({
        headers: { ...source, 'x-amz-copy-source-range': range },
        result: 'CopyPartResult',
      });
    }
    await upload.complete();
  } catch (error) {
    await upload.abort(error);
    throw error;
  }
}

function isFileName(name: string): boolean {
  return name !== '' && !name.includes('/') && !DOT_STEP.test(name);
}

/** It makes no request until it is used, and never makes the bucket. */
export function s3Store(options: S3StoreOptions): Store {
  checkKeys('options', options, OPTIONS);
  const { prefix = '', region = 'us-east-1', credentials, partSize = MIN_PART_BYTES } = options;
  checkText('bucket', options.bucket, "a bucket's name", (text) => /^\w[\w.:-]*$/.test(text));
  checkText('prefix', prefix, 'a path without . or .. in it', (text) => !DOT_STEP.test(text));
  checkText('region', region, "a region's name", (text) => REGION_NAME.test(text));
  checkInteger('partSize', partSize, MIN_PART_BYTES, MAX_PART_BYTES);
  if (credentials !== undefined && typeof credentials !== 'function') checkCredentials(credentials);
  const endpoint = options.endpoint === undefined ? undefined : checkEndpoint(options.endpoint);
  const folder = prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`;
  const service = endpoint?.href.replace(/\/*$/, '/') ?? 's3://';
  const name = options.name ?? `${service}${options.bucket}/${folder}`.slice(0, -1);
  const client = new HttpClient(name, options.fetch);
  const bucket = new Bucket(client, { bucket: options.bucket, region, endpoint, credentials });
  const keyFor = (file: string): string => folder + checkText('name', file, "a file's name", isFileName);

  async function remove(file: string, call: CallOptions = {}): Promise<void> {
    await bucket.call(
      { method: 'DELETE', action: `remove ${file}`, key: keyFor(file), tolerated: [404] },
      call,
    );
  }

  return {
    name,
    traffic: client.traffic,
    list: (call = {}) => list(bucket, folder, call),
    write: (file, call = {}) =>
      new UploadSink(new MultipartUpload(bucket, keyFor(file), call), firstPartSize(partSize, call.sizeHint)),
    remove,
    async rename(from, to, call = {}) {
      await copy(bucket, keyFor(from), keyFor(to), call);
      await remove(from, call);
    },
  };
}
