import type { Engine } from '../engine/engine.js';
import { roundUp } from '../engine/machine.js';
import { sum } from '../lists.js';
import type { Programs } from './programs.js';

interface Runner {
  readonly engine: Engine;
  readonly programs: Programs;
}

/** A region for each piece of the `present` shards that the others also determine: the difference of the two. */
export function syndromeOf(
  { engine, programs }: Runner,
  present: readonly number[],
  shards: readonly Uint8Array[],
  pieceSize: number,
  spare?: ArrayBufferLike,
): Uint8Array {
  const program = programs.syndrome(present);
  const size = (program.stores.length + sum(program.copies.map((copy) => copy.count))) * pieceSize;
  const memory = spare && spare.byteLength >= size ? spare : new ArrayBuffer(roundUp(size, 4));
  const syndrome = new Uint8Array(memory, 0, size);
  engine.run(program, shards, [syndrome], pieceSize);
  return syndrome;
}

/** Four bytes at a time: a syndrome's memory is padded for that, with zeros. */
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

/** Tells whether shards belong to one codeword, in memory that is all zeros between calls. */
export class ConsistencyCheck {
  private readonly compiled: Runner;
  private memory: ArrayBufferLike | undefined;

  constructor(compiled: Runner) {
    this.compiled = compiled;
  }

  /** Throws a `ShardError` if they are too few to decode. */
  passes(present: readonly number[], shards: readonly Uint8Array[], pieceSize: number): boolean {
    const syndrome = syndromeOf(this.compiled, present, shards, pieceSize, this.memory);
    this.memory = syndrome.buffer;
    const passed = isZero(syndrome);
    if (!passed) syndrome.fill(0);
    return passed;
  }
}
