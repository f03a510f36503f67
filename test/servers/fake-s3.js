// As much of S3 as the store uses, with S3's limits, for faults that a real server will not show on demand.
// It keeps objects on disk, so it also takes sets larger than memory. It checks no signatures.
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { httpServer } from './loopback.js';

const MIN_PART_BYTES = 5 * 1024 * 1024;
const PACING_BYTES = 64 * 1024;

const element = (name, ...children) => `<${name}>${children.join('')}</${name}>`;
const sizeOf = (parts) => parts.reduce((total, { size }) => total + size, 0);
/** Amazon's listings give a space as `+`. */
const keyElement = (key) => element('Key', encodeURIComponent(key).replaceAll('%20', '+'));

export const s3Error = (code, message = '') =>
  element('Error', element('Code', code), element('Message', message));

function operationOf(method, key, query) {
  if (!key) return query.has('uploads') ? 'listUploads' : 'list';
  if (query.has('uploads')) return 'start';
  if (query.has('uploadId')) return { PUT: 'part', POST: 'complete', DELETE: 'abort' }[method];
  return method.toLowerCase();
}

/** The bytes from `start` up to `end` of an object. */
async function* bytesOf(parts, start, end) {
  let at = 0;
  for (const { path, size } of parts) {
    const [from, to] = [Math.max(start - at, 0), Math.min(end - at, size)];
    if (from < to) yield* createReadStream(path, { start: from, end: to - 1, highWaterMark: 1 << 20 });
    at += size;
  }
}

/** Passes chunks on no faster than `bytesPerSecond`. Time in which the other end was idle is not made up for. */
async function* paced(chunks, bytesPerSecond = Infinity) {
  if (bytesPerSecond === Infinity) return yield* chunks;
  let due = performance.now();
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += PACING_BYTES) {
      const piece = chunk.subarray(at, at + PACING_BYTES);
      // A timer that fired a little late is made up for, or the rate would fall short of the cap.
      due = Math.max(due, performance.now() - 20) + (1000 * piece.length) / bytesPerSecond;
      if (due > performance.now()) await sleep(due - performance.now());
      yield piece;
    }
  }
}

/**
 * Every bucket exists, but for one called `missing`. `objects` has them by `bucket/key`, and `log` names the
 * operations asked. Set `fault` to `({ operation, key, request, response, serve }) => …` to step in: if it
 * returns a truthy value, the request is taken as dealt with. `serve(response)` does what S3 would.
 *
 * Set `link` to `{ latency, bytesPerSecond }` to delay each request by so many milliseconds, and to cap the
 * speed of each connection. Set `quirks` to behave as other providers do:
 * - `maxParts`: Scaleway takes 1,000.
 * - `equalParts`: Cloudflare R2 wants every part but the last to have one size.
 * - `noPreconditions`: Google answers `If-None-Match` on a write with 400 NotImplemented.
 * - `noPartCopy`: Google and Storj lack UploadPartCopy.
 * - `maxCopyBytes`: the most that one CopyObject takes.
 * - `virtualHostOnly`: Alibaba and Tencent refuse a bucket in the path. Use the host `BUCKET.s3.test`.
 *
 * `hiddenVersions` has the key of each object that was replaced or deleted, as a bucket with versioning keeps them.
 */
