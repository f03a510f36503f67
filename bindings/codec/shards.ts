import { NO_BYTES } from '../bytes.js';
import { checkArray, checkData, isBytes } from '../validate.js';

/** Input bytes, which are only read: any `Uint8Array` (including a `Buffer` or a subarray) or an `ArrayBuffer`. */
export type Data = Uint8Array | ArrayBuffer;

/** The n shards of a code in order of index, with `null` or `undefined` where a shard is missing. */
export type ShardList = readonly (Data | null | undefined)[];

/** A `Uint8Array` that has an `ArrayBuffer` to itself, which may therefore be transferred. */
export type Bytes = Uint8Array<ArrayBuffer>;

export function newBuffers(count: number, size: number): Bytes[] {
  const buffers: Bytes[] = [];
  while (buffers.length < count) buffers.push(new Uint8Array(size));
  return buffers;
}

/** Checks one entry of a list. An empty array takes the slow path, since its buffer may have been transferred. */
function checkInput(name: string, entry: unknown, index: number, size: number | undefined): Uint8Array {
  const plain = isBytes(entry) && entry.length > 0 && (size === undefined || entry.length === size);
  return plain ? entry : checkData(`${name}[${index}]`, entry, size);
}

/** Checks a list of exactly `count` inputs of equal length: `size` if it is given, or else that of the first. */
export function checkInputs(name: string, list: unknown, count: number, size?: number): Uint8Array[] {
  const entries = checkArray(name, list, count);
  const buffers: Uint8Array[] = new Array(count);
  for (let at = 0; at < count; at++)
    buffers[at] = checkInput(name, entries[at], at, at > 0 ? buffers[0].length : size);
  return buffers;
}

export interface PresentShards {
  /** One array for each of the n shards, empty where the shard is missing. */
  buffers: Uint8Array[];
  present: number[];
  missing: number[];
  size: number;
}

/** Checks a caller's list of n shards of equal length, and notes which are present and which are missing. */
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
