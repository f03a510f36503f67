// Computes some shards of a Reed–Solomon code from others, as a `Transform`. If a polynomial f is known at as many
// points s as it has coefficients, and L(x) = ∏ (x + s) is their locator, then
// f(t) = L(t) · Σ f(s) / L′(s) / (t + s).
import { matrixOf } from '../../algebra/matrix.js';
import type { Region } from '../../engine/builder.js';
import type { Coefficients, Transform } from '../../engine/program.js';
import type { Sweeps, WideSymbols } from '../../engine/sweeps.js';
import { range } from '../../lists.js';
import type { Code } from '../code.js';
import type { Rebuild } from '../systematic.js';
import { cauchySweeps } from './cauchy-sweeps.js';
import { type FftField, powerOf } from './field.js';
import type { Locator } from './locator.js';
import type { Terms } from './operands.js';

/** A code whose shards are a polynomial's values. */
export interface Evaluations {
  readonly field: FftField;
  /** A locator whose range covers all the points of the code. */
  readonly locator: Locator;
  /** How the code's 16-bit symbols are stored. Absent for GF(256). */
  readonly symbols?: WideSymbols;
  pointOf(index: number): number;
  /** A range [start, end) of further points, at which the polynomial is always 0. */
  readonly zeros?: readonly [number, number];
  /** The logarithm of what each shard is multiplied by to give the polynomial's value. Default: 0. */
  readonly logScales?: readonly number[];
}

/** Wraps `describe` so that it runs once, on first use. A code's tables are then built only if they are needed. */
export function whenNeeded(describe: () => Evaluations): () => Evaluations {
  let code: Evaluations | undefined;
  return () => {
    code ??= describe();
    return code;
  };
}

/** Rebuilds from the first k shards that are present. */
export function rebuildByFft(k: number, describe: () => Evaluations): Rebuild {
  return (builder, shards, wanted) => {
    const known: number[] = [];
    const sources: Region[] = [];
    for (let index = 0; index < shards.length && known.length < k; index++) {
      const pieces = shards[index];
      if (!pieces) continue;
      known.push(index);
      sources.push(pieces[0]);
    }
    if (known.length < k) return undefined;
    if (wanted.length === 0) return [];
    return builder.transform(transformOf(describe(), known, wanted), sources).map((region) => [region]);
  };
}

/** Encodes by rebuilding the parities from the data. This is for codes with one piece in each shard. */
export function encodeBy(rebuild: Rebuild, n: number): Code['encode'] {
  return (builder, data) => {
    const shards = data.map((region) => [region]);
    return shards.concat(rebuild(builder, shards, range(data.length, n)) as Region[][]);
  };
}

/** The transform that gives the `wanted` shards from k `known` ones. No shard may be in both lists. */
export function transformOf(
  code: Evaluations,
  known: readonly number[],
  wanted: readonly number[],
): Transform {
  const { field, locator, zeros, pointOf, logScales } = code;
  const [sources, targets] = [known.map(pointOf), wanted.map(pointOf)];
  locator.setRoots(sources, zeros?.[0], zeros?.[1]);
  const termsOf = (shards: readonly number[], points: number[], sign: number): Terms => {
    const scales: number[] = new Array(points.length);
    for (let at = 0; at < points.length; at++) {
      const exponent = locator.logAt(points[at]) - (logScales?.[shards[at]] ?? 0);
      scales[at] = powerOf(field, (sign * exponent) | 0);
    }
    return { points, scales };
  };
  return new ScaledCauchy(code, termsOf(wanted, targets, 1), termsOf(known, sources, -1));
}

/** The matrix whose entry for target t and source s is scale(t) · scale(s) / (t + s). */
class ScaledCauchy implements Transform {
  readonly rows: number;
  readonly columns: number;
  private readonly code: Evaluations;
  private readonly targets: Terms;
  private readonly sources: Terms;

  constructor(code: Evaluations, targets: Terms, sources: Terms) {
    this.rows = targets.points.length;
    this.columns = sources.points.length;
    this.code = code;
    this.targets = targets;
    this.sources = sources;
  }

  select(rows: readonly number[], columns: readonly number[]): Transform {
    const pick = ({ points, scales }: Terms, list: readonly number[]): Terms => ({
      points: list.map((at) => points[at]),
      scales: list.map((at) => scales[at]),
    });
    return new ScaledCauchy(this.code, pick(this.targets, rows), pick(this.sources, columns));
  }

  sweeps(): Sweeps {
    return cauchySweeps(this.code.field, this.code.symbols, this.targets, this.sources);
  }

  matrix(): Coefficients | undefined {
    const { code, targets, sources } = this;
    if (code.symbols) return undefined;
    const { log } = code.field;
    return matrixOf(this.rows, this.columns, (t, s) =>
      powerOf(
        code.field,
        log[targets.scales[t]] + log[sources.scales[s]] - log[targets.points[t] ^ sources.points[s]],
      ),
    );
  }
}
