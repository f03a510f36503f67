import type { Solver } from '../algebra/elimination.js';
import type { Program } from './program.js';

/**
 * An implementation of the kernels. All give the same bytes.
 *
 * - `relaxed-simd`: WebAssembly with relaxed SIMD, the fastest.
 * - `simd`: WebAssembly with 128-bit SIMD.
 * - `js`: plain JavaScript, for where WebAssembly is absent or forbidden.
 */
export type EngineName = 'relaxed-simd' | 'simd' | 'js';

/** The seeds of consecutive units: unit u has the seed key + offset + u·step, modulo 2⁶⁴. */
export interface Seeds {
  readonly key: bigint;
  readonly offset: number;
  readonly step: number;
}

/**
 * Runs programs. It also does Gauss–Jordan elimination and checksums, the two other loops that need a fast kernel.
 */
export interface Engine extends Solver {
  readonly name: EngineName;

  /**
   * Runs a program, overwriting `outputs`. Region r of a buffer is its bytes from r·length to (r+1)·length. Where a
   * buffer ends early, an input reads as zeros and an output is cut off. Outputs must not overlap inputs.
   */
  run(program: Program, inputs: readonly Uint8Array[], outputs: readonly Uint8Array[], length: number): void;

  /**
   * Whether `run` would write nothing but zeros to outputs of full length. The outputs never leave the engine,
   * which makes this much faster than running the program and looking at them.
   */
  givesZeros(program: Program, inputs: readonly Uint8Array[], length: number): boolean;

  /** The XXH64 of `bytes`. With `secret`, no copy of the bytes stays in the engine's memory. */
  hash(bytes: Uint8Array, seed: bigint, secret?: boolean): bigint;

  /**
   * Writes the XXH64 of each `unitSize` bytes to `hashes`, as little-endian numbers. For short units this is much
   * faster than a call of `hash` for each.
   */
  hashUnits(bytes: Uint8Array, unitSize: number, seeds: Seeds, hashes: Uint8Array, secret?: boolean): void;

  /**
   * Allocates zeroed bytes inside the engine's own memory, which stay valid for as long as they are referenced.
   * Hashing reads them without a copy, and so does `run` if all its buffers come from one allocation.
   */
  allocate(size: number): Uint8Array;

  /**
   * Clears whatever earlier runs and hashes have left in the engine's working memory. Given an `allocation`, it also
   * clears the working memory that runs on that allocation used. The allocation's own bytes are not changed.
   */
  wipe(allocation?: Uint8Array): void;
}
