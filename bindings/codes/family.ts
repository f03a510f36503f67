import type { AnySpec, CodeFactory } from './code.js';

export interface Shape {
  readonly n: number;
  readonly k: number;
}

/** A parameter other than n and k, as the command offers it. */
export interface Setting {
  /** What help calls the value. */
  readonly value: string;
  readonly help: string;
  /** In words, such as `n-1`. */
  readonly byDefault: string;
  /** How the value may be written: 4, cauchy, 4,3,3 or [[1,1],[1,2]]. */
  readonly forms: readonly ('integer' | 'word' | 'list' | 'rows')[];
}

/**
 * All that the layers above know of a kind of code, so that none of them has to name it. Write it as a
 * plain literal: bundlers keep any that holds a call or a spread, and the code with it.
 */
export interface Family<Parameters, Spec extends AnySpec> {
  /** The `code` of its specs. */
  readonly name: Spec['code'];
  readonly create: CodeFactory<Parameters, Spec>;
  /** One line, for help. */
  readonly purpose: string;
  /** What the command takes when it is not told. */
  readonly usualShape: Shape;
  readonly settings: Readonly<Record<string, Setting>>;
  /** For a code that takes no n: what n follows from, in words. */
  readonly nFollowsFrom?: string;
  /** Whether the command fits the shape to the number of stores, when it is not told one. */
  readonly followsStores?: boolean;
  /** The shape that these settings imply, if they do. */
  shapeOf?(settings: Readonly<Record<string, unknown>>): Shape | undefined;
  /** What a comparison tries for a shape. They need not fit. Default: the shape alone. */
  candidates?(shape: Shape): Parameters[];
  /** False at a shape where another family does the same job better. */
  suits?(shape: Shape): boolean;
}

export const USUAL_SHAPE: Shape = { n: 14, k: 10 };

/** The d of regenerating codes. */
export const HELPERS: Setting = {
  value: 'D',
  help: 'helpers in a repair',
  byDefault: 'n-1',
  forms: ['integer'],
};
