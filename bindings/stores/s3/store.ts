// The objects under one prefix of a bucket, on Amazon S3 or any service that speaks its API.
import { checkFlag, checkInteger, checkKeys, expected } from '../../validate.js';
import { type Fetch, HttpClient } from '../http/client.js';
import { bareTag, type Listed, REPLACED, RemoteFile } from '../http/remote-file.js';
import { parseHttpUrl } from '../http/url.js';
import { prefixCovering } from '../names.js';
import type { CallOptions, ListOptions, Store, StoreFile } from '../store.js';
import { Bucket } from './bucket.js';
import { copyObject } from './copy.js';
import { type BucketAddress, REGION_NAME } from './endpoint.js';
import { USE_RCLONE } from './error-codes.js';
import { firstPartSize, MAX_PART_BYTES, MIN_PART_BYTES } from './part-sizes.js';
import { checkCredentials, type S3Credentials, Signer } from './signer.js';
import { UploadSink } from './sink.js';
import { MultipartUpload } from './upload.js';
import { childrenOf, keyOf, textOf } from './xml.js';

export type { S3Credentials };

/** The options of `s3Store`. */
export interface S3StoreOptions {
  /** The bucket's name. The bucket must exist. */
  bucket: string;
  /** The directory within the bucket. A `/` is added if it does not end in one. Default: the top level. */
  prefix?: string;
  /** The service's URL, without the bucket. Default: Amazon's endpoint for the region. */
  endpoint?: string | URL;
  /** The region to sign for. If the bucket says that it is in another, that is used. Default: us-east-1. */
  region?: string;
  /**
   * Whether the bucket's name goes into the host name (`virtual`) or the path. A name that cannot be part of
   * the host name always goes into the path. Default: `auto`, which is `path` if there is an `endpoint`.
   */
  addressingStyle?: 'auto' | 'path' | 'virtual';
  /** Use Amazon's FIPS endpoint for the region. It has no effect if there is an `endpoint`. */
  fips?: boolean;
  /** Use Amazon's endpoint for both IPv4 and IPv6. It has no effect if there is an `endpoint`. */
  dualStack?: boolean;
  /** The keys, or a function that is called before each request and so can renew them. Default: no signing. */
  credentials?: S3Credentials | (() => S3Credentials | Promise<S3Credentials>);
  /**
   * The minimum size of an upload's parts, in bytes, from 5 MiB (the default) to 2,047 MiB. Each shard that is
   * being written holds one part in memory, and up to four while all uploads together stay within 160 MiB.
   */
  partSize?: number;
  /** What reports call the store. Default: `s3://BUCKET/PREFIX`, or `ENDPOINT/BUCKET/PREFIX`. */
  name?: string;
  /** Makes the requests. Default: the global `fetch`. */
  fetch?: Fetch;
}

const OPTIONS = [
  'bucket',
  'prefix',
  'endpoint',
  'region',
  'addressingStyle',
  'fips',
  'dualStack',
  'credentials',
  'partSize',
  'name',
  'fetch',
];
export const ADDRESSING_STYLE = /^(auto|path|virtual)$/;
/** Kinds of bucket that need other hosts or other signatures, by the form of their names. */
const UNSUPPORTED_BUCKETS: [RegExp, string][] = [
  [/--xa?-s3$/, 'an S3 Express directory bucket'],
  [/^arn:/, 'an ARN'],
];
/** A `.` or `..` segment. URLs drop those, so the request would be for another key. */
const DOT_SEGMENT = /(^|\/)\.\.?(\/|$)/;

function checkText(name: string, value: unknown, what: string, isGood: (text: string) => boolean): string {
  if (typeof value === 'string' && isGood(value)) return value;
  throw new (typeof value === 'string' ? RangeError : TypeError)(expected(name, what, value));
}

function checkEndpoint(given: string | URL): URL {
  const url = parseHttpUrl('endpoint', given);
  if (url.href === url.origin + url.pathname) return url;
  throw new RangeError('endpoint must have no user, password, query or fragment');
}

function checkAddress(options: S3StoreOptions): BucketAddress {
  const { bucket, endpoint, addressingStyle = 'auto' } = options;
  checkText('bucket', bucket, "a bucket's name", (text) => /^\w[\w.:-]*$/.test(text));
  const kind = UNSUPPORTED_BUCKETS.find(([pattern]) => pattern.test(bucket))?.[1];
  if (kind) throw new RangeError(`bucket ${bucket} is ${kind}, which is not supported: ${USE_RCLONE}`);
  checkText('addressingStyle', addressingStyle, 'auto, path or virtual', (text) =>
    ADDRESSING_STYLE.test(text),
  );
  return {
    bucket,
    endpoint: endpoint === undefined ? undefined : checkEndpoint(endpoint),
    addressingStyle,
    fips: checkFlag('fips', options.fips),
    dualStack: checkFlag('dualStack', options.dualStack),
  };
}

