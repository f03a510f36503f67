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

/** Exactly `count` arrays of one size: `size`, or else that of the first. */
export function checkBuffers(name: string, list: unknown, count: number, size?: number): Uint8Array[] {
  const buffers = checkArray(name, list, count) as Uint8Array[];
  const length = size ?? buffers[0]?.length;
  for (let at = 0; at < count; at++) {
    // The name is only spelt out on failure: this is the fast path.
    if (!isBytes(buffers[at]) || buffers[at].length !== length)
      checkBytes(`${name}[${at}]`, buffers[at], length);
  }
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
  const buffers: Uint8Array[] = [];
  const present: number[] = [];
  const missing: number[] = [];
  let size = expectedSize;
  for (let index = 0; index < n; index++) {
    const shard = list[index];
    buffers.push(shard ?? NO_BYTES);
    if (shard === null || shard === undefined) {
      missing.push(index);
      continue;
    }
    size ??= shard.length;
    if (!isBytes(shard) || shard.length !== size) checkBytes(`shards[${index}]`, shard, size);
    present.push(index);
  }
  return { buffers, present, missing, size: size ?? 0 };
}

function overlap(a: Uint8Array, b: Uint8Array): boolean {
  return a.byteOffset < b.byteOffset + b.length && b.byteOffset < a.byteOffset + a.length;
}

/** Writing over an input, or over another output, would give wrong bytes. */
export function checkDisjoint(out: readonly Uint8Array[], inputs: readonly Uint8Array[]): void {
  // `buffer` is a slow getter next to coding a small shard, so each is read once.
  const buffers: ArrayBufferLike[] = [];
  for (let at = 0; at < out.length + inputs.length; at++) {
    const view = at < out.length ? out[at] : inputs[at - out.length];
    const { buffer } = view;
    for (let other = 0; other < buffers.length; other++) {
      if (buffers[other] === buffer && overlap(out[other], view)) {
        throw new RangeError(`out[${other}] must not overlap an input or another output`);
      }
    }
    if (at < out.length) buffers.push(buffer);
  }
}
