import { type Code, type CodeFactory, hasFreeDataShards } from '../codes/code.js';
import { isDecodable } from '../codes/recovery.js';
import type { CodeSpec } from '../codes/registry.js';
import type { Engine, EngineName } from '../engine/engine.js';
import { selectEngine } from '../engine/select.js';
import { ascending, range } from '../lists.js';
import { type CheckedPlan, checkPlan, differingField, type RepairPlan, writePlan } from '../repair/plan.js';
import { cheapestRepair, otherShards } from '../repair/planner.js';
import { checkChoice, checkFlag, checkIndices, checkKeys } from '../validate.js';
import { Cache } from './cache.js';
import { Products } from './products.js';
import { Programs } from './programs.js';

/** The second argument of every function that creates a codec. */
export interface CodecOptions {
  /**
   * The engine to run on. All engines give the same bytes. Default: the first of `availableEngines()`. Naming one
   * that cannot run here throws `ENGINE_UNAVAILABLE`.
   */
  engine?: EngineName;
}

/** Consent to a repair that reveals a secret. Codes other than `ramp` ignore it. */
export interface DisclosureOptions {
  /**
   * Permits a `ramp` repair from which the repairer would learn about the secret. Each helper must give it too,
   * because the plan may come from the very party that must not learn. Default: `false`.
   */
  allowDisclosure?: boolean;
}

/** What a repair is to rebuild, and from which shards. */
export interface RepairRequest extends DisclosureOptions {
  /** The indices of the shards to rebuild: at least one, and each only once. */
  lost: readonly number[];
  /** The indices of the shards that can help, none of which may be lost. Default: all that are not lost. */
  available?: readonly number[];
  /** Whether to minimize the bytes that helpers send (`traffic`, the default) or read from storage (`reads`). */
  minimize?: 'traffic' | 'reads';
}

/** A code bound to an engine, with its cached programs and plans. `Codec` and shard files are both built on it. */
export class CompiledCode<Spec extends CodeSpec = CodeSpec> {
  readonly code: Code<Spec>;
  readonly engine: Engine;
  readonly programs: Programs;
  readonly products: Products;
  private readonly plans = new Cache<CheckedPlan & { weight: number }>();

  constructor(code: Code<Spec>, engine: Engine) {
    this.code = code;
    this.engine = engine;
    this.programs = new Programs(code);
    this.products = new Products(code);
  }

  /** Whether the distinct shards `present` determine the data. A decoder that this has to build is cached. */
  isDecodable(present: readonly number[]): boolean {
    return isDecodable(this.code, present, this.programs);
  }

  /** Whether the shards `present` belong to one codeword. Throws a `ShardError` if they are too few to decode. */
  isConsistent(present: readonly number[], shards: readonly Uint8Array[], pieceSize: number): boolean {
    return this.engine.givesZeros(this.programs.syndrome(present), shards, pieceSize);
  }

  /** The size of the pieces that `byteLength` bytes of data are cut into. */
  pieceSizeOfData(byteLength: number): number {
    const { dataPieces, pieceMultiple = 1 } = this.code;
    return pieceMultiple * Math.ceil(byteLength / (dataPieces * pieceMultiple));
  }

  /** The size of the pieces of a shard. Throws a `RangeError` if this code has no shards of `shardSize` bytes. */
  pieceSize(shardSize: number): number {
    const { piecesPerShard, pieceMultiple = 1 } = this.code;
    const multiple = piecesPerShard * pieceMultiple;
    if (shardSize % multiple !== 0) {
      throw new RangeError(
        `shards of this code must be a multiple of ${multiple} bytes long, got ${shardSize}`,
      );
    }
    return shardSize / piecesPerShard;
  }

  /** Overwrites `shards` with the last `shards.length` shards of `data`, which is padded with zeros. */
  encodeInto(data: Uint8Array, shards: readonly Uint8Array[], pieceSize: number): void {
    this.engine.run(this.programs.encode(this.code.n - shards.length), [data], shards, pieceSize);
  }

  /** Fills the last n - k shards of a systematic code from the first k. */
  encodeParityInto(
    dataShards: readonly Uint8Array[],
    parity: readonly Uint8Array[],
    pieceSize: number,
  ): void {
    const { code } = this;
    if (!hasFreeDataShards(code) && !this.isConsistent(range(0, code.k), dataShards, pieceSize)) {
      throw new RangeError(
        `the data shards of ${code.spec.code} share pieces, and these disagree; use encode`,
      );
    }
    this.engine.run(this.programs.parity(), dataShards, parity, pieceSize);
  }

  /** Validates a request and plans its cheapest repair. The plan is a copy, which the caller may keep or change. */
  planRepair(request: RepairRequest): RepairPlan {
    const { code } = this;
    checkKeys('a repair request', request, ['lost', 'available', 'minimize', 'allowDisclosure']);
    const lost = checkIndices('lost', request.lost, code.n);
    if (lost.length === 0) throw new RangeError('lost must name at least one shard, got none');
    const available =
      request.available === undefined
        ? otherShards(code, lost)
        : ascending(checkIndices('available', request.available, code.n));
    const isAvailable = new Set(available);
    const both = lost.find((index) => isAvailable.has(index));
    if (both !== undefined) throw new RangeError(`available must not name a lost shard, got ${both}`);
    const minimize = checkChoice('minimize', request.minimize ?? 'traffic', ['traffic', 'reads']);
    const allowDisclosure = checkFlag('allowDisclosure', request.allowDisclosure);

    const repair = cheapestRepair(code, ascending(lost), available, minimize, allowDisclosure);
    const plan = writePlan(code, lost, otherShards(code, lost, available), repair);
    this.remember({ plan, ...repair });
    return JSON.parse(JSON.stringify(plan));
  }

  /** Checks an untrusted plan and returns its scheme, or throws `INVALID_PLAN`. Unknown fields are ignored. */
  checkPlan(plan: RepairPlan): CheckedPlan {
    const known = this.plans.find(plan?.fingerprint);
    return known && !differingField(known.plan, plan) ? known : this.remember(checkPlan(this.code, plan));
  }

  private remember(checked: CheckedPlan): CheckedPlan {
    const { helpers, regionsPerShard } = checked.scheme;
    const weight = helpers.length * (1024 + 16 * regionsPerShard);
    return this.plans.get(checked.plan.fingerprint, () => ({ ...checked, weight }));
  }
}

/** Validates a caller's parameters and options, builds the code and binds it to the chosen engine. */
export function compileCode<Parameters, Spec extends CodeSpec>(
  factory: CodeFactory<Parameters, Spec>,
  parameters: Parameters,
  options: CodecOptions = {},
): CompiledCode<Spec> {
  checkKeys('options', options, ['engine']);
  const engine = selectEngine(options.engine);
  const code = factory(parameters, engine);
  const { code: named = code.spec.code } = parameters as { code?: unknown };
  checkChoice('code', named, [code.spec.code]);
  return new CompiledCode(code, engine);
}
