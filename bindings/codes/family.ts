import type { AnySpec, CodeFactory } from './code.js';

export interface Shape {
  readonly n: number;
  readonly k: number;
}

/** A parameter other than n and k, as the command offers it. */
export interface Setting {
  /** The placeholder for the value in the command's help, such as `D`. */
  readonly value: string;
  readonly help: string;
  /** The default value in words, such as `n-1`. */
  readonly byDefault: string;
  /** How the value may be written: 4, cauchy, 4,3,3 or [[1,1],[1,2]]. */
  readonly forms: readonly ('integer' | 'word' | 'list' | 'rows')[];
}

/**
 * Everything that higher layers know about one kind of code, so that none of them has to name it. Write a family as a
 * plain object literal: bundlers cannot drop one that contains a call or a spread, and so keep its code too.
 */
export interface Family<Parameters, Spec extends AnySpec> {
  /** The `code` of its specs. */
  readonly name: Spec['code'];
  readonly create: CodeFactory<Parameters, Spec>;
  /** One line about the code, for the command's help. */
  readonly purpose: string;
  /** The shape that the command uses by default. */
  readonly usualShape: Shape;
  readonly settings: Readonly<Record<string, Setting>>;
  /** For a code that takes no n: the formula that gives n, in words. */
  readonly nFollowsFrom?: string;
  /** Whether the command's default shape depends on the number of stores. */
  readonly followsStores?: boolean;
  /** The shape that these settings imply, if they do. */
  shapeOf?(settings: Readonly<Record<string, unknown>>): Shape | undefined;
  /** The parameters that `compareCodes` tries for a shape. They need not be valid. Default: the shape alone. */
  candidates?(shape: Shape): Parameters[];
  /** Whether the family is a sensible choice at a shape: false where another does the same job better. */
  suits?(shape: Shape): boolean;
}

export const USUAL_SHAPE: Shape = { n: 14, k: 10 };

/** The setting d of regenerating codes. */
export const HELPERS: Setting = {
  value: 'D',
  help: 'helpers in a repair',
  byDefault: 'n-1',
  forms: ['integer'],
};
