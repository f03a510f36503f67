import { NO_BYTES } from '../bytes.js';
import { checkArray, checkData, isBytes } from '../validate.js';

/** Bytes that are only read. */
export type Data = Uint8Array | ArrayBuffer;

/** n entries, `null` or `undefined` where a shard is missing. */
export type ShardList = readonly (Data | null | undefined)[];

/** Bytes in a buffer of their own. */
export type Bytes = Uint8Array<ArrayBuffer>;

export function newBuffers(count: number, size: number): Bytes[] {
  const buffers: Bytes[] = [];
  while (buffers.length < count) buffers.push(new Uint8Array(size));
  return buffers;
}

/** The entry's name is only spelt out where there is doubt. An empty array may be one that was transferred. */
function checkInput(name: string, entry: unknown, index: number, size: number | undefined): Uint8Array {
  const plain = isBytes(entry) && entry.length > 0 && (size === undefined || entry.length === size);
  return plain ? entry : checkData(`${name}[${index}]`, entry, size);
}

/** Exactly `count` arrays to read, of one size: `size`, or else that of the first. */
export function checkInputs(name: string, list: unknown, count: number, size?: number): Uint8Array[] {
  const entries = checkArray(name, list, count);
  const buffers: Uint8Array[] = new Array(count);
  for (let at = 0; at < count; at++)
    buffers[at] = checkInput(name, entries[at], at, at > 0 ? buffers[0].length : size);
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
      buffers[index] = checkInput('shards', shard, index, size);
      size = buffers[index].length;
      present.push(index);
    }
  }
  return { buffers, present, missing, size: size ?? 0 };
}