function fileOf(bucket: Bucket, key: string, listed: Listed): StoreFile {
  const etag = bareTag(listed.etag);
  const action = `read ${listed.name}`;
  return new RemoteFile(bucket.client, listed, (range, options) => {
    const headers = { range, ...(etag && { 'if-match': `"${etag}"` }) };
    return bucket.open(
      { method: 'GET', action, key, headers, preconditionError: ['FAILED', REPLACED] },
      options,
    );
  });
}

async function list(bucket: Bucket, directory: string, options: ListOptions): Promise<StoreFile[]> {
  const prefix = directory + prefixCovering(options);
  const query: Record<string, string> = { 'list-type': '2', prefix, delimiter: '/', 'encoding-type': 'url' };
  const files: StoreFile[] = [];
  for (;;) {
    const { xml } = await bucket.call(
      { method: 'GET', action: 'list it', query, result: 'ListBucketResult' },
      options,
    );
    for (const entry of childrenOf(xml, 'Contents')) {
      const key = keyOf(xml, entry);
      const name = key.slice(directory.length);
      // Web consoles make an empty object for the directory itself, which is no file.
      if (!key.startsWith(directory) || !isFileName(name)) continue;
      const [size, etag, modified] = ['Size', 'ETag', 'LastModified'].map((field) => textOf(entry, field));
      const stamp = etag && modified && `${etag} ${modified}`;
      files.push(fileOf(bucket, key, { name, size: Number(size), etag, stamp }));
    }
    if (textOf(xml, 'IsTruncated') !== 'true') return files;
    const token = textOf(xml, 'NextContinuationToken');
    if (!token || token === query['continuation-token']) {
      throw bucket.client.error('FAILED', 'cannot list it: the server gives no way to the next page', {
        advice: `if it lacks ListObjectsV2, ${USE_RCLONE}`,
      });
    }
    query['continuation-token'] = token;
  }
}

function isFileName(name: string): boolean {
  return name !== '' && !name.includes('/') && !DOT_SEGMENT.test(name);
}

/**
 * A store for the objects under one prefix of a bucket, on Amazon S3 or a compatible service. It reads no
 * environment variables or files: `s3StoreFromUrl` in `shardmend/node` does. No request is made until the store
 * is used, so neither the bucket nor the keys are checked here. The bucket is never created.
 *
 * @throws {TypeError | RangeError} If an option is invalid, or the bucket is an ARN or an S3 Express bucket.
 * @example
 * ```js
 * import { s3Store } from 'shardmend/stores';
 *
 * const store = s3Store({
 *   endpoint: 'https://s3.office.example',
 *   bucket: 'backups',
 *   prefix: 'photos',
 *   credentials: { accessKeyId: 'ID', secretAccessKey: 'SECRET' },
 * });
 * console.log(store.name); // https://s3.office.example/backups/photos
 * ```
 */
export function s3Store(options: S3StoreOptions): Store {
  checkKeys('options', options, OPTIONS);
  const { prefix = '', region = 'us-east-1', credentials, partSize = MIN_PART_BYTES } = options;
  const address = checkAddress(options);
  checkText('prefix', prefix, 'a path without . or .. in it', (text) => !DOT_SEGMENT.test(text));
  checkText('region', region, "a region's name", (text) => REGION_NAME.test(text));
  checkInteger('partSize', partSize, MIN_PART_BYTES, MAX_PART_BYTES);
  if (credentials !== undefined && typeof credentials !== 'function') checkCredentials(credentials);
  const directory = prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`;
  const service = address.endpoint?.href.replace(/\/*$/, '/') ?? 's3://';
  const name = options.name ?? `${service}${options.bucket}/${directory}`.slice(0, -1);
  const client = new HttpClient(name, options.fetch);
  const bucket = new Bucket(client, address, new Signer(client, region, credentials));
  const keyFor = (file: string): string => directory + checkText('name', file, "a file's name", isFileName);

  async function remove(file: string, call: CallOptions = {}): Promise<void> {
    await bucket.call(
      { method: 'DELETE', action: `remove ${file}`, key: keyFor(file), tolerated: [404] },
      call,
    );
  }

  return {
    name,
    traffic: client.traffic,
    list: (call = {}) => list(bucket, directory, call),
    write: (file, call = {}) =>
      new UploadSink(new MultipartUpload(bucket, keyFor(file), call), firstPartSize(partSize, call.sizeHint)),
    remove,
    renameCopies: true,
    async rename(from, to, call = {}) {
      await copyObject(bucket, keyFor(from), keyFor(to), call);
      await remove(from, call);
    },
  };
}
