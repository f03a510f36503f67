// Every family of codes. Importing this brings them all into a bundle.
import { clayFamily } from './clay/family.js';
import { algebraicGeometryFamily } from './curve/family.js';
import type { Family } from './family.js';
import { lrcFamily } from './lrc/family.js';
import { mbrFamily, msrFamily, rampFamily } from './product-matrix/family.js';
import { reedSolomonFamily } from './reed-solomon/family.js';
import { reedSolomon16Family } from './rs16/family.js';

/** In the order in which help and comparisons list them. */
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

type Registered = (typeof REGISTRY)[number];
type ParametersOf<Each> =
  Each extends Family<infer Given, infer Spec> ? { code: Spec['code'] } & Given : never;

/** Any code, by name, with its parameters. */
export type CodeParameters = ParametersOf<Registered>;

/** `CodeParameters` with the defaults filled in. */
export type CodeSpec = ReturnType<Registered['create']>['spec'];

/** Each validates its own parameters, so any may be offered any. */
export const FAMILIES = REGISTRY as readonly Family<object, CodeSpec>[];

export function familyNamed(name: unknown): Family<object, CodeSpec> | undefined {
  return FAMILIES.find((family) => family.name === name);
}
