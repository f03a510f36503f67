// Chooses the arrays that receive results: the caller's `out`, once it is known to be safe to write, or new ones.
import { checkArray, checkBytes, expected, isBytes } from '../validate.js';
import { newBuffers } from './shards.js';

type Views = readonly Uint8Array[];

/** Up to this many outputs, comparing each with every view is quicker than sorting. */
const FEW_OUTPUTS = 32;

/** Drops an `out` that is a number. A method used as in `list.map(codec.encode, codec)` gets an index there. */
export function ignoreIndex<Out>(out: Out): Out | undefined {
  return typeof out === 'number' ? undefined : out;
}

/** The array for a result of `size` bytes: `out` once it is checked, or a new array. */
export function outputArray(out: unknown, size: number, inputs: Views): Uint8Array {
  if (out === undefined) return new Uint8Array(size);
  const array = checkBytes('out', out, size);
  if (firstOverlap([array], inputs) >= 0) throw new RangeError('out must not overlap an input');
  return array;
}

/** The arrays for `count` results of `size` bytes: `out` once it is checked, or new arrays. */
export function outputList(out: unknown, count: number, size: number, inputs: Views): Uint8Array[] {
  if (out === undefined) return newBuffers(count, size);
  const list = checkArray('out', out, count) as Uint8Array[];
  for (let index = 0; index < count; index++) checkEntry(list, index, size);
  const at = firstOverlap(list, inputs);
  if (at >= 0) throw overlapError(at);
  return list;
}

/** Checks an `out` that takes `count` shards end to end. Returns `undefined` if `out` is absent or a list. */
export function outputJoined(
  out: unknown,
  count: number,
  size: number,
  inputs: Views,
): Uint8Array | undefined {
  if (out === undefined || Array.isArray(out)) return undefined;
  if (!isBytes(out)) throw new TypeError(expected('out', `a Uint8Array, or an array of ${count}`, out));
  return outputArray(out, count * size, inputs);
}

/** Views of the `count` shards that lie end to end in one array. They are plain even if that is a `Buffer`. */
export function viewsOf({ buffer, byteOffset }: Uint8Array, count: number, size: number): Uint8Array[] {
  const views: Uint8Array[] = new Array(count);
  for (let index = 0; index < count; index++)
    views[index] = new Uint8Array(buffer, byteOffset + index * size, size);
  return views;
}

/** The arrays for the `wanted` shards: new ones, or those entries of `out`. Its other entries are not checked. */
export function outputEntries(
  out: unknown,
  wanted: readonly number[],
  size: number,
  shards: Views,
): Uint8Array[] {
  if (out === undefined) return newBuffers(wanted.length, size);
  const entries = checkArray('out', out, shards.length);
  const list = wanted.map((index) => checkEntry(entries, index, size));
  const at = firstOverlap(list, shards);
  if (at >= 0) throw overlapError(wanted[at]);
  return list;
}

/** Checks one entry of `out`. This is the fast path, so the entry's name is built only for an error. */
function checkEntry(out: readonly unknown[], index: number, size: number): Uint8Array {
  const entry = out[index];
  return isBytes(entry) && entry.length === size ? entry : checkBytes(`out[${index}]`, entry, size);
}

function overlapError(index: number): RangeError {
  return new RangeError(`out[${index}] must not overlap an input or another output`);
}

/** The position of an output that shares bytes with an input or another output, or -1. */
function firstOverlap(outputs: Views, inputs: Views): number {
  if (outputs.length > FEW_OUTPUTS)
    return haveOwnBuffers(outputs, inputs) ? -1 : overlapBySorting(outputs, inputs);
  // `buffer` is a slow getter next to coding a small shard, so each is read once.
  const buffers: ArrayBufferLike[] = new Array(outputs.length);
  for (let at = 0; at < outputs.length + inputs.length; at++) {
    const view = at < outputs.length ? outputs[at] : inputs[at - outputs.length];
    if (view.length === 0) continue;
    const { buffer } = view;
    for (let other = 0; other < Math.min(at, outputs.length); other++) {
      if (buffers[other] === buffer && overlap(outputs[other], view)) return other;
    }
    if (at < outputs.length) buffers[at] = buffer;
  }
  return -1;
}

function overlap(a: Uint8Array, b: Uint8Array): boolean {
  return a.byteOffset < b.byteOffset + b.length && b.byteOffset < a.byteOffset + a.length;
}

/** Whether each output has an `ArrayBuffer` to itself, which is the usual case and rules out any overlap. */
function haveOwnBuffers(outputs: Views, inputs: Views): boolean {
  const written = new Set<ArrayBufferLike>();
  return (
    outputs.every(({ buffer }, at) => written.add(buffer).size > at) &&
    inputs.every((view) => view.length === 0 || !written.has(view.buffer))
  );
}

/** `firstOverlap` for many outputs: sorts the views of each buffer by offset, to avoid comparing every pair. */
function overlapBySorting(outputs: Views, inputs: Views): number {
  const views = outputs.concat(inputs);
  // For each buffer that is written, the positions of all the views of it.
  const sharing = new Map<ArrayBufferLike, number[]>();
  for (let at = 0; at < views.length; at++) {
    if (views[at].length === 0) continue;
    const { buffer } = views[at];
    const group = sharing.get(buffer);
    if (group) group.push(at);
    else if (at < outputs.length) sharing.set(buffer, [at]);
  }
  const end = (at: number): number => views[at].byteOffset + views[at].length;
  for (const group of sharing.values()) {
    group.sort((a, b) => views[a].byteOffset - views[b].byteOffset);
    // A view that starts inside any earlier one starts inside the one that reaches furthest. If both of
    // those are inputs, an earlier output that it touched would have touched the furthest too.
    let furthest = group[0];
    for (let next = 1; next < group.length; next++) {
      const at = group[next];
      const first = Math.min(at, furthest);
      if (first < outputs.length && views[at].byteOffset < end(furthest)) return first;
      if (end(at) > end(furthest)) furthest = at;
    }
  }
  return -1;
}
