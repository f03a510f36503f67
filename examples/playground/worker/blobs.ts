// Browsers limit the bytes held in Blobs. Past the limit a Blob is still made, but cannot be read.
import type { ByteSink } from 'shardmend';

const PROBE_BYTES = 16 * 2 ** 20;

export const NO_ROOM =
  'this page keeps everything in the browser, which is out of room. Reload, and try a smaller file.';

function isReadable(blob: Blob): Promise<boolean> {
  return blob
    .slice(-1)
    .arrayBuffer()
    .then(
      () => true,
      () => false,
    );
}

/** Whether the browser can store more Blobs. If not, even reads of good shards fail, and look like damage. */
export function hasRoom(): Promise<boolean> {
  return isReadable(new Blob([new Uint8Array(PROBE_BYTES)]));
}

/** Collects bytes as Blobs, which the browser may keep on disk. */
export class BlobSink implements ByteSink {
  readonly #parts: Blob[] = [];

  write(chunk: Uint8Array): Promise<void> {
    return this.writeFrom([chunk]);
  }

  /** A Blob copies its parts, so the library can lend its own memory and allocate nothing. */
  async writeFrom(chunks: readonly Uint8Array[]): Promise<void> {
    const part = new Blob(chunks as Uint8Array<ArrayBuffer>[]);
    if (!(await isReadable(part))) throw new Error(NO_ROOM);
    this.#parts.push(part);
  }

  blob(): Blob {
    return new Blob(this.#parts);
  }
}
