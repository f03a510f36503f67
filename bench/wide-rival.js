// @typeberry/native: reed-solomon-simd built for Wasm without SIMD, as JavaScript clients of JAM use it.
import { init, reedSolomon } from '@typeberry/native';

const { ShardsCollection, decode, encode } = reedSolomon;
/** The package takes shards only in whole blocks of 32 low bytes and their 32 high bytes. */
const BLOCK = 64;

/** Moves whole shards into and out of the rival's one array. Those of `jam` must be shorter than a block. */
function layoutOf(variant, size) {
  if (variant !== 'jam') {
    return {
      stride: size,
      put: (shard, from, joined, at) => joined.set(shard.subarray(from, from + size), at),
      take: (joined, at, out, to) => out.set(joined.subarray(at, at + size), to),
    };
  }
  return {
    stride: BLOCK,
    put(shard, from, joined, at) {
      for (let byte = 0; byte < size; byte++) joined[at + (byte >> 1) + 32 * (byte & 1)] = shard[from + byte];
    },
    take(joined, at, out, to) {
      for (let byte = 0; byte < size; byte++) out[to + byte] = joined[at + (byte >> 1) + 32 * (byte & 1)];
    },
  };
}

/**
 * `encode` gives the parities end to end, or for `jam` a view of each shard of the segment. `decode` gives
 * the data. Each result lasts until the next call.
 */
export async function wideRival({ n, k, variant }, size) {
  await init.reedSolomon();
  const { stride, put, take } = layoutOf(variant, size);
  const joined = new Uint8Array(k * stride);
  const [encoded, decoded] = [new Uint8Array(n * size), new Uint8Array(k * size)];
  const encodeJoined = (data) => encode(n - k, new ShardsCollection(stride, data)).take_data();
  return {
    encode(data) {
      if (variant !== 'jam') return encodeJoined(data);
      for (let index = 0; index < k; index++) put(data, index * size, joined, index * stride);
      const result = encodeJoined(joined);
      for (let index = 0; index < n - k; index++) take(result, index * stride, encoded, (k + index) * size);
      encoded.set(data);
      const views = new Array(n);
      for (let index = 0; index < n; index++)
        views[index] = encoded.subarray(index * size, (index + 1) * size);
      return views;
    },
    decode(shards) {
      const indices = new Uint16Array(k);
      for (let index = 0, count = 0; count < k; index++) {
        if (!shards[index]) continue;
        if (index < k) decoded.set(shards[index], index * size);
        put(shards[index], 0, joined, count * stride);
        indices[count++] = index;
      }
      const result = decode(k, n - k, new ShardsCollection(stride, joined, indices));
      const lost = result.take_indices();
      const rebuilt = result.take_data();
      for (let at = 0; at < lost.length; at++) take(rebuilt, at * stride, decoded, lost[at] * size);
      return decoded;
    },
  };
}
