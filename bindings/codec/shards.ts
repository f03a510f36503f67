import { NO_BYTES } from '../bytes.js';
import { checkArray, checkBytes, isBytes } from '../validate.js';

/** n entries, `null` or `undefined` where a shard is missing. */
export type ShardList = readonly (Uint8Array | null | undefined)[];

/** Bytes in a buffer of their own. */
export type Bytes = Uint8Array<ArrayBuffer>;

export function newBuffers(count: number, size: number): Bytes[] {
  const buffers: Bytes[] = [];
  while (buffers.length < count) buffers.push(new Uint8Array(size));
  return buffers;
}

/** Its name is only spelt out on failure: this is the fast path. */
export function checkEntry(name: string, list: readonly unknown[], index: number, size?: number): Uint8Array {
  const entry = list[index];
  return isBytes(entry) && entry.length === size ? entry : checkBytes(`${name}[${index}]`, entry, size);
}

/** Exactly `count` arrays of one size: `size`, or else that of the first. */
export function checkBuffers(name: string, list: unknown, count: number, size?: number): Uint8Array[] {
  const buffers = checkArray(name, list, count) as Uint8Array[];
  const length = size ?? buffers[0]?.length;
  for (let at = 0; at < count; at++) checkEntry(name, buffers, at, length);
  return buffers;
}

export interface PresentShards {
  /** One for each shard, empty where it is missing. */
  buffers: Uint8Array[];
  present: number[];
  missing: number[];
  size: number;
}

export function checkShards(list: ShardList, n: number, expectedSize?: number): PresentShards {
  checkArray('shards', list, n);
  const buffers: Uint8Array[] = new Array(n);
  const present: number[] = [];
  const missing: number[] = [];
  let size = expectedSize;
  for (let index = 0; index < n; index++) {
    const shard = list[index];
    if (shard === null || shard === undefined) {
      buffers[index] = NO_BYTES;
      missing.push(index);
    } else {
      size ??= shard.length;
      buffers[index] = checkEntry('shards', list, index, size);
      present.push(index);
    }
  }
  return { buffers, present, missing, size: size ?? 0 };
}
