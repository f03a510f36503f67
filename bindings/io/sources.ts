import { Filler, scatter, totalLength } from '../bytes.js';
import { asBytes, checkData, checkInteger, expected } from '../validate.js';
import type { Attempt } from './attempt.js';
import { BlobReader } from './blob-reader.js';
import { confirmBlobSize, isBlob } from './blobs.js';
import type { ByteSource } from './types.js';

/** The one interface through which every kind of `ShardSource` is read. */
export interface Source {
  readonly size: number;
  /** Whether each read is a network request, or `undefined` if the source does not say. */
  readonly remote: boolean | undefined;
  /** Whether `readInto` is synchronous. */
  readonly inMemory?: boolean;
  /** Fills `targets` in order from `offset`, or fails. It may still write to them after the attempt is aborted. */
  readInto(offset: number, targets: readonly Uint8Array[], attempt: Attempt): void | Promise<void>;
  /** Rejects if the source is longer than `size`. Reads check this too, but an empty source is never read. */
  confirmSize?(): Promise<void>;
  /** Rejects if the source has changed since it was opened. Shards need no such check: they have checksums. */
  confirmUnchanged?(): Promise<void>;
}

export function nameOf(value: unknown): string | undefined {
  const name = (value as { name?: unknown } | undefined)?.name;
  return typeof name === 'string' ? name : undefined;
}

/** Fills `targets` through `source.read`, asking again after a short read, as files and servers may return less. */
async function readFully(
  source: ByteSource,
  offset: number,
  targets: readonly Uint8Array[],
  attempt: Attempt,
): Promise<void> {
  const filler = new Filler(targets);
  while (filler.room > 0) {
    const at = offset + filler.filled;
    const result = await source.read(at, filler.room, attempt.options());
    attempt.check();
    const part = checkData("the result of a source's read", result);
    // Too many bytes are an error too: a server that ignores the range sends the file from byte 0.
    if (part.length === 0 || part.length > filler.room) {
      throw new RangeError(`read gave ${part.length} bytes at ${at}, not ${filler.room}`);
    }
    filler.take(part);
  }
}

function fromByteSource(name: string, source: ByteSource): Source {
  return {
    size: checkInteger(`${name}.size`, source.size, 0),
    remote: typeof source.remote === 'boolean' ? source.remote : undefined,
    async readInto(offset, targets, attempt) {
      if (!source.readInto) return readFully(source, offset, targets, attempt);
      try {
        await source.readInto(offset, targets, attempt.options());
      } finally {
        // These bytes may be part of a secret, and may have arrived after the job wiped its memory.
        if (attempt.aborted) for (const target of targets) target.fill(0);
      }
    },
  };
}

function fromBlob(name: string, blob: Blob): Source {
  const reader = new BlobReader(blob);
  let confirmed = false;
  const confirmSize = async (): Promise<void> => {
    if (!confirmed) await confirmBlobSize(name, blob);
    confirmed = true;
  };
  return {
    size: blob.size,
    remote: false,
    confirmSize,
    confirmUnchanged: () => reader.confirmUnchanged(),
    async readInto(offset, targets, attempt) {
      await confirmSize();
      await reader.readInto(offset, targets, attempt);
    },
  };
}

function fromBytes(name: string, bytes: Uint8Array): Source {
  return {
    size: bytes.length,
    remote: false,
    inMemory: true,
    readInto(offset, targets) {
      if (bytes.length < offset + totalLength(targets)) {
        throw new RangeError(`${name} was transferred or shortened while it was read`);
      }
      scatter(bytes, offset, targets);
    },
  };
}

/** Adapts a `ShardSource`. Returns `undefined` for anything else, such as a stream. */
export function asSource(name: string, value: unknown): Source | undefined {
  const bytes = asBytes(name, value);
  if (bytes) return fromBytes(name, bytes);
  if (typeof value !== 'object' || value === null || !('size' in value)) return undefined;
  // A Node stream may have a size too, as a tar entry does, but its `read` takes no position.
  if ('pipe' in value) return undefined;
  if (typeof (value as ByteSource).read === 'function') return fromByteSource(name, value as ByteSource);
  // Bun has Blobs of pipes and of remote objects, whose size is not a finite number.
  return isBlob(value) && Number.isFinite(value.size) ? fromBlob(name, value) : undefined;
}

/** Adapts a `ShardSource`, or throws a `TypeError` that calls the value `name`. */
export function checkSource(name: string, value: unknown): Source {
  const source = asSource(name, value);
  if (source) return source;
  throw new TypeError(expected(name, 'a Uint8Array, a Blob or an object with size and read', value));
}
