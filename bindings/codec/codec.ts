import { hasFreeDataShards } from '../codes/code.js';
import { notRecoverable } from '../codes/recovery.js';
import type { CodeSpec } from '../codes/registry.js';
import type { EngineName } from '../engine/engine.js';
import type { RepairPlan } from '../repair/plan.js';
import { checkData, checkIndices, checkInteger, checkKeys } from '../validate.js';
import type { CompiledCode, DisclosureOptions, RepairRequest } from './compiled-code.js';
import { type Correction, correct } from './correct/bare-shards.js';
import { outputArray, outputEntries, outputJoined, outputList, unlessIndex, viewsOf } from './out.js';
import { type DecodePlan, type DecodeRequest, decodeParts, planDecode } from './partial-decode.js';
import { assist, repair } from './payloads.js';
import { type Bytes, checkInputs, checkShards, type Data, type ShardList } from './shards.js';
import { ConsistencyCheck } from './syndrome.js';
import { createWorkspace, type Workspace } from './workspace.js';

export interface ReconstructOptions {
  /** The missing shards to rebuild. Default: all. */
  only?: readonly number[];
  /** n entries. Those of the shards rebuilt are overwritten and returned; the others are ignored. */
  out?: readonly (Uint8Array | null | undefined)[];
}

/** All the shards of one workspace share a 32-bit address space with the engine. */
const MAX_WORKSPACE_BYTES = 2 ** 30;

