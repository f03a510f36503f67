import type { CompiledCode, RepairRequest } from '../codec/compiled-code.js';
import { compileNamedCode } from '../codec/create-codec.js';
import type { Shape } from '../codes/family.js';
import { type CodeParameters, type CodeSpec, FAMILIES } from '../codes/registry.js';
import { ShardError } from '../errors.js';
import { range, sum, without } from '../lists.js';
import { checkChoice, checkFlag, checkInteger, checkKeys } from '../validate.js';
import { minimumTraffic } from './bounds.js';

/** The most shards that any code can have. */
const MAX_SHARDS = 65536;

/** A repair cost, summarized over the loss patterns that were planned. */
export interface MeanAndWorst {
  /** The mean cost. */
  mean: number;
  /** The highest cost. */
  worst: number;
}

/** What the planner's repairs cost for one kind of loss. */
export interface RepairFigures {
  /** The repair methods that the planner chose, the most frequent first. */
  methods: string[];
  /** What the helpers send, in units of one shard of this code. */
  traffic: MeanAndWorst;
  /** What the helpers read, in units of one shard of this code. */
  reads: MeanAndWorst;
  /** `traffic` as a fraction of the data, which can be compared across codes. Decoding Reed–Solomon moves 1. */
  trafficFraction: MeanAndWorst;
  /** `reads` as a fraction of the data. */
  readsFraction: MeanAndWorst;
  /** How many loss patterns were planned. Sets of missing shards are limited to min(4096, 2^19 / α) / n, or 2 if more. */
  patterns: number;
  /** Whether the patterns were only a sample, evenly spread and always the same. `worst` may then be too low. */
  sampled: boolean;
}

/**
 * The storage, tolerance and repair costs of one code, as plain JSON. A repair cost is `null` if such a loss is not
 * always survived, or if its repair would disclose a secret.
 */
export interface CodeFigures {
  /** The code that these figures describe, for `createCodec`. */
  spec: CodeSpec;
  /** Bytes stored for each byte of data. */
  storage: number;
  /** The size of one shard, as a fraction of the data. */
  shardFraction: number;
  /** The number of pieces in a shard, α. */
  piecesPerShard: number;
  /** How many lost shards are always survived. */
  tolerance: number;
  /** The cost of rebuilding one shard when all the others can help. */
  oneLoss: RepairFigures | null;
  /** The cost of rebuilding one shard while one other is unavailable. */
  oneLossOneAway: RepairFigures | null;
  /** The cost of rebuilding two shards together when all the others can help. */
  twoLosses: RepairFigures | null;
  /**
   * Mean traffic for one loss, divided by the least that the cut-set bound allows any code with this n,
   * shard size, tolerance and privacy. 1 is on the bound.
   */
  boundRatio: number | null;
}

/** The options of `codeFigures`. */
export type FigureOptions = Pick<RepairRequest, 'minimize'>;

/** The options of `compareCodes`. */
export interface CompareOptions extends FigureOptions {
  /**
   * Leaves out the codes that are a poor choice at this shape: `ag` and `rs16` up to 256 shards, and any code that
   * survives fewer than n - k losses, unless it survives half of them and repairs for less than decoding.
   */
  advisable?: boolean;
}

/** A kind of loss: how many shards are missing, and for each set of missing shards, the lists to rebuild. */
interface Scenario {
  readonly missing: 1 | 2;
  losses(missing: number[]): number[][];
}

const ONE_LOSS: Scenario = { missing: 1, losses: (missing) => [missing] };
const ONE_LOSS_ONE_AWAY: Scenario = { missing: 2, losses: (missing) => missing.map((index) => [index]) };
const TWO_LOSSES: Scenario = { missing: 2, losses: (missing) => [missing] };

/** How many loss patterns to plan. Plans take longer with more shards and pieces, so large codes get fewer. */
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

/**
 * Computes what one code costs in storage and repair, by planning real repairs.
 *
 * @param parameters - A code and its parameters, as for `createCodec`.
 * @throws `TypeError` or `RangeError` for an invalid code or option.
 */
export function codeFigures(parameters: CodeParameters, options: FigureOptions = {}): CodeFigures {
  const checked = checkOptions(options);
  return figuresOf(compileNamedCode(parameters), checked);
}

/** A code that survives fewer losses than n - k must keep at least half of them, and repair for less in return. */
function isWorthwhile({ tolerance, oneLoss }: CodeFigures, { n, k }: Shape): boolean {
  return tolerance === n - k || (2 * tolerance >= n - k && oneLoss !== null && oneLoss.traffic.mean < k);
}

/**
 * Computes `codeFigures` for every code that fits a shape. Codes that do not fit are left out. Other parameters keep
 * their defaults, except that `clay` gets the largest d that fits and `lrc` is tried in each construction:
 * `xorbas` and `azure` with 2 groups, and `tamo-barg` with the smallest groups that survive half of n - k losses.
 *
 * @throws `TypeError` or `RangeError` unless n and k are integers with 1 ≤ k < n ≤ 65,536.
 * @example
 * ```js
 * import { compareCodes } from 'shardmend';
 *
 * for (const { spec, storage, oneLoss } of compareCodes({ n: 6, k: 4 }, { advisable: true })) {
 *   console.log(spec.code, storage, oneLoss?.trafficFraction.mean);
 * }
 * ```
 */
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

/** Compiles a code, or returns `undefined` if the code refuses the shape as beyond its limits. */
function compileIfFits(parameters: CodeParameters): CompiledCode | undefined {
  try {
    return compileNamedCode(parameters);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
