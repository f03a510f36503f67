import type { Sweeps } from './sweeps.js';

/**
 * Stands for a region of bytes while a program is written. Each region is assigned once, like a variable in SSA
 * form.
 */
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
  /** The transform with only these rows and columns. Both lists are in ascending order. */
  select(rows: readonly number[], columns: readonly number[]): Transform;
  /** The fast algorithm, in the form that the engine runs. */
  sweeps(): Sweeps;
  /**
   * The transform as a plain matrix, if its entries lie in GF(256). The engine then runs whichever form is cheaper.
   */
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
 * A linear map from input buffers to output buffers. Each buffer is a row of regions of one common length. A slot
 * is where a step finds a region. Slots are numbered through `loads`, then `stores`, then `random`, then scratch.
 */
export interface Program {
  /** For each input buffer, the regions that the outputs depend on, in ascending order. No others are read. */
  readonly reads: readonly (readonly number[])[];
  /** The input regions that steps read. */
  readonly loads: readonly Address[];
  /** The output regions that steps write. */
  readonly stores: readonly Address[];
  /** How many slots the engine fills with fresh bytes from the platform's cryptographic generator. */
  readonly random: number;
  readonly copies: readonly Copy[];
  readonly steps: readonly Step[];
  readonly slots: number;
  /** Whether the engine must wipe its working memory afterwards. */
  readonly secret: boolean;
  /** Roughly the bytes that this program holds once compiled. Caches use this to bound their size. */
  readonly weight: number;
  /**
   * Present if this program shares the steps of `template`, and so its compiled form. The template has one list of
   * `maps`, and in this program map i multiplies by `factors[i]`.
   */
  readonly filling?: { readonly template: Program; readonly factors: Uint8Array };
  /** The compiled form. Only `Machine` reads and writes it. */
  compiled: unknown;
}
