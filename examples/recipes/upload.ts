// Shards a File and uploads each shard in parts, with ordinary requests that every browser can make.
import { type ByteSink, type StreamOptions, splitStream } from 'shardmend';

const PART_BYTES = 4 * 2 ** 20;

/** PUT stores a part at its offset, POST commits the shard and DELETE discards it. */
function uploadSink(url: string, signal?: AbortSignal): ByteSink {
  let part = new Blob();
  let offset = 0;

  async function send(target: string, request: RequestInit) {
    const response = await fetch(target, request);
    if (!response.ok) throw new Error(`${request.method} ${url}: ${response.status}`);
  }
  async function flush() {
    await send(`${url}?offset=${offset}`, { method: 'PUT', body: part, signal });
    offset += part.size;
    part = new Blob();
  }
  // The chunks are only lent. The Blob makes the one copy that is needed.
  async function writeFrom(chunks: readonly Uint8Array[]) {
    part = new Blob([part, ...(chunks as Uint8Array<ArrayBuffer>[])]);
    if (part.size >= PART_BYTES) await flush();
  }
  return {
    writeFrom,
    write: (chunk) => writeFrom([chunk]),
    async close() {
      if (part.size > 0) await flush();
      await send(url, { method: 'POST', signal });
    },
    abort: () => send(url, { method: 'DELETE' }),
  };
}

/** One URL for each shard. Any four of them may be lost. */
export function upload(file: File, urls: string[], options: StreamOptions = {}) {
  const sinks = urls.map((url) => uploadSink(url, options.signal));
  return splitStream(file, sinks, { code: 'rs', n: urls.length, k: urls.length - 4 }, options);
}
