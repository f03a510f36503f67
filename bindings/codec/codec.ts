import { hasFreeDataShards } from '../codes/code.js';
import { notRecoverable } from '../codes/recovery.js';
import type { CodeSpec } from '../codes/registry.js';
import type { EngineName } from '../engine/engine.js';
import type { RepairPlan } from '../repair/plan.js';
import { checkData, checkIndices, checkInteger, checkKeys } from '../validate.js';
import type { CompiledCode, DisclosureOptions, RepairRequest } from './compiled-code.js';
import { type Correction, correct } from './correct/bare-shards.js';
import { ignoreIndex, outputArray, outputEntries, outputJoined, outputList, viewsOf } from './out.js';
import { type DecodePlan, type DecodeRequest, decodeParts, planDecode } from './partial-decode.js';
import { assist, repair } from './payloads.js';
import { type Bytes, checkInputs, checkShards, type Data, type ShardList } from './shards.js';
import { createWorkspace, type Workspace } from './workspace.js';

/** The options of `Codec.reconstruct`. */
export interface ReconstructOptions {
  /** The missing shards to rebuild. A shard named here that is present is left alone. Default: all missing shards. */
  only?: readonly number[];
  /**
   * A list of n entries. The entry of each shard that is rebuilt is overwritten and returned. The other entries are
   * ignored, and may be `null` or the shards given.
   */
  out?: readonly (Uint8Array | null | undefined)[];
}

/** The largest workspace. Its shards share a 32-bit address space with the engine's own data. */
const MAX_WORKSPACE_BYTES = 2 ** 30;

/**
 * An erasure code that works on bare shards in memory. Create one with `reedSolomon`, `clay` or another such
 * function, and keep it: it caches what it works out for recurring loss patterns, up to 256 patterns or about 32 MB.
 *
 * Bare shards carry no checksums and no length, so a corrupt shard decodes to wrong data without an error. Check
 * shards yourself, or use shard files (`split` and `join`).
 *
 * These rules hold for every method:
 * - It is synchronous and does not change its inputs. An input may be any `Uint8Array` or an `ArrayBuffer`.
 * - Results have buffers of their own. If `out` is given, it is overwritten and returned instead.
 * - Each array in `out` must be a `Uint8Array` of exactly the result's length that shares no byte with an input or
 *   another output. Otherwise the call throws before it writes anything. Overlap is not detected between two
 *   `SharedArrayBuffer` objects for the same memory.
 * - `encode`, `decode`, `decodeParts` and `repair` ignore a number in place of `out`, so that
 *   `objects.map(codec.encode, codec)` works.
 * - An argument of the wrong type or size, or an unknown option, throws a `TypeError` or `RangeError`.
 */
export class Codec<Spec extends CodeSpec = CodeSpec> {
  /** The total number of shards. Their indices run from 0 to n - 1. */
  readonly n: number;
  /** The number of shards needed to recover the data. Where `tolerance` is below n - k, not every k will do. */
  readonly k: number;
  /** The engine that this codec runs on. */
  readonly engine: EngineName;
  readonly #compiled: CompiledCode<Spec>;

  /** @internal */
  constructor(compiled: CompiledCode<Spec>) {
    this.n = compiled.code.n;
    this.k = compiled.code.k;
    this.engine = compiled.engine.name;
    this.#compiled = compiled;
  }

