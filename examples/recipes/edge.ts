// A Cloudflare Worker that encodes each request's body. Bundle it with:
//   esbuild edge.ts --bundle --format=esm --conditions=workerd --loader:.wasm=copy --outdir=out
import { reedSolomon } from 'shardmend';

export default {
  async fetch(request: Request) {
    const codec = reedSolomon({ n: 6, k: 4 });
    const shards = codec.encode(new Uint8Array(await request.arrayBuffer()));
    return Response.json({ engine: codec.engine, sizes: shards.map((shard) => shard.length) });
  },
};
