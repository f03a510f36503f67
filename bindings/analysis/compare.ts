import type { CompiledCode, RepairRequest } from '../codec/compiled-code.js';
import { compileNamedCode } from '../codec/create-codec.js';

import { type CodeParameters, type CodeSpec, FAMILIES } from '../codes/registry.js';
import { ShardError } from '../errors.js';
import { range, sum } from '../lists.js';
import { checkChoice, checkInteger, checkKeys } from '../validate.js';
import { minimumTraffic } from './bounds.js';

/** No code has more. */
const MAX_SHARDS = 65536;

/** Over the loss patterns tried. */
export interface MeanAndWorst {
  mean: number;
  worst: number;
}

/** What the planner's repairs cost when all other shards can help. */
export interface RepairFigures {
  /** The methods that it chose, the commonest first. */
  methods: string[];
  /** In shards of this code. */
  traffic: MeanAndWorst;
  reads: MeanAndWorst;
  /** As fractions of the data, which compare across codes. Decoding Reed–Solomon moves 1. */
  trafficFraction: MeanAndWorst;
  readsFraction: MeanAndWorst;
  /** How many loss patterns were planned. */
  patterns: number;
  /** Whether those were only a sample, spread evenly and always the same. `worst` may then be too low. */
  sampled: boolean;
}

/** Plain JSON. */
export interface CodeFigures {
  spec: CodeSpec;
  /** Bytes stored for each byte of data. */
  storage: number;
  /** One shard, as a fraction of the data. */
  shardFraction: number;
  /** α, the pieces in a shard. */
  piecesPerShard: number;
  /** How many lost shards are always survived. */
  tolerance: number;
  /** `null` where such losses are not always survived, or their repair would disclose a secret. */
  oneLoss: RepairFigures | null;
  twoLosses: RepairFigures | null;
  /**
   * Mean traffic for one loss, divided by the least that the cut-set bound allows any code with this n,
   * shard size, tolerance and privacy. 1 is on the bound.
   */
  boundRatio: number | null;
}

export type FigureOptions = Pick<RepairRequest, 'minimize'>;

/** Each plan takes longer the more shards and pieces there are, so larger codes get fewer patterns. */
function patternLimit({ code }: CompiledCode): number {
  return Math.max(2, Math.floor(Math.min(4096, 2 ** 19 / code.piecesPerShard) / code.n));
}

/** Pair number `rank` in the order (0,1), (0,2), (1,2), (0,3), …. */
function pairAt(rank: number): number[] {
  const second = Math.floor((1 + Math.sqrt(1 + 8 * rank)) / 2);
  return [rank - (second * (second - 1)) / 2, second];
}

function repairFigures(
  compiled: CompiledCode,
  losses: 1 | 2,
  { minimize }: FigureOptions,
): RepairFigures | null {
  const { n, piecesPerShard, dataPieces, tolerance } = compiled.code;
  if (losses > tolerance) return null;
  const total = losses === 1 ? n : (n * (n - 1)) / 2;
  const patterns = Math.min(total, patternLimit(compiled));
  const ranks = range(0, patterns).map((at) => Math.floor(((at + 0.5) * total) / patterns));
  try {
    const plans = ranks.map((rank) =>
      compiled.planRepair({ lost: losses === 1 ? [rank] : pairAt(rank), minimize }),
    );
    const spread = (measure: 'traffic' | 'reads', times = 1, over = 1): MeanAndWorst => {
      const values = plans.map((plan) => plan[measure]);
      return { mean: (sum(values) * times) / (patterns * over), worst: (Math.max(...values) * times) / over };
    };
    const uses = (method: string): number => plans.filter((plan) => plan.method === method).length;
    return {
      methods: [...new Set(plans.map((plan) => plan.method))].sort((a, b) => uses(b) - uses(a)),
      traffic: spread('traffic'),
      reads: spread('reads'),
      trafficFraction: spread('traffic', piecesPerShard, dataPieces),
      readsFraction: spread('reads', piecesPerShard, dataPieces),
      patterns,
      sampled: patterns < total,
    };
  } catch (error) {
    if (error instanceof ShardError && error.code === 'WOULD_DISCLOSE_SECRET') return null;
    throw error;
  }
}

function figuresOf(compiled: CompiledCode, options: FigureOptions): CodeFigures {
  const { spec, n, piecesPerShard, dataPieces, tolerance, secrecy } = compiled.code;
  const shardFraction = piecesPerShard / dataPieces;
  const oneLoss = repairFigures(compiled, 1, options);
  // More helpers only lower the bound. Averaged over the shards, it holds for unequal payloads too.
  const bound = { k: n - tolerance, d: n - 1, shardFraction, privacy: secrecy?.privacy };
  return {
    spec,
    storage: (n * piecesPerShard) / dataPieces,
    shardFraction,
    piecesPerShard,
    tolerance,
    oneLoss,
    twoLosses: repairFigures(compiled, 2, options),
    // Rounded, so that a code on the bound gives exactly 1.
    boundRatio: oneLoss && Number((oneLoss.trafficFraction.mean / minimumTraffic(bound)).toPrecision(12)),
  };
}

function checkOptions(options: FigureOptions): FigureOptions {
  checkKeys('options', options, ['minimize']);
  return { minimize: checkChoice('minimize', options.minimize ?? 'traffic', ['traffic', 'reads']) };
}

/** What one code costs in storage and repair, from the plans that its codec makes. */
export function codeFigures(parameters: CodeParameters, options: FigureOptions = {}): CodeFigures {
  const checked = checkOptions(options);
  return figuresOf(compileNamedCode(parameters), checked);
}

/**
 * `codeFigures` for each code that can have n shards and this k, with its other parameters at their
 * defaults. `lrc` spends two of the n - k on local parities, and `clay` takes the largest d that fits.
 */
export function compareCodes(shape: { n: number; k: number }, options: FigureOptions = {}): CodeFigures[] {
  checkKeys('a comparison', shape, ['n', 'k']);
  const n = checkInteger('n', shape.n, 2, MAX_SHARDS);
  const k = checkInteger('k', shape.k, 1, n - 1);
  const checked = checkOptions(options);
  const candidates = FAMILIES.flatMap((family) =>
    (family.candidates?.({ n, k }) ?? [{ n, k }]).map(
      (parameters) => ({ code: family.name, ...parameters }) as CodeParameters,
    ),
  );
  return candidates.flatMap((parameters) => {
    const compiled = compileIfFits(parameters);
    return compiled ? [figuresOf(compiled, checked)] : [];
  });
}

/** Each code knows its own limits, and refuses a shape beyond them with a `RangeError`. */
function compileIfFits(parameters: CodeParameters): CompiledCode | undefined {
  try {
    return compileNamedCode(parameters);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
