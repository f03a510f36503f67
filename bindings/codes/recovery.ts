import { ProgramBuilder, type Region, ZERO } from '../engine/builder.js';
import { ShardError } from '../errors.js';
import { listIndices, range, without } from '../lists.js';
import type { Code, ShardRegions } from './code.js';

/** Declares one input buffer for each of the n shards, with no regions where the shard is missing. */
export function declareShards(builder: ProgramBuilder, code: Code, present: readonly number[]): ShardRegions {
  const shards: (Region[] | undefined)[] = new Array(code.n).fill(undefined);
  const counts: number[] = new Array(code.n).fill(0);
  for (const index of present) counts[index] = code.piecesPerShard;
  for (let index = 0; index < code.n; index++) {
    const pieces = builder.input(counts[index]);
    if (pieces.length > 0) shards[index] = pieces;
  }
  return shards;
}

export function presentIn(shards: ShardRegions): number[] {
  const present: number[] = [];
  for (let index = 0; index < shards.length; index++) if (shards[index]) present.push(index);
  return present;
}

/** Makes the `decode` of a systematic code: the pieces of the first k shards, with missing ones from `rebuild`. */
export function decodeBy(rebuild: Required<Code>['rebuild'], k: number): Code['decode'] {
  return (builder, shards) => {
    const missing = range(0, k).filter((index) => !shards[index]);
    const rebuilt = rebuild(builder, shards, missing);
    if (!rebuilt) return undefined;
    const message: Region[] = [];
    for (let index = 0, next = 0; index < k; index++) {
      for (const piece of shards[index] ?? rebuilt[next++]) message.push(piece);
    }
    return message;
  };
}

/** Lays out partly read shards: `parts[i]` holds the pieces `reads[i]` of shard i. The rest is `ZERO`. */
export function scatterPieces(
  code: Code,
  present: readonly number[],
  reads: readonly (readonly number[])[],
  parts: readonly (readonly Region[])[],
): ShardRegions {
  const shards: (Region[] | undefined)[] = new Array(code.n).fill(undefined);
  for (const index of present) {
    const pieces: Region[] = new Array(code.piecesPerShard).fill(ZERO);
    for (const [at, piece] of reads[index].entries()) pieces[piece] = parts[index][at];
    shards[index] = pieces;
  }
  return shards;
}

/** Computes the `wanted` shards with the code's own `rebuild`, or else by decoding and encoding again. */
export function rebuildShards(
  builder: ProgramBuilder,
  code: Code,
  shards: ShardRegions,
  wanted: readonly number[],
): Region[][] | undefined {
  if (code.rebuild) return code.rebuild(builder, shards, wanted);
  const message = code.decode(builder, shards);
  const all = message && code.encode(builder, message);
  return all && wanted.map((index) => all[index]);
}

/** The error for shards that do not determine what was asked of them. */
export function notRecoverable(code: Code, present: readonly number[]): ShardError {
  const missing = without(range(0, code.n), present);
  const details = { needed: code.k, present: present.length, missing };
  const tooFew = present.length < code.k;
  const problem = tooFew
    ? `need ${code.k} of the ${code.n} shards but have ${present.length}`
    : `these ${present.length} shards do not determine the data, as not every ${code.k} of this code do`;
  return new ShardError(
    tooFew ? 'TOO_FEW_SHARDS' : 'UNDECODABLE',
    `${problem}; missing: ${listIndices(missing)}`,
    details,
  );
}

/** The result of `build`, or `undefined` if it throws because its shards do not determine that result. */
export function ifDecodable<T>(build: () => T): T | undefined {
  try {
    return build();
  } catch (error) {
    if (error instanceof ShardError) return undefined;
    throw error;
  }
}

/**
 * Whether the distinct shards `present` determine the data. Counting them settles that for an MDS code. For
 * other codes it may take building the decoder: pass `programs` to have that decoder cached for later use.
 */
export function isDecodable(
  code: Code,
  present: readonly number[],
  programs?: { decode(present: readonly number[]): unknown },
): boolean {
  if (present.length < code.k) return false;
  if (code.n - present.length <= code.tolerance) return true;
  if (programs) return ifDecodable(() => programs.decode(present)) !== undefined;
  const builder = new ProgramBuilder();
  return code.decode(builder, declareShards(builder, code, present)) !== undefined;
}
