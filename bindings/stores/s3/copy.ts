// Copies an object within its bucket. The server does the work, so no data travels.
import type { CallOptions } from '../store.js';
import { StoreError } from '../store-error.js';
import type { Bucket } from './bucket.js';
import { encodePath } from './endpoint.js';
import { MAX_PARTS } from './part-sizes.js';
import { MultipartUpload } from './upload.js';

const COPY_PART_BYTES = 128 * 2 ** 20;

/** Whether the error could mean that the object is too large for one `CopyObject`. */
function mayBeSizeLimit(error: unknown): boolean {
  return error instanceof StoreError && !error.transient && ['FAILED', 'FULL'].includes(error.code);
}

/**
 * One request is tried first, because Google and Storj cannot copy parts, and Ceph 16 cannot where the key has
 * a `%`. Services that refuse a large object in one request (Amazon does above 5 GiB) copy it in parts.
 */
export async function copyObject(
  bucket: Bucket,
  from: string,
  to: string,
  options: CallOptions,
): Promise<void> {
  const { headers } = await bucket.call({ method: 'HEAD', action: `rename ${from}`, key: from }, options);
  const size = Number(headers.get('content-length'));
  const etag = headers.get('etag');
  const source = {
    'x-amz-copy-source': `/${encodePath(`${bucket.name}/${from}`)}`,
    ...(etag && { 'x-amz-copy-source-if-match': etag }),
  };
  const upload = new MultipartUpload(bucket, to, options);

  async function copyInParts(): Promise<void> {
    const partSize = Math.max(COPY_PART_BYTES, Math.ceil(size / MAX_PARTS));
    for (let start = 0; start < size; start += partSize) {
      const length = Math.min(partSize, size - start);
      await upload.copyPart(
        { ...source, 'x-amz-copy-source-range': `bytes=${start}-${start + length - 1}` },
        length,
      );
    }
    await upload.complete();
  }

  try {
    await upload.copyWhole(source, size).catch((error) => {
      if (size <= COPY_PART_BYTES || !mayBeSizeLimit(error)) throw error;
      return copyInParts();
    });
  } catch (error) {
    await upload.abort(error);
    throw error;
  }
}
