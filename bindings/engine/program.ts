import type { Sweeps } from './sweeps.js';

/** Stands for a region of bytes while a program is written. Each is assigned once. */
export type Region = number;

/** A region known to hold zeros. It costs nothing. */
export const ZERO: Region = -1;

/**
 * The matrix of one step. An entry below 256 multiplies by that element of GF(256), so a `Matrix` fits
 * as it is. Entry 256 + i applies the GF(2)-linear map on bytes that sends bit b to `maps[8i + b]`.
 */
export interface Coefficients {
  readonly rows: number;
  readonly columns: number;
  readonly data: Uint8Array | Uint32Array;
  readonly maps?: Uint8Array;
}

/** A matrix with no zeros that has a fast algorithm, and may be too large to write out. */
export interface Transform {
  readonly rows: number;
  readonly columns: number;
  /** Some of its rows and columns. Both lists are rising. */
  select(rows: readonly number[], columns: readonly number[]): Transform;
  sweeps(): Sweeps;
  /** Its entries, if they lie in GF(256). The engine then takes whichever form is cheaper. */
  matrix(): Coefficients | undefined;
}

export function isTransform(coefficients: Coefficients | Transform): coefficients is Transform {
  return 'sweeps' in coefficients;
}

/** targets = coefficients × sources, symbol position by symbol position. Both lists hold slots. */
export interface Step {
  readonly coefficients: Coefficients | Transform;
  readonly targets: readonly number[];
  readonly sources: readonly number[];
}

/** One region of one of the caller's buffers. */
export interface Address {
  readonly buffer: number;
  readonly region: number;
}

/** Consecutive output regions that are input regions unchanged, or zeros where `from` is absent. */
export interface Copy {
  readonly from: Address | undefined;
  readonly to: Address;
  count: number;
}

/**
 * A linear map from input buffers to output buffers, each a row of regions of one common length.
 * Slots are numbered through `loads`, then `stores`, then `random`, then scratch.
 */
export interface Program {
  /** For each input buffer, the regions that the outputs depend on, rising. No others are touched. */
  readonly reads: readonly (readonly number[])[];
  readonly loads: readonly Address[];
  readonly stores: readonly Address[];
  /** How many slots the engine fills with fresh bytes from the platform's cryptographic generator. */
  readonly random: number;
  readonly copies: readonly Copy[];
  readonly steps: readonly Step[];
  readonly slots: number;
  /** Whether the engine must wipe its working memory afterwards. */
  readonly secret: boolean;
  /** Roughly the bytes this program holds on to, once compiled. For bounding caches. */
  readonly weight: number;
  /**
   * For a program that borrows the steps of `template`, and so its compiled form. The template has one list of
   * `maps`, and in this program map i multiplies by `factors[i]`.
   */
  readonly filling?: { readonly template: Program; readonly factors: Uint8Array };
  /** For the machine that runs it to keep its compiled form in. */
  compiled: unknown;
}
