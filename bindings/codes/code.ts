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

/** How to compute some shards from others: the wanted shards are `matrix` × the shards in `sources`. */
export interface Recovery {
  readonly matrix: Matrix;
  readonly sources: readonly number[];
}

/** Finds a `Recovery` of the `wanted` missing shards, or `undefined` if those `present` do not determine them. */
export type Recoverer = (present: readonly number[], wanted: readonly number[]) => Recovery | undefined;

/** A code is algebra only: it writes programs and never sees data. */
export interface Code<Spec extends AnySpec = AnySpec> {
  /** Plain JSON with defaults filled in and keys in a fixed order. It is stored in shard files. */
  readonly spec: Spec;
  readonly n: number;
  readonly k: number;
  /** The number of pieces in a shard, α. */
  readonly piecesPerShard: number;
  /** The number of pieces that the data is cut into, B. */
  readonly dataPieces: number;
  /** A piece's length must be a multiple of this. Default: 1. */
  readonly pieceMultiple?: number;
  /** Whether the first k shards hold the data as it is. */
  readonly systematic: boolean;
  /** How many lost shards are survived, whichever they are. */
  readonly tolerance: number;
  /** Set if the code hides its data: how many shards reveal nothing, and how many random pieces are mixed in. */
  readonly secrecy?: { readonly privacy: number; readonly randomPieces: number };

  /** The pieces of all n shards. The message is the data's pieces, then any random ones. */
  encode(builder: ProgramBuilder, message: readonly Region[]): Region[][];

  /** The message, using as few pieces as the code can; `undefined` if these shards do not determine it. */
  decode(builder: ProgramBuilder, shards: ShardRegions): Region[] | undefined;

  /**
   * A ready-made program from n shards to [data], or `undefined` to have it built through `decode`. It serves codes
   * with so many shards that building a program takes longer than running it.
   */
  decodeProgram?(present: readonly number[]): Program | undefined;

  /** Computes the `wanted` missing shards. A code has this if it can do better than decoding and encoding again. */
  rebuild?(builder: ProgramBuilder, shards: ShardRegions, wanted: readonly number[]): Region[][] | undefined;

  /** `rebuild` as a dense matrix over the first k shards present. Only for systematic MDS codes with α = 1. */
  readonly recoveryRows?: Recoverer;

  /** Exactly the pieces that `rebuild` reads. It spares the planner from building a slow program to find out. */
  rebuildReads?(wanted: readonly number[], present: readonly number[]): readonly Helper[] | undefined;

  /** An algebraic decoder, which finds all the errors that the code's distance allows, faster than a search. */
  errorFinder?(present: readonly number[]): ErrorFinder;

  /** Whether `repairMethods` always read more than plain decoding, and so can save only traffic. */
  readonly decodingReadsLeast?: boolean;

  /** Ways to repair other than plain decoding, by name. Plans store the name, so its scheme is frozen. */
  readonly repairMethods: Readonly<Record<string, RepairMethod>>;
}

/** A wrong byte at `offset` in shard `index`. XOR with `error` corrects it. */
export interface ByteError {
  readonly index: number;
  readonly offset: number;
  readonly error: number;
}

/**
 * Finds the fewest changes that turn the bytes at one `position` of every piece into a codeword. It returns
 * `undefined` if there are more errors than it can correct, and never changes the shards.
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
 * Finds a repair scheme, or `undefined` where the method does not apply. Both lists are ascending, they are disjoint,
 * and `lost` is not empty. The same arguments must always give the same scheme, since stored plans depend on it.
 */
export type RepairMethod = (
  lost: readonly number[],
  available: readonly number[],
) => RepairScheme | undefined;

export interface RepairScheme {
  /** The regions a shard is cut into: α, or 8 for a scheme that packs bits. */
  readonly regionsPerShard: number;
  /** The helpers in ascending order of index. Each sends at least one region. */
  readonly helpers: readonly Helper[];
  /**
   * Computes the regions of each lost shard from those of the payloads. Slow setup belongs here, since the planner
   * calls this only for the scheme that it chose.
   */
  combine(builder: ProgramBuilder, payloads: readonly (readonly Region[])[]): Region[][];
}

/** One shard's part in a repair. */
export interface Helper {
  readonly index: number;
  /** The regions of its shard that the helper reads, in ascending order. */
  readonly reads: readonly number[];
  /** The payload is this matrix × the regions read. Without a projection, those regions are sent unchanged. */
  readonly projection?: Coefficients;
}