export async function fakeS3(folder) {
  const objects = new Map();
  const uploads = new Map();
  const hiddenVersions = [];

  async function save(source) {
    const path = join(folder, randomUUID());
    await pipeline(source, createWriteStream(path));
    return { path, size: statSync(path).size, etag: `"${randomUUID()}"` };
  }

  function drop(parts = []) {
    for (const { path } of Object.values(parts)) rmSync(path, { force: true });
  }

  /** Resolves to a status, a body and headers. */
  async function answer(operation, bucket, key, query, request) {
    const { headers } = request;
    const { quirks, link } = s3;
    const id = `${bucket}/${key}`;
    const object = objects.get(id);
    const upload = uploads.get(query.get('uploadId'));
    const metadata = Object.fromEntries(
      Object.entries(headers).filter(([name]) => name.startsWith('x-amz-meta-')),
    );
    const within = (name) => name.startsWith(`${bucket}/${query.get('prefix')}`);
    const listed = (name) => keyElement(name.slice(bucket.length + 1));
    const source = objects.get(decodeURIComponent(headers['x-amz-copy-source'] ?? '').slice(1));
    const rangeIn = (header, { parts }) => {
      const [, first = 0, last = sizeOf(parts) - 1] = /(\d+)-(\d+)/.exec(header) ?? [];
      return [Number(first), Math.min(Number(last) + 1, sizeOf(parts))];
    };
    const receive = () =>
      save(
        source
          ? bytesOf(source.parts, ...rangeIn(headers['x-amz-copy-source-range'], source))
          : paced(request, link.bytesPerSecond),
      );
    const remove = () => {
      drop(object?.parts);
      if (objects.delete(id)) hiddenVersions.push(id);
    };
    const publish = (parts, metadata) => {
      remove();
      objects.set(id, { parts, metadata, etag: `"${randomUUID()}"`, modified: new Date().toISOString() });
    };

    if (quirks.virtualHostOnly && !headers.host.startsWith(`${bucket}.`))
      return [403, s3Error('SecondLevelDomainForbidden')];
    if (bucket === 'missing') return [404, s3Error('NoSuchBucket')];
    if (query.has('uploadId') && !upload) return [404, s3Error('NoSuchUpload')];
    if (request.method === 'PUT' && !headers['content-length']) return [411, s3Error('MissingContentLength')];
    if (headers['if-none-match'] && quirks.noPreconditions) return [400, s3Error('NotImplemented')];
    if (headers['if-none-match'] && object) return [412, s3Error('PreconditionFailed')];
    switch (operation) {
      case 'list': {
        const isDirect = (name) => !name.includes('/', `${bucket}/${query.get('prefix')}`.length);
        const names = [...objects.keys()].filter((name) => within(name) && isDirect(name)).sort();
        const start = Number(query.get('continuation-token')?.replace('a+/= ', '') ?? 0);
        const entries = names.slice(start, start + 1000).map((name) => {
          const { parts, etag, modified = '' } = objects.get(name);
          const tag = element('ETag', etag.replaceAll('"', '&quot;'));
          return element(
            'Contents',
            listed(name),
            element('Size', sizeOf(parts)),
            tag,
            element('LastModified', modified),
          );
        });
        const more = [
          element('IsTruncated', start + 1000 < names.length),
          element('NextContinuationToken', `a+/= ${start + 1000}`),
        ];
        return [200, element('ListBucketResult', element('EncodingType', 'url'), ...more, ...entries)];
      }
      case 'listUploads': {
        const entries = [...uploads]
          .filter(([, { id }]) => within(id))
          .map(([uploadId, { id }]) =>
            element(
              'Upload',
              element(
                'Key',
                id
                  .slice(bucket.length + 1)
                  .replaceAll('&', '&amp;')
                  .replaceAll('<', '&lt;'),
              ),
              element('UploadId', uploadId),
            ),
          );
        return [200, element('ListMultipartUploadsResult', ...entries)];
      }
      case 'start': {
        const uploadId = `${randomUUID()}+/=`;
        uploads.set(uploadId, { id, metadata, parts: [] });
        return [200, element('InitiateMultipartUploadResult', element('UploadId', uploadId))];
      }
      case 'part': {
        if (query.get('partNumber') > (quirks.maxParts ?? 10_000)) return [400, s3Error('InvalidArgument')];
        if (source && quirks.noPartCopy) return [501, s3Error('NotImplemented')];
        const part = await receive();
        upload.parts[query.get('partNumber')] = part;
        return source
          ? [200, element('CopyPartResult', element('ETag', part.etag))]
          : [200, '', { etag: part.etag }];
      }
      case 'complete': {
        const asked = [...(await text(request)).matchAll(/<PartNumber>(\d+)<\/PartNumber><ETag>(.*?)</g)];
        const parts = asked.map(([, number]) => upload.parts[number]);
        if (asked.some(([, , etag], at) => parts[at]?.etag !== etag)) return [400, s3Error('InvalidPart')];
        if (parts.slice(0, -1).some(({ size }) => size < MIN_PART_BYTES))
          return [400, s3Error('EntityTooSmall')];
        if (quirks.equalParts && parts.slice(0, -1).some(({ size }) => size !== parts[0].size))
          return [400, s3Error('InvalidPart', 'All non-trailing parts must have the same length.')];
        uploads.delete(query.get('uploadId'));
        publish(parts, upload.metadata);
        return [200, element('CompleteMultipartUploadResult')];
      }
      case 'abort':
        drop(upload.parts);
        uploads.delete(query.get('uploadId'));
        return [204];
      case 'put':
        if (source && sizeOf(source.parts) > quirks.maxCopyBytes) return [400, s3Error('InvalidRequest')];
        publish([await receive()], metadata);
        return [200, source ? element('CopyObjectResult') : ''];
      case 'delete':
        remove();
        return [204];
      default: {
        if (!object) return [404, s3Error('NoSuchKey')];
        const { parts, etag } = object;
        if ((headers['if-match'] ?? etag) !== etag) return [412, s3Error('PreconditionFailed')];
        const [start, end] = rangeIn(headers.range, object);
        const about = { ...object.metadata, etag, 'content-length': end - start };
        if (operation === 'head') return [200, '', about];
        const range = { 'content-range': `bytes ${start}-${end - 1}/${sizeOf(parts)}` };
        return [206, paced(bytesOf(parts, start, end), link.bytesPerSecond), { ...about, ...range }];
      }
    }
  }

  const server = await httpServer(async (request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, 'http://127.0.0.1');
    const hosted = /^(.+)\.s3\.test\b/.exec(request.headers.host)?.[1];
    const [, bucket, key] = /^\/([^/]*)\/?(.*)$/s.exec(
      (hosted ? `/${hosted}` : '') + decodeURIComponent(pathname),
    );
    const operation = operationOf(request.method, key, query);
    const serve = async (to) => {
      const [status, body = '', headers] = await answer(operation, bucket, key, query, request);
      to?.writeHead(status, headers);
      await (typeof body === 'string' ? to?.end(body) : pipeline(body, to));
    };
    s3.log.push(operation);
    try {
      if (s3.link.latency) await sleep(s3.link.latency);
      if (!(await s3.fault?.({ operation, key, request, response, serve }))) await serve(response);
    } catch {
      response.destroy();
    }
  });
  const s3 = { ...server, objects, uploads, hiddenVersions, log: [], fault: undefined, link: {}, quirks: {} };
  return s3;
}
