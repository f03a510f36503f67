// Moves bytes between the caller's buffers and a machine's memory, or straight from buffer to buffer.
import { NO_BYTES, slice } from '../bytes.js';
import type { Copy } from './program.js';

/** Up to this many bytes, a loop is quicker than making a view to copy from. */
const SHORT = 48;

/**
 * Copies `size` bytes from byte `from` of `source` to byte `to` of `target`. Where the source ends early
 * it reads as zeros, and where the target does the rest is cut off.
 */
export function transfer(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  to: number,
  size: number,
): void {
  const room = Math.min(size, target.length - to);
  const present = Math.max(0, Math.min(room, source.length - from));
  if (present > SHORT) target.set(slice(source, from, from + present), to);
  else for (let at = 0; at < present; at++) target[to + at] = source[from + at];
  if (present < room) target.fill(0, to + present, to + room);
}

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
