// Moves bytes between the caller's buffers and a machine's memory, or straight from buffer to buffer.
import { NO_BYTES, slice, viewOf } from '../bytes.js';
import type { Copy } from './program.js';

/** Up to this many bytes, a loop is quicker than making a view to copy from. */
const SHORT = 48;
/** Below this many bytes, a `DataView` takes longer to make than it saves. */
const VIEWED = 1024;

/**
 * Copies `size` bytes from byte `from` of `source` to byte `to` of `target`. Where the source ends early
 * it reads as zeros, and where the target does the rest is cut off.
 */
function transfer(source: Uint8Array, from: number, target: Uint8Array, to: number, size: number): void {
  const room = Math.min(size, target.length - to);
  const present = Math.max(0, Math.min(room, source.length - from));
  if (present > SHORT) target.set(slice(source, from, from + present), to);
  else for (let at = 0; at < present; at++) target[to + at] = source[from + at];
  if (present < room) target.fill(0, to + present, to + room);
}

/**
 * A view of the only buffer in a list, if that buffer holds many short regions. With it they are copied word by
 * word.
 */
export function viewOfShort(buffers: readonly Uint8Array[], length: number): DataView | undefined {
  const suits = length <= SHORT && length % 4 === 0 && buffers.length === 1 && buffers[0].length >= VIEWED;
  return suits ? viewOf(buffers[0]) : undefined;
}

/** Views of a machine's memory. The machine makes a new `Memory` whenever the memory grows. */
export class Memory {
  readonly buffer: ArrayBuffer;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly words: Uint32Array;
  private readonly view: DataView;

  constructor(buffer: ArrayBuffer) {
    this.buffer = buffer;
    this.bytes = new Uint8Array(buffer);
    this.words = new Uint32Array(buffer);
    this.view = new DataView(buffer);
  }

  copyIn(address: number, size: number, source: Uint8Array, from: number, view: DataView | undefined): void {
    if (from === 0 && size === source.length) this.bytes.set(source, address);
    else if (view && from + size <= source.length) copyWords(view, from, this.view, address, size);
    else transfer(source, from, this.bytes, address, size);
  }

  copyOut(address: number, size: number, target: Uint8Array, to: number, view: DataView | undefined): void {
    const fits = to + size <= target.length;
    if (fits && size > SHORT) target.set(new Uint8Array(this.buffer, address, size), to);
    else if (fits && view) copyWords(this.view, address, view, to, size);
    else transfer(this.bytes, address, target, to, size);
  }
}

function copyWords(source: DataView, from: number, target: DataView, to: number, size: number): void {
  for (let at = 0; at < size; at += 4) target.setInt32(to + at, source.getInt32(from + at, true), true);
}

/** Whether the `copies` of a program would write nothing but zeros. */
export function copiesAreZeros(
  copies: readonly Copy[],
  inputs: readonly Uint8Array[],
  length: number,
): boolean {
  return copies.every(({ from, count }) => {
    const bytes = from && inputs[from.buffer].subarray(from.region * length, (from.region + count) * length);
    return !bytes?.some((byte) => byte !== 0);
  });
}

/** Fills the output regions that no step computes: those that are input regions unchanged, or zeros. */
export function runCopies(
  copies: readonly Copy[],
  inputs: readonly Uint8Array[],
  outputs: readonly Uint8Array[],
  length: number,
): void {
  for (const { from, to, count } of copies) {
    const source = from ? inputs[from.buffer] : NO_BYTES;
    transfer(source, (from?.region ?? 0) * length, outputs[to.buffer], to.region * length, count * length);
  }
}
