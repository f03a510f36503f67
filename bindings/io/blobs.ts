// Works around the differences between runtimes' Blobs: some lack methods, and some report a wrong size.

/** Node reports the size of a file's Blob modulo this number, and crashes on a slice that reaches this offset. */
const NODE_BLOB_LIMIT = 2 ** 32;

export function isBlob(value: object): value is Blob {
  const { arrayBuffer, slice, type } = value as Blob;
  return typeof arrayBuffer === 'function' || (typeof slice === 'function' && typeof type === 'string');
}

/** Reads a whole Blob into newly allocated memory. */
export async function readBlob(blob: Blob): Promise<Uint8Array> {
  if (typeof blob.arrayBuffer === 'function') return new Uint8Array(await blob.arrayBuffer());
  // The Blobs of React Native and jsdom have no `arrayBuffer`.
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(new Uint8Array(reader.result as ArrayBuffer));
    reader.onerror = () => reject(reader.error);
    reader.readAsArrayBuffer(blob);
  });
}

/** Whether the Blob's stream gives any bytes. Rejects if it cannot be read, as with Bun's Blob of a missing file. */
async function hasAnyBytes(blob: Blob): Promise<boolean> {
  if (typeof blob.stream !== 'function') return false;
  const reader = blob.stream().getReader();
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    if (part.value.length === 0) continue;
    reader.cancel().catch(() => {});
    return true;
  }
  return false;
}

/**
 * Whether this is one of Node's own Blobs. Bun and Deno also report a Node version, but their Blobs have
 * correct sizes, and concatenating them to check is expensive.
 */
function isNodeBlob(blob: Blob): boolean {
  const versions = globalThis.process?.versions;
  const isNode = versions?.node !== undefined && !versions.bun && !versions.deno;
  return isNode && typeof blob.stream === 'function' && typeof Blob === 'function' && blob instanceof Blob;
}

/**
 * Whether the Blob is longer than its `size`. A marker byte appended to the Blob should appear at offset
 * `size`. Two markers are tried, because the Blob's own byte at that offset could equal one of them.
 */
async function goesPastSize(blob: Blob): Promise<boolean> {
  for (const mark of [0, 1]) {
    const [found] = await readBlob(new Blob([blob, Uint8Array.of(mark)]).slice(blob.size, blob.size + 1));
    if (found !== mark) return true;
  }
  return false;
}

/** Rejects if the Blob is found to be longer than its `size`, so that reading it would silently lose bytes. */
export async function confirmBlobSize(name: string, blob: Blob): Promise<void> {
  if (isNodeBlob(blob) && (blob.size + 1 >= NODE_BLOB_LIMIT || (await goesPastSize(blob)))) {
    throw new RangeError(
      `${name} is a Blob of 4 GiB or more, which Node cannot read in parts; open the file with fileSource from shardmend/node`,
    );
  }
  if (blob.size === 0 && (await hasAnyBytes(blob))) {
    throw new RangeError(`${name} is a Blob that gives its size as 0, yet has bytes; pass its stream()`);
  }
}
