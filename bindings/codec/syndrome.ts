import type { Engine } from '../engine/engine.js';
import { roundUp } from '../engine/machine.js';
import { sum } from '../lists.js';
import type { Programs } from './programs.js';

interface Runner {
  readonly engine: Engine;
  readonly programs: Programs;
}

/**
 * The syndrome of the shards `present`. It has a region for each piece that the other shards also determine, which
 * holds the difference between the piece as given and as determined. It is all zeros if the shards are consistent.
 */
export function syndromeOf(
  { engine, programs }: Runner,
  present: readonly number[],
  shards: readonly Uint8Array[],
  pieceSize: number,
): Uint8Array {
  const program = programs.syndrome(present);
  const size = (program.stores.length + sum(program.copies.map((copy) => copy.count))) * pieceSize;
  const syndrome = new Uint8Array(new ArrayBuffer(roundUp(size, 4)), 0, size);
  engine.run(program, shards, [syndrome], pieceSize);
  return syndrome;
}

/**
 * Whether a syndrome is all zeros. It reads four bytes at a time, for which `syndromeOf` pads the memory with
 * zeros.
 */
function isZero(syndrome: Uint8Array): boolean {
  const words = new Int32Array(syndrome.buffer, 0, Math.ceil(syndrome.length / 4));
  for (let at = 0; at < words.length; at++) if (words[at] !== 0) return false;
  return true;
}

/** The byte positions at which some region of a syndrome is not zero. */
export function* failingPositions(syndrome: Uint8Array, pieceSize: number): Generator<number> {
  const next = (from: number): number => {
    for (let position = from; position < pieceSize; position++) {
      for (let at = position; at < syndrome.length; at += pieceSize) if (syndrome[at] !== 0) return position;
    }
    return pieceSize;
  };
  if (isZero(syndrome)) return;
  for (let position = next(0); position < pieceSize; position = next(position + 1)) yield position;
}
