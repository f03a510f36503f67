import { hasFreeDataShards } from '../codes/code.js';
import type { CodeSpec } from '../codes/registry.js';
import type { EngineName } from '../engine/engine.js';
import { without } from '../lists.js';
import { checkConsent, type RepairPlan } from '../repair/plan.js';
import { regionsSent } from '../repair/planner.js';
import { checkArray, checkBytes, checkIndices, checkInteger, checkKeys } from '../validate.js';
import type { CompiledCode, DisclosureOptions, RepairRequest } from './compiled-code.js';
import { type DecodePlan, type DecodeRequest, decodeParts, planDecode } from './partial-decode.js';
import {
  type Bytes,
  checkBuffers,
  checkDisjoint,
  checkShards,
  newBuffers,
  type ShardList,
} from './shards.js';
import { ConsistencyCheck } from './syndrome.js';
import { createWorkspace, type Workspace } from './workspace.js';

/** All the shards of one workspace share a 32-bit address space with the engine. */
const MAX_WORKSPACE_BYTES = 2 ** 30;

/**
 * An erasure code on bare shards. Every method is synchronous. Inputs are never changed, and results
 * are new arrays, except where a method says otherwise. Bare shards carry no checksums: a damaged one
 * decodes to wrong data, so check them yourself or use shard files.
 */
export class Codec<Spec extends CodeSpec = CodeSpec> {
  /** Shards in all. */
  readonly n: number;
  /** Shards needed to recover the data. See `tolerance` for codes where not every k will do. */
  readonly k: number;
  readonly engine: EngineName;
  readonly #compiled: CompiledCode<Spec>;

  constructor(compiled: CompiledCode<Spec>) {
    this.n = compiled.code.n;
    this.k = compiled.code.k;
    this.engine = compiled.engine.name;
    this.#compiled = compiled;
  }

