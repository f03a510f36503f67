import type { Solver } from '../algebra/elimination.js';
import type { Program } from './program.js';

export type EngineName = 'relaxed-simd' | 'simd' | 'js';

/** Unit u has the seed key + offset + u·step, which wraps at 2⁶⁴. */
export interface Seeds {
  readonly key: bigint;
  readonly offset: number;
  readonly step: number;
}

/** Runs programs, and the two other loops worth a kernel: elimination and checksums. */
export interface Engine extends Solver {
  readonly name: EngineName;

  /**
   * Region r of a buffer is its bytes from r·length to (r+1)·length. Where a buffer ends early, an
   * input reads as zeros and an output is cut off. Outputs must not overlap inputs.
   */
  run(program: Program, inputs: readonly Uint8Array[], outputs: readonly Uint8Array[], length: number): void;

  /** XXH64. With `secret`, no copy of the bytes stays behind. */
  hash(bytes: Uint8Array, seed: bigint, secret?: boolean): bigint;

  /**
   * XXH64 of each `unitSize` bytes, as little-endian numbers in `hashes`. Short units cost far less this way
   * than by `hash`.
   */
  hashUnits(bytes: Uint8Array, unitSize: number, seeds: Seeds, hashes: Uint8Array, secret?: boolean): void;

  /**
   * Zeroed bytes inside the engine's own memory, valid for as long as they are referenced. Hashing reads
   * them where they lie, and so does `run` if all its buffers come from one allocation.
   */
  allocate(size: number): Uint8Array;
}
