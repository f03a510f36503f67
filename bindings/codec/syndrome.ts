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
    const words = new Int32Array(this.memory, 0, Math.ceil(syndrome.length / 4));
    let difference = 0;
    for (let at = 0; at < words.length; at++) difference |= words[at];
    if (difference !== 0) syndrome.fill(0);
    return difference === 0;
  }
}
