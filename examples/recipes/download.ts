// Gets data back from shards on a server. The server must answer range requests. It must not compress the shards,
// because `content-length` is taken for their size.
import { type ByteSource, joinStream, type Sink } from 'shardmend';

async function remoteShard(url: string): Promise<ByteSource | null> {
  const head = await fetch(url, { method: 'HEAD' }).catch(() => null);
  if (!head?.ok) return null;
  return {
    name: url,
    size: Number(head.headers.get('content-length')),
    remote: true,
    async read(offset, length, options) {
      const headers = { range: `bytes=${offset}-${offset + length - 1}` };
      const response = await fetch(url, { headers, signal: options?.signal });
      if (response.status !== 206) throw new Error(`GET ${url}: ${response.status}`);
      return new Uint8Array(await response.arrayBuffer());
    },
  };
}

/** Resolves to a report that names the missing and damaged shards. */
export async function download(urls: string[], sink: Sink) {
  return joinStream(await Promise.all(urls.map(remoteShard)), sink);
}