/**
 * An erasure code on bare shards. Every method is synchronous. Inputs are never changed, and results
 * are new arrays unless `out` is given, which must have exactly their size and overlap no input. Bare
 * shards carry no checksums: a damaged one decodes to wrong data, so check them yourself or use shard files.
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
    const pieceSize = this.#compiled.pieceSizeOfData(checkInteger('byteLength', byteLength, 0));
    return this.#compiled.code.piecesPerShard * pieceSize;
  }

  /** Cuts data into n shards. Overwrites and returns `out`, a list of n arrays. */
  encode<Out extends Uint8Array>(data: Data, out: Out[]): Out[];
  /** Cuts data into n shards. One array as `out` takes them end to end, and the result is n views of it. */
  encode(data: Data, out: Uint8Array | readonly Uint8Array[] | undefined): Uint8Array[];
  /** Cuts data into n shards. */
  encode(data: Data): Bytes[];
  encode(data: Data, out?: Uint8Array | readonly Uint8Array[]): Uint8Array[] {
    const bytes = checkData('data', data);
    const size = this.shardSize(bytes.length);
    const pieceSize = this.#compiled.pieceSize(size);
    const joined = outputJoined(unlessIndex(out), this.n, size, [bytes]);
    if (joined) {
      this.#compiled.engine.run(this.#compiled.programs.encodeJoined(), [bytes], [joined], pieceSize);
      return viewsOf(joined, this.n, size);
    }
    const shards = outputList(unlessIndex(out), this.n, size, [bytes]);
    this.#compiled.encodeInto(bytes, shards, pieceSize);
    return shards;
  }

  /** The n - k other shards, from the first k. Overwrites and returns `out` if it is given. */
  encodeParity(dataShards: readonly Data[]): Bytes[];
  encodeParity<Out extends Uint8Array>(dataShards: readonly Data[], out?: Out[]): Out[];
  encodeParity(dataShards: readonly Data[], out?: Uint8Array[]): Uint8Array[] {
    this.#requireSystematic('encodeParity');
    const inputs = checkInputs('dataShards', dataShards, this.k);
    const size = inputs[0].length;
    const pieceSize = this.#compiled.pieceSize(size);
    const parity = outputList(out, this.n - this.k, size, inputs);
    this.#compiled.encodeParityInto(inputs, parity, pieceSize);
    return parity;
  }

  /**
   * The n - k parity shards after data shard `index` changes from `before` to `after`, without the other
   * data shards. Overwrites and returns `out` if it is given, which may be `parity` itself.
   */
  updateParity(
    index: number,
    before: Data,
    after: Data,
    parity: readonly Data[],
    out?: Uint8Array[],
  ): Uint8Array[] {
    const { code, engine, programs } = this.#compiled;
    if (!hasFreeDataShards(code)) {
      throw new TypeError(
        `updateParity needs data shards that can change alone; those of ${code.spec.code} cannot`,
      );
    }
    checkInteger('index', index, 0, this.k - 1);
    const old = checkData('before', before);
    const size = old.length;
    const pieceSize = this.#compiled.pieceSize(size);
    const change = [old, checkData('after', after, size)];
    const oldParity = checkInputs('parity', parity, this.n - this.k, size);
    const kept = oldParity.filter((shard, at) => shard !== out?.[at]);
    const updated = outputList(out, this.n - this.k, size, change.concat(kept));
    engine.run(programs.update(index), change.concat(oldParity), updated, pieceSize);
    return updated;
  }

  /** The data, from enough of its shards and its original length. Overwrites and returns `out`. */
  decode<Out extends Uint8Array>(shards: ShardList, byteLength: number, out: Out | undefined): Out;
  /** The data, from enough of its shards and its original length. */
  decode(shards: ShardList, byteLength: number): Bytes;
  decode(shards: ShardList, byteLength: number, out?: Uint8Array): Uint8Array {
    const { engine, products, programs } = this.#compiled;
    const { buffers, present, size } = checkShards(shards, this.n, this.shardSize(byteLength));
    const pieceSize = this.#compiled.pieceSize(size);
    const program = products.decode(present, pieceSize) ?? programs.decode(present);
    const data = outputArray(unlessIndex(out), byteLength, buffers);
    engine.run(program, buffers, [data], pieceSize);
    return data;
  }

  /** Which bytes of which shards decoding needs. For `mbr` and `ramp` that is less than k shards. */
  planDecode(request: DecodeRequest): DecodePlan {
    return planDecode(this.#compiled, request);
  }

  /** The data, from one array for each of `plan.parts`. Overwrites and returns `out`. */
  decodeParts<Out extends Uint8Array>(plan: DecodePlan, parts: readonly Data[], out: Out | undefined): Out;
  /** The data, from one array for each of `plan.parts`: its ranges, joined in order. */
  decodeParts(plan: DecodePlan, parts: readonly Data[]): Bytes;
  decodeParts(plan: DecodePlan, parts: readonly Data[], out?: Uint8Array): Uint8Array {
    return decodeParts(this.#compiled, plan, parts, unlessIndex(out));
  }

  /** A new list with the missing shards, or `only` those named, filled in. Given entries pass through. */
  reconstruct(
    shards: ShardList,
    options?: { out: ReconstructOptions['out']; only?: undefined },
  ): Uint8Array[];
  reconstruct(shards: ShardList, options?: ReconstructOptions): (Uint8Array | null | undefined)[];
  reconstruct(shards: ShardList, options: ReconstructOptions = {}): ShardList {
    const { code, engine, products, programs } = this.#compiled;
    checkKeys('options', options, ['only', 'out']);
    const { only, out } = options;
    const { buffers, present, missing, size } = checkShards(shards, this.n);
    const pieceSize = this.#compiled.pieceSize(size);
    const wanted =
      only === undefined ? missing : checkIndices('only', only, this.n).filter((index) => !shards[index]);
    // A shard that is always zeros follows from no others, but its length does not.
    if (wanted.length > 0 && present.length === 0) throw notRecoverable(code, present);
    const program =
      wanted.length > 0 &&
      (products.rebuild(present, wanted, pieceSize) ?? programs.rebuild(present, wanted));
    const rebuilt = outputEntries(out, wanted, size, buffers);
    if (program) engine.run(program, buffers, rebuilt, pieceSize);
    const result = buffers as (Uint8Array | null | undefined)[];
    for (const index of missing) result[index] = shards[index] as null | undefined;
    for (let at = 0; at < wanted.length; at++) result[wanted[at]] = rebuilt[at];
    return result;
  }

  /** Whether the shards present are consistent. They must be enough to decode; only spare ones can disagree. */
  verify(shards: ShardList): boolean {
    const { buffers, present, size } = checkShards(shards, this.n);
    return new ConsistencyCheck(this.#compiled).passes(present, buffers, this.#compiled.pieceSize(size));
  }

  /**
   * Finds the wrong shards with no checksums, mends them, and rebuilds the missing. With e missing, up to
   * ⌊(tolerance - e) / 2⌋ may be wrong. Beyond that it throws `UNCORRECTABLE` where it can tell.
   */
  correct(shards: ShardList): Correction {
    return correct(this.#compiled, shards);
  }

  /** The cheapest way to rebuild `lost`, of all the methods this code has. */
  planRepair(request: RepairRequest): RepairPlan {
    return this.#compiled.planRepair(request);
  }

  /** The payload that helper `index` sends, from its own shard alone. Overwrites and returns `out`. */
  assist<Out extends Uint8Array>(
    plan: RepairPlan,
    index: number,
    shard: Data,
    options: DisclosureOptions & { out: Out | undefined },
  ): Out;
  /** The payload that helper `index` sends, from its own shard alone. */
  assist(plan: RepairPlan, index: number, shard: Data, options?: DisclosureOptions): Bytes;
  assist(plan: RepairPlan, index: number, shard: Data, options: DisclosureOptions = {}): Uint8Array {
    return assist(this.#compiled, plan, index, shard, options);
  }

  /** One shard for each of `plan.lost`. Overwrites and returns `out`. */
  repair<Out extends Uint8Array>(
    plan: RepairPlan,
    payloads: readonly Data[],
    shardSize: number,
    out: Out[] | undefined,
  ): Out[];
  /** One shard for each of `plan.lost`, from payloads in the order of `plan.helpers`. */
  repair(plan: RepairPlan, payloads: readonly Data[], shardSize: number): Bytes[];
  repair(plan: RepairPlan, payloads: readonly Data[], shardSize: number, out?: Uint8Array[]): Uint8Array[] {
    return repair(this.#compiled, plan, payloads, shardSize, unlessIndex(out));
  }

  /** n shards in the engine's own memory, to encode and reconstruct in place. */
  workspace(shardSize: number): Workspace {
    this.#requireSystematic('workspace');
    this.#compiled.pieceSize(
      checkInteger('shardSize', shardSize, 0, Math.floor(MAX_WORKSPACE_BYTES / this.n)),
    );
    return createWorkspace(this.#compiled, shardSize);
  }

  #requireSystematic(method: string): void {
    const { systematic, spec } = this.#compiled.code;
    if (!systematic)
      throw new TypeError(`${method} needs a systematic code, and ${spec.code} is not; use encode`);
  }
}
