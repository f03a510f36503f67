import type { CompiledCode, RepairRequest } from '../codec/compiled-code.js';
import { compileNamedCode } from '../codec/create-codec.js';
import type { Shape } from '../codes/family.js';
import { type CodeParameters, type CodeSpec, FAMILIES } from '../codes/registry.js';
import { ShardError } from '../errors.js';
import { range, sum, without } from '../lists.js';
import { checkChoice, checkFlag, checkInteger, checkKeys } from '../validate.js';
import { minimumTraffic } from './bounds.js';

/** No code has more. */
const MAX_SHARDS = 65536;

/** Over the loss patterns tried. */
export interface MeanAndWorst {
  mean: number;
  worst: number;
}

/** What the planner's repairs cost. */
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
  /** One shard is rebuilt while another cannot help. */
  oneLossOneAway: RepairFigures | null;
  twoLosses: RepairFigures | null;
  /**
   * Mean traffic for one loss, divided by the least that the cut-set bound allows any code with this n,
   * shard size, tolerance and privacy. 1 is on the bound.
   */
  boundRatio: number | null;
}

export type FigureOptions = Pick<RepairRequest, 'minimize'>;

export interface CompareOptions extends FigureOptions {
  /** Leaves out the codes that nobody should pick at this shape. */
  advisable?: boolean;
}

/** A kind of trouble: how many shards are missing, and for each such set, which of them are to be rebuilt. */
interface Scenario {
  readonly missing: 1 | 2;
  losses(missing: number[]): number[][];
}

const ONE_LOSS: Scenario = { missing: 1, losses: (missing) => [missing] };
const ONE_LOSS_ONE_AWAY: Scenario = { missing: 2, losses: (missing) => missing.map((index) => [index]) };
const TWO_LOSSES: Scenario = { missing: 2, losses: (missing) => [missing] };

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
  scenario: Scenario,
  { minimize }: FigureOptions,
): RepairFigures | null {
  const { n, piecesPerShard, dataPieces, tolerance } = compiled.code;
  if (scenario.missing > tolerance) return null;
  const total = scenario.missing === 1 ? n : (n * (n - 1)) / 2;
  const tried = Math.min(total, patternLimit(compiled));
  try {
    const plans = range(0, tried).flatMap((at) => {
      const rank = Math.floor(((at + 0.5) * total) / tried);
      const missing = scenario.missing === 1 ? [rank] : pairAt(rank);
      const available = without(range(0, n), missing);
      return scenario.losses(missing).map((lost) => compiled.planRepair({ lost, available, minimize }));
    });
    const patterns = plans.length;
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
      sampled: tried < total,
    };
  } catch (error) {
    if (error instanceof ShardError && error.code === 'WOULD_DISCLOSE_SECRET') return null;
    throw error;
  }
}

function figuresOf(compiled: CompiledCode, options: FigureOptions): CodeFigures {
  const { spec, n, piecesPerShard, dataPieces, tolerance, secrecy } = compiled.code;
  const shardFraction = piecesPerShard / dataPieces;
  const oneLoss = repairFigures(compiled, ONE_LOSS, options);
  // More helpers only lower the bound. Averaged over the shards, it holds for unequal payloads too.
  const bound = { k: n - tolerance, d: n - 1, shardFraction, privacy: secrecy?.privacy };
  return {
    spec,
    storage: (n * piecesPerShard) / dataPieces,
    shardFraction,
    piecesPerShard,
    tolerance,
    oneLoss,
    oneLossOneAway: repairFigures(compiled, ONE_LOSS_ONE_AWAY, options),
    twoLosses: repairFigures(compiled, TWO_LOSSES, options),
    // Rounded, so that a code on the bound gives exactly 1.
    boundRatio: oneLoss && Number((oneLoss.trafficFraction.mean / minimumTraffic(bound)).toPrecision(12)),
  };
}

function checkOptions(options: FigureOptions, ...otherKeys: string[]): FigureOptions {
  checkKeys('options', options, ['minimize', ...otherKeys]);
  return { minimize: checkChoice('minimize', options.minimize ?? 'traffic', ['traffic', 'reads']) };
}

/** What one code costs in storage and repair, from the plans that its codec makes. */
export function codeFigures(parameters: CodeParameters, options: FigureOptions = {}): CodeFigures {
  const checked = checkOptions(options);
  return figuresOf(compileNamedCode(parameters), checked);
}

/** A code that survives fewer losses than n - k must keep at least half of them, and repair for less in return. */
function isWorthwhile({ tolerance, oneLoss }: CodeFigures, { n, k }: Shape): boolean {
  return tolerance === n - k || (2 * tolerance >= n - k && oneLoss !== null && oneLoss.traffic.mean < k);
}

/** `codeFigures` for each code that can have n shards and this k. Each family picks its other parameters. */
export function compareCodes(shape: { n: number; k: number }, options: CompareOptions = {}): CodeFigures[] {
  checkKeys('a comparison', shape, ['n', 'k']);
  const n = checkInteger('n', shape.n, 2, MAX_SHARDS);
  const k = checkInteger('k', shape.k, 1, n - 1);
  const checked = checkOptions(options, 'advisable');
  const everything = !checkFlag('advisable', options.advisable);
  return FAMILIES.filter((family) => everything || (family.suits?.({ n, k }) ?? true))
    .flatMap(({ name, candidates }) =>
      (candidates?.({ n, k }) ?? [{ n, k }]).flatMap(
        (parameters) => compileIfFits({ code: name, ...parameters } as CodeParameters) ?? [],
      ),
    )
    .map((compiled) => figuresOf(compiled, checked))
    .filter((figures) => everything || isWorthwhile(figures, { n, k }));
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
