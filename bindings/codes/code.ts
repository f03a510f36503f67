import type { Solver } from '../algebra/elimination.js';
import type { Matrix } from '../algebra/matrix.js';
import type { ProgramBuilder, Region } from '../engine/builder.js';
import type { Coefficients, Program } from '../engine/program.js';

/** What every spec has. `CodeSpec` is the union of the real ones. */
export interface AnySpec {
  readonly code: string;
}

/** The pieces of each of the n shards, or `undefined` for a shard that is missing. */
export type ShardRegions = readonly (readonly Region[] | undefined)[];

/** wanted shards = matrix × the shards in `sources`. */
export interface Recovery {
  readonly matrix: Matrix;
  readonly sources: readonly number[];
}

/** Finds the `wanted` shards, none of them `present`, or `undefined` where those do not determine them. */
export type Recoverer = (present: readonly number[], wanted: readonly number[]) => Recovery | undefined;

/** A code is algebra only: it writes programs and never sees data. */
export interface Code<Spec extends AnySpec = AnySpec> {
  /** Plain JSON with defaults filled in and keys in a fixed order. It is stored in shard files. */
  readonly spec: Spec;
  readonly n: number;
  readonly k: number;
  /** α. */
  readonly piecesPerShard: number;
  /** B, the pieces that data is cut into. */
  readonly dataPieces: number;
  /** A piece's length must be a multiple of this. Default: 1. */
  readonly pieceMultiple?: number;
  /** Whether the first k shards hold the data as it is. */
  readonly systematic: boolean;
  /** How many lost shards are survived, whichever they are. */
  readonly tolerance: number;
  /** For a code that hides its data: how many shards learn nothing, and the random pieces that takes. */
  readonly secrecy?: { readonly privacy: number; readonly randomPieces: number };

  /** The pieces of all n shards. The message is the data's pieces, then any random ones. */
  encode(builder: ProgramBuilder, message: readonly Region[]): Region[][];

  /** The message, using as few pieces as the code can; `undefined` if these shards do not determine it. */
  decode(builder: ProgramBuilder, shards: ShardRegions): Region[] | undefined;

  /**
   * The program from n shards to [data] that `decode` would write, or `undefined` to leave it to that.
   * For codes so wide that the builder takes longer than the coding.
   */
  decodeProgram?(present: readonly number[]): Program | undefined;

  /** The `wanted` missing shards. For codes that can do better than to decode and encode again. */
  rebuild?(builder: ProgramBuilder, shards: ShardRegions, wanted: readonly number[]): Region[][] | undefined;

  /** `rebuild` as dense rows over the first k shards present. For systematic MDS codes of one piece a shard. */
  readonly recoveryRows?: Recoverer;

  /** Exactly the pieces that `rebuild` reads. For codes whose programs are slow to write just to find out. */
  rebuildReads?(wanted: readonly number[], present: readonly number[]): readonly Helper[] | undefined;

  /** For codes that can find all the errors that their distance allows, faster than by search. */
  errorFinder?(present: readonly number[]): ErrorFinder;

  /** Whether `repairMethods` always read more than plain decoding, and so can save only traffic. */
  readonly decodingReadsLeast?: boolean;

  /** Ways to repair other than plain decoding, by name. Plans store the name, so its scheme is frozen. */
  readonly repairMethods: Readonly<Record<string, RepairMethod>>;
}

/** A wrong byte of shard `index`. XOR with `error` mends it. */
export interface ByteError {
  readonly index: number;
  readonly offset: number;
  readonly error: number;
}

/**
 * The bytes at one `position` of every piece form a word of the code. Gives the fewest changes that make that
 * word right, or `undefined` if they are beyond its reach. It reads the shards, and changes nothing.
 */
export type ErrorFinder = (shards: readonly Uint8Array[], position: number) => ByteError[] | undefined;

/** Whether the first k shards are simply the data, cut in k. Those of `mbr` repeat each other's pieces. */
export function hasFreeDataShards(code: Code): boolean {
  return code.systematic && code.dataPieces === code.k * code.piecesPerShard;
}

/** Builds a code from a caller's parameters, which it must validate. They may include `code`. */
export type CodeFactory<Parameters, Spec extends AnySpec> = (
  parameters: Parameters,
  solver: Solver,
) => Code<Spec>;

/**
 * Finds a scheme, or `undefined` where the method does not apply. Both lists are rising and disjoint,
 * and `lost` is not empty. The same arguments must always give the same scheme.
 */
export type RepairMethod = (
  lost: readonly number[],
  available: readonly number[],
) => RepairScheme | undefined;

export interface RepairScheme {
  /** The regions a shard is cut into: α, or 8 for a scheme that packs bits. */
  readonly regionsPerShard: number;
  /** By rising index. Each sends at least one region. */
  readonly helpers: readonly Helper[];
  /** From the regions of each helper's payload to those of each lost shard. Leave slow work to here. */
  combine(builder: ProgramBuilder, payloads: readonly (readonly Region[])[]): Region[][];
}

export interface Helper {
  readonly index: number;
  /** The regions of its shard that it reads, rising. */
  readonly reads: readonly number[];
  /** Payload = projection × the regions read. Without one, they are sent unchanged. */
  readonly projection?: Coefficients;
}
