import type { ClayParameters, ClaySpec } from './clay/clay.js';
import type { AlgebraicGeometryParameters, AlgebraicGeometrySpec } from './curve/algebraic-geometry.js';
import type { LrcParameters, LrcSpec } from './lrc/lrc.js';
import type { MbrParameters, MbrSpec } from './product-matrix/mbr.js';
import type { MsrParameters, MsrSpec } from './product-matrix/msr.js';
import type { RampParameters, RampSpec } from './product-matrix/ramp.js';
import type { ReedSolomonParameters, ReedSolomonSpec } from './reed-solomon/reed-solomon.js';

/** Any code, by name, with its parameters. */
export type CodeParameters =
  | ({ code: 'rs' } & ReedSolomonParameters)
  | ({ code: 'lrc' } & LrcParameters)
  | ({ code: 'msr' } & MsrParameters)
  | ({ code: 'mbr' } & MbrParameters)
  | ({ code: 'clay' } & ClayParameters)
  | ({ code: 'ramp' } & RampParameters)
  | ({ code: 'ag' } & AlgebraicGeometryParameters);

/** `CodeParameters` with the defaults filled in. */
export type CodeSpec =
  ReedSolomonSpec | LrcSpec | MsrSpec | MbrSpec | ClaySpec | RampSpec | AlgebraicGeometrySpec;
