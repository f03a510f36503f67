// Every family of codes. Importing this brings them all into a bundle.
import { clayFamily } from './clay/family.js';
import { algebraicGeometryFamily } from './curve/family.js';
import type { Family } from './family.js';
import { lrcFamily } from './lrc/family.js';
import { mbrFamily, msrFamily, rampFamily } from './product-matrix/family.js';
import { reedSolomonFamily } from './reed-solomon/family.js';
import { reedSolomon16Family } from './rs16/family.js';

/** The families, in the order in which help and comparisons list them. */
const REGISTRY = [
  reedSolomonFamily,
  reedSolomon16Family,
  lrcFamily,
  clayFamily,
  msrFamily,
  mbrFamily,
  rampFamily,
  algebraicGeometryFamily,
] as const;

/** Any one of the families. @internal */
type Registered = (typeof REGISTRY)[number];
/** The parameters of one family, with its name. @internal */
type ParametersOf<Each> =
  Each extends Family<infer Given, infer Spec> ? { code: Spec['code'] } & Given : never;

/** The name of any code in `code`, with that code's parameters: for example `{ code: 'rs', n: 6, k: 4 }`. */
export type CodeParameters = ParametersOf<Registered>;

/** `CodeParameters` with the defaults filled in. It is plain JSON, and identifies a code in every later release. */
export type CodeSpec = ReturnType<Registered['create']>['spec'];

/** All families, with their parameter types erased. That is safe because each validates its own parameters. */
export const FAMILIES = REGISTRY as readonly Family<object, CodeSpec>[];

export function familyNamed(name: unknown): Family<object, CodeSpec> | undefined {
  return FAMILIES.find((family) => family.name === name);
}