  /** Plain JSON with defaults filled in. `createCodec(codec.spec)` is the same code. */
  get spec(): Spec {
    return JSON.parse(JSON.stringify(this.#compiled.code.spec));
  }

  /** How many lost shards are always survived, whichever they are. */
  get tolerance(): number {
    return this.#compiled.code.tolerance;
  }

  /** The size of each shard of `byteLength` bytes of data. */
  shardSize(byteLength: number): number {
    const { piecesPerShard, dataPieces } = this.#compiled.code;
    return piecesPerShard * Math.ceil(checkInteger('byteLength', byteLength, 0) / dataPieces);
  }

  /** Cuts data into n shards. */
  encode(data: Uint8Array): Bytes[] {
    const size = this.shardSize(checkBytes('data', data).length);
    const shards = newBuffers(this.n, size);
    this.#compiled.encodeInto(data, shards, this.#pieceSize(size));
    return shards;
  }

  /** The n - k other shards, from the first k. Overwrites and returns `out` if it is given. */
  encodeParity(dataShards: readonly Uint8Array[]): Bytes[];
  encodeParity<Out extends Uint8Array>(dataShards: readonly Uint8Array[], out?: Out[]): Out[];
  encodeParity(dataShards: readonly Uint8Array[], out?: Uint8Array[]): Uint8Array[] {
    this.#requireSystematic('encodeParity');
    const size = checkBuffers('dataShards', dataShards, this.k)[0].length;
    const pieceSize = this.#pieceSize(size);
    const parity = this.#parityBuffers(out, size, dataShards);
    this.#compiled.encodeParityInto(dataShards, parity, pieceSize);
    return parity;
  }

  /**
   * The n - k parity shards after data shard `index` changes from `before` to `after`, without the other
   * data shards. Overwrites and returns `out` if it is given, which may be `parity` itself.
   */
  updateParity(
    index: number,
    before: Uint8Array,
    after: Uint8Array,
    parity: readonly Uint8Array[],
    out?: Uint8Array[],
  ): Uint8Array[] {
    const { code, engine, programs } = this.#compiled;
    if (!hasFreeDataShards(code)) {
      throw new TypeError(
        `updateParity needs data shards that can change alone; those of ${code.spec.code} cannot`,
      );
    }
    checkInteger('index', index, 0, this.k - 1);
    const size = checkBytes('before', before).length;
    const pieceSize = this.#pieceSize(size);
    checkBytes('after', after, size);
    checkBuffers('parity', parity, this.n - this.k, size);
    const kept = parity.filter((shard, at) => shard !== out?.[at]);
    const updated = this.#parityBuffers(out, size, [before, after, ...kept]);
    engine.run(programs.update(index), [before, after, ...parity], updated, pieceSize);
    return updated;
  }

  /** The data, from enough of its shards and its original length. */
  decode(shards: ShardList, byteLength: number): Bytes {
    const { engine, programs } = this.#compiled;
    const { buffers, present, size } = checkShards(shards, this.n, this.shardSize(byteLength));
    const program = programs.decode(present);
    const data = new Uint8Array(byteLength);
    engine.run(program, buffers, [data], this.#pieceSize(size));
    return data;
  }

  /** Which bytes of which shards decoding needs. For `mbr` and `ramp` that is less than k shards. */
  planDecode(request: DecodeRequest): DecodePlan {
    return planDecode(this.#compiled, request);
  }

  /** The data, from one array for each of `plan.parts`: its ranges, joined in order. */
  decodeParts(plan: DecodePlan, parts: readonly Uint8Array[]): Bytes {
    return decodeParts(this.#compiled, plan, parts);
  }

  /** A new list with the missing shards, or `only` those named, filled in. Given entries pass through. */
  reconstruct(shards: ShardList): Uint8Array[];
  reconstruct(shards: ShardList, options?: { only?: readonly number[] }): (Uint8Array | null | undefined)[];
  reconstruct(shards: ShardList, options: { only?: readonly number[] } = {}): ShardList {
    const { engine, programs } = this.#compiled;
    checkKeys('options', options, ['only']);
    const { buffers, present, missing, size } = checkShards(shards, this.n);
    const pieceSize = this.#pieceSize(size);
    const wanted =
      options.only === undefined ? missing : without(checkIndices('only', options.only, this.n), present);
    const result = [...shards];
    if (wanted.length === 0) return result;
    const program = programs.rebuild(present, wanted);
    const rebuilt = newBuffers(wanted.length, size);
    engine.run(program, buffers, rebuilt, pieceSize);
    for (const [at, index] of wanted.entries()) result[index] = rebuilt[at];
    return result;
  }

  /** Whether the shards present are consistent. They must be enough to decode; only spare ones can disagree. */
  verify(shards: ShardList): boolean {
    const { buffers, present, size } = checkShards(shards, this.n);
    return new ConsistencyCheck(this.#compiled).passes(present, buffers, this.#pieceSize(size));
  }

  /** The cheapest way to rebuild `lost`, of all the methods this code has. */
  planRepair(request: RepairRequest): RepairPlan {
    return this.#compiled.planRepair(request);
  }

  /** The payload that helper `index` sends, from its own shard alone. */
  assist(plan: RepairPlan, index: number, shard: Uint8Array, options: DisclosureOptions = {}): Bytes {
    const { code, engine, programs } = this.#compiled;
    checkKeys('options', options, ['allowDisclosure']);
    const checked = this.#compiled.checkPlan(plan);
    checkConsent(code, checked, options.allowDisclosure);
    const { helpers, regionsPerShard } = checked.scheme;
    checkInteger('index', index, 0, this.n - 1);
    const position = helpers.findIndex((helper) => helper.index === index);
    if (position < 0) throw new RangeError(`index must be one of the plan's helpers, got ${index}`);
    this.#pieceSize(checkBytes('shard', shard).length);
    const regionSize = Math.ceil(shard.length / regionsPerShard);
    const payload = new Uint8Array(regionsSent(helpers[position]) * regionSize);
    engine.run(programs.assist(checked, position), [shard], [payload], regionSize);
    return payload;
  }

  /** One shard for each of `plan.lost`, from payloads in the order of `plan.helpers`. */
  repair(plan: RepairPlan, payloads: readonly Uint8Array[], shardSize: number): Bytes[] {
    const { engine, programs } = this.#compiled;
    const checked = this.#compiled.checkPlan(plan);
    const { helpers, regionsPerShard } = checked.scheme;
    this.#pieceSize(checkInteger('shardSize', shardSize, 0));
    const regionSize = Math.ceil(shardSize / regionsPerShard);
    checkArray('payloads', payloads, helpers.length);
    for (const [at, helper] of helpers.entries()) {
      checkBytes(
        `payloads[${at}], from shard ${helper.index},`,
        payloads[at],
        regionsSent(helper) * regionSize,
      );
    }
    const rebuilt = newBuffers(checked.plan.lost.length, shardSize);
    engine.run(programs.repair(checked), payloads, rebuilt, regionSize);
    return rebuilt;
  }

  /** n shards in the engine's own memory, to encode and reconstruct in place. */
  workspace(shardSize: number): Workspace {
    this.#requireSystematic('workspace');
    this.#pieceSize(checkInteger('shardSize', shardSize, 0, Math.floor(MAX_WORKSPACE_BYTES / this.n)));
    return createWorkspace(this.#compiled, shardSize);
  }

  #pieceSize(shardSize: number): number {
    const { piecesPerShard } = this.#compiled.code;
    if (shardSize % piecesPerShard !== 0) {
      throw new RangeError(
        `shards of this code must be a multiple of ${piecesPerShard} bytes long, got ${shardSize}`,
      );
    }
    return shardSize / piecesPerShard;
  }

  #requireSystematic(method: string): void {
    const { systematic, spec } = this.#compiled.code;
    if (!systematic)
      throw new TypeError(`${method} needs a systematic code, and ${spec.code} is not; use encode`);
  }

  #parityBuffers(out: Uint8Array[] | undefined, size: number, inputs: readonly Uint8Array[]): Uint8Array[] {
    if (out === undefined) return newBuffers(this.n - this.k, size);
    checkDisjoint(checkBuffers('out', out, this.n - this.k, size), inputs);
    return out;
  }
}