  /** The code's name and parameters as plain JSON, with defaults filled in. `createCodec(spec)` is the same code. */
  get spec(): Spec {
    return JSON.parse(JSON.stringify(this.#compiled.code.spec));
  }

  /**
   * How many lost shards are always survived, whichever they are. For `ag`, `lrc` and custom parity rows this is the
   * number that has been proven, and the true one may be higher.
   */
  get tolerance(): number {
    return this.#compiled.code.tolerance;
  }

  /** The length of each shard for `byteLength` bytes of data. It is always a multiple of `shardSize(1)`. */
  shardSize(byteLength: number): number {
    const pieceSize = this.#compiled.pieceSizeOfData(checkInteger('byteLength', byteLength, 0));
    return this.#compiled.code.piecesPerShard * pieceSize;
  }

  /** Encodes `data` into the n arrays of `out`, each `shardSize(data.length)` bytes long, and returns `out`. */
  encode<Out extends Uint8Array>(data: Data, out: Out[]): Out[];
  /** Encodes `data` into `out`. A single array receives the n shards end to end, and the result is n views of it. */
  encode(data: Data, out: Uint8Array | readonly Uint8Array[] | undefined): Uint8Array[];
  /**
   * Encodes `data` into n shards of equal length. The data is padded with zeros, so keep its length for `decode`.
   *
   * @throws `ShardError` `CRYPTO_UNAVAILABLE` for `ramp`, if the runtime has no `crypto.getRandomValues`.
   */
  encode(data: Data): Bytes[];
  encode(data: Data, out?: Uint8Array | readonly Uint8Array[]): Uint8Array[] {
    const bytes = checkData('data', data);
    const size = this.shardSize(bytes.length);
    const pieceSize = this.#compiled.pieceSize(size);
    const joined = outputJoined(ignoreIndex(out), this.n, size, [bytes]);
    if (joined) {
      this.#compiled.engine.run(this.#compiled.programs.encodeJoined(), [bytes], [joined], pieceSize);
      return viewsOf(joined, this.n, size);
    }
    const shards = outputList(ignoreIndex(out), this.n, size, [bytes]);
    this.#compiled.encodeInto(bytes, shards, pieceSize);
    return shards;
  }

  /**
   * Computes the n - k parity shards from the k data shards.
   *
   * @param dataShards - k arrays of equal length, which must be a multiple of `shardSize(1)`.
   * @throws `TypeError` for `ramp`, which is not systematic.
   * @throws `RangeError` for `mbr`, if the data shards disagree in the pieces that they share.
   */
  encodeParity(dataShards: readonly Data[]): Bytes[];
  /** Computes the n - k parity shards from the k data shards. Overwrites and returns `out`, a list of n - k arrays. */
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
   * Computes the n - k parity shards after one data shard has changed, without reading the other data shards. It does
   * not check that `before` and `parity` belong together: if they do not, the new parity is wrong.
   *
   * @param index - The data shard that changed, from 0 to k - 1.
   * @param before - That shard's old contents.
   * @param after - That shard's new contents.
   * @param parity - The n - k parity shards from before the change.
   * @param out - n - k arrays to overwrite and return. This may be `parity` itself.
   * @throws `TypeError` for `ramp` and `mbr`, in which no data shard can change alone.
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

  /** Recovers the data from enough of its shards. Overwrites and returns `out`, an array of `byteLength` bytes. */
  decode<Out extends Uint8Array>(shards: ShardList, byteLength: number, out: Out | undefined): Out;
  /**
   * Recovers the data from enough of its shards. The shards are not checked against each other: see `verify`.
   *
   * @param shards - n entries in order of index, with `null` or `undefined` for each missing shard.
   * @param byteLength - The length of the data that was encoded.
   * @throws `ShardError` `TOO_FEW_SHARDS` if fewer than k shards are present, or `UNDECODABLE` if those present do
   * not determine the data.
   */
  decode(shards: ShardList, byteLength: number): Bytes;
  decode(shards: ShardList, byteLength: number, out?: Uint8Array): Uint8Array {
    const { engine, products, programs } = this.#compiled;
    const { buffers, present, size } = checkShards(shards, this.n, this.shardSize(byteLength));
    const pieceSize = this.#compiled.pieceSize(size);
    const program = products.decode(present, pieceSize) ?? programs.decode(present);
    const data = outputArray(ignoreIndex(out), byteLength, buffers);
    engine.run(program, buffers, [data], pieceSize);
    return data;
  }

  /**
   * Plans which byte ranges of which shards to fetch for `decodeParts`. For `mbr` and `ramp` they add up to less than
   * k whole shards.
   *
   * @throws `ShardError` `TOO_FEW_SHARDS` or `UNDECODABLE` if the available shards do not determine the data.
   */
  planDecode(request: DecodeRequest): DecodePlan {
    return planDecode(this.#compiled, request);
  }

  /** Recovers the data from the ranges of a `planDecode` plan. Overwrites and returns `out`, of `byteLength` bytes. */
  decodeParts<Out extends Uint8Array>(plan: DecodePlan, parts: readonly Data[], out: Out | undefined): Out;
  /**
   * Recovers the data from the byte ranges that `planDecode` named. Only the lengths of the parts are checked.
   *
   * @param parts - One array for each entry of `plan.parts`, holding that entry's ranges joined in order.
   * @throws `RangeError` if the plan's ranges are not those that this code would plan.
   */
  decodeParts(plan: DecodePlan, parts: readonly Data[]): Bytes;
  decodeParts(plan: DecodePlan, parts: readonly Data[], out?: Uint8Array): Uint8Array {
    return decodeParts(this.#compiled, plan, parts, ignoreIndex(out));
  }

  /**
   * Rebuilds all missing shards, and returns a new list of n shards. Shards that were given are passed through,
   * neither copied nor checked.
   *
   * @param shards - n entries in order of index, with `null` or `undefined` for each missing shard.
   * @throws `ShardError` `TOO_FEW_SHARDS` or `UNDECODABLE` if the shards present do not determine the missing ones.
   * @example
   * ```js
   * import assert from 'node:assert/strict';
   * import { reedSolomon } from 'shardmend';
   *
   * const codec = reedSolomon({ n: 6, k: 4 });
   * const shards = codec.encode(crypto.getRandomValues(new Uint8Array(4000)));
   * assert.deepEqual(codec.reconstruct(shards.with(1, null).with(4, null)), shards);
   * ```
   */
  reconstruct(
    shards: ShardList,
    options?: { out: ReconstructOptions['out']; only?: undefined },
  ): Uint8Array[];
  /** Rebuilds the missing shards named in `options.only`. In the new list, other missing shards stay missing. */
  reconstruct(shards: ShardList, options?: ReconstructOptions): (Uint8Array | null | undefined)[];
  reconstruct(shards: ShardList, options: ReconstructOptions = {}): ShardList {
    const { code, engine, products, programs } = this.#compiled;
    checkKeys('options', options, ['only', 'out']);
    const { only, out } = options;
    const { buffers, present, missing, size } = checkShards(shards, this.n);
    const pieceSize = this.#compiled.pieceSize(size);
    const wanted =
      only === undefined ? missing : checkIndices('only', only, this.n).filter((index) => !shards[index]);
    // A shard that is always zero can be computed from no shards at all, but its length would be unknown.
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

  /**
   * Tells whether the shards present are consistent with each other. Only redundant shards can reveal corruption:
   * with exactly k shards of a Reed–Solomon code, the result is always `true`.
   *
   * @param shards - n entries in order of index, with `null` or `undefined` for each missing shard.
   * @throws `ShardError` `TOO_FEW_SHARDS` or `UNDECODABLE` if the shards present are not enough to decode.
   */
  verify(shards: ShardList): boolean {
    const { buffers, present, size } = checkShards(shards, this.n);
    return this.#compiled.isConsistent(present, buffers, this.#compiled.pieceSize(size));
  }

  /**
   * Finds and corrects corrupt shards without checksums, and rebuilds the missing ones. With e shards missing, up to
   * r = ⌊(tolerance - e) / 2⌋ may be corrupt. Wholly wrong shards are corrected fast, and scattered errors slowly.
   *
   * Let a shard have α pieces, and let N pieces be present in all. A position is one offset in every piece, or in
   * `rs16` one 16-bit symbol. The result is right in each of these cases:
   *
   * - `rs16`, and `rs` with a named matrix: at most r shards are wrong at each position, the same or different ones.
   * - Other codes: at most t ≤ r bytes are wrong at each position, and N·n·α ≤ 2²⁹. Either t ≤ 2, or
   *   C(N, t - 1) ≤ 2¹⁷. So t may be 3 for N ≤ 512, 4 for N ≤ 93, and 5 for N ≤ 43.
   * - Also where α > 1: at most t ≤ r shards are wrong in all, however badly, and C(n - e, s)·n·α ≤ 2²² for every
   *   s ≤ t. For Clay (14, 10), t is 2.
   *
   * If at most tolerance - e - r shards are wrong in all, the call either returns the right shards or throws. With
   * more, it can return consistent shards of different data. For `rs` (14, 10), a position with three or more random
   * wrong bytes passes about once in 700 times, and every such position must pass. With no redundant shard, everything
   * passes. Where that matters, use shard files, or check a hash of your own.
   *
   * @param shards - n entries in order of index, with `null` or `undefined` for each missing shard.
   * @throws `ShardError` `UNCORRECTABLE` if it detects more errors than it can correct, and `TOO_FEW_SHARDS` or
   * `UNDECODABLE` if the shards present are not enough to decode.
   * @example
   * ```js
   * import assert from 'node:assert/strict';
   * import { reedSolomon } from 'shardmend';
   *
   * const codec = reedSolomon({ n: 6, k: 4 });
   * const shards = codec.encode(crypto.getRandomValues(new Uint8Array(4000)));
   * assert.deepEqual(codec.correct(shards.with(2, new Uint8Array(1000))), { shards, corrupt: [2] });
   * ```
   */
  correct(shards: ShardList): Correction {
    return correct(this.#compiled, shards);
  }

  /**
   * Plans the cheapest way to rebuild `request.lost`, among all the repair methods of this code. Each helper that the
   * plan names then calls `assist`, and the repairer passes their payloads to `repair`.
   *
   * @throws `ShardError` `TOO_FEW_SHARDS` or `UNDECODABLE` if the available shards do not determine the lost ones, or
   * `WOULD_DISCLOSE_SECRET` if every possible `ramp` repair needs `allowDisclosure`.
   * @example
   * ```js
   * import assert from 'node:assert/strict';
   * import { clay } from 'shardmend';
   *
   * const codec = clay({ n: 6, k: 4 });
   * const shards = codec.encode(crypto.getRandomValues(new Uint8Array(4096)));
   * const plan = codec.planRepair({ lost: [0] });
   * const payloads = plan.helpers.map(({ index }) => codec.assist(plan, index, shards[index]));
   * assert.deepEqual(codec.repair(plan, payloads, shards[1].length), [shards[0]]);
   * ```
   */
  planRepair(request: RepairRequest): RepairPlan {
    return this.#compiled.planRepair(request);
  }

  /**
   * Computes the payload of helper `index`. Overwrites and returns `options.out`, whose length must be that of the
   * payload. That length depends only on the plan, the helper and the shard size.
   */
  assist<Out extends Uint8Array>(
    plan: RepairPlan,
    index: number,
    shard: Data,
    options: DisclosureOptions & { out: Out | undefined },
  ): Out;
  /**
   * Computes the payload that one helper sends to the repairer, from the helper's own shard alone. The plan is
   * checked, so it may come from an untrusted party. The contents of `shard` are not checked.
   *
   * @param index - The index of the helper's shard, which must be one of `plan.helpers`.
   * @throws `ShardError` `INVALID_PLAN` if the plan was edited or is for another code, or `WOULD_DISCLOSE_SECRET` if
   * `plan.disclosesSecret` is set and `options.allowDisclosure` is not.
   */
  assist(plan: RepairPlan, index: number, shard: Data, options?: DisclosureOptions): Bytes;
  assist(plan: RepairPlan, index: number, shard: Data, options: DisclosureOptions = {}): Uint8Array {
    return assist(this.#compiled, plan, index, shard, options);
  }

  /** Rebuilds the lost shards from payloads. Overwrites and returns `out`: one array for each of `plan.lost`. */
  repair<Out extends Uint8Array>(
    plan: RepairPlan,
    payloads: readonly Data[],
    shardSize: number,
    out: Out[] | undefined,
  ): Out[];
  /**
   * Rebuilds the shards of `plan.lost`, in that order, from the helpers' payloads. Only the lengths of the payloads
   * are checked: one that is corrupt or out of order gives wrong shards without an error.
   *
   * @param payloads - The results of `assist`, in the order of `plan.helpers`.
   * @param shardSize - The length of a whole shard.
   * @throws `ShardError` `INVALID_PLAN` if the plan was edited or is for another code.
   */
  repair(plan: RepairPlan, payloads: readonly Data[], shardSize: number): Bytes[];
  repair(plan: RepairPlan, payloads: readonly Data[], shardSize: number, out?: Uint8Array[]): Uint8Array[] {
    return repair(this.#compiled, plan, payloads, shardSize, ignoreIndex(out));
  }

  /**
   * Allocates n shards in the engine's own memory, where they are encoded and reconstructed without copies.
   *
   * @param shardSize - A multiple of `shardSize(1)`. The n shards together may take at most 1 GiB.
   * @throws `TypeError` for `ramp`, which is not systematic.
   * @example
   * ```js
   * import assert from 'node:assert/strict';
   * import { reedSolomon } from 'shardmend';
   *
   * const { shards, encode, reconstruct } = reedSolomon({ n: 6, k: 4 }).workspace(65536);
   * for (let index = 0; index < 4; index++) shards[index].fill(index + 1);
   * encode();
   * shards[2].fill(0);
   * reconstruct([2]);
   * assert.equal(shards[2][0], 3);
   * ```
   */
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
