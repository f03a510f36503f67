// Blobs, as runtimes really have them: some lack methods, and some give a false size.

/** Node keeps the length of a Blob of a file modulo this, and aborts on a slice that reaches it. */
const NODE_BLOB_LIMIT = 2 ** 32;

export function isBlob(value: object): value is Blob {
  const { arrayBuffer, slice, type } = value as Blob;
  return typeof arrayBuffer === 'function' || (typeof slice === 'function' && typeof type === 'string');
}

export async function readBlob(blob: Blob): Promise<Uint8Array> {
  if (typeof blob.arrayBuffer === 'function') return new Uint8Array(await blob.arrayBuffer());
  // React Native and jsdom.
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(new Uint8Array(reader.result as ArrayBuffer));
    reader.onerror = () => reject(reader.error);
    reader.readAsArrayBuffer(blob);
  });
}

/** Rejects if the Blob cannot be read, as one of a missing file in Bun cannot. */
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

/** Other runtimes claim to be Node as well, but their Blobs have true sizes and are costly to join. */
function isNodeBlob(blob: Blob): boolean {
  const versions = globalThis.process?.versions;
  const isNode = versions?.node !== undefined && !versions.bun && !versions.deno;
  return isNode && typeof blob.stream === 'function' && typeof Blob === 'function' && blob instanceof Blob;
}

/** A byte joined to the end shows at `size`, unless the Blob goes on there. No byte of its own is both marks. */
async function goesPastSize(blob: Blob): Promise<boolean> {
  for (const mark of [0, 1]) {
    const [found] = await readBlob(new Blob([blob, Uint8Array.of(mark)]).slice(blob.size, blob.size + 1));
    if (found !== mark) return true;
  }
  return false;
}

/** Rejects if reading `size` bytes would not give all of the Blob, wherever that can be told. */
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
