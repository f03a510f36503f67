// Implements `codec.correct`. No checksum can confirm a guess here, so it corrects only as many errors as have a
// unique solution: up to half the code's distance, which is the decoding radius.
import type { ErrorFinder } from '../../codes/code.js';
import { ShardError } from '../../errors.js';
import { ascending, range, subsets, waysToChoose, without } from '../../lists.js';
import type { CompiledCode } from '../compiled-code.js';
import { checkShards, newBuffers, type ShardList } from '../shards.js';
import { failingPositions, syndromeOf } from '../syndrome.js';
import { searchingFinder } from './search.js';

/** The result of `Codec.correct`. */
export interface Correction {
  /** All n shards. Those that were intact are passed through, and the others are new arrays. */
  shards: Uint8Array[];
  /** The indices of the shards that were present but corrupt, in ascending order. */
  corrupt: number[];
}

/** The most search steps to spend on one byte position. */
const EFFORT = 2 ** 17;
/** Bounds the work of `corruptShardsByTrial`, where each trial takes a program over n·α pieces. */
const MAX_TRIAL_PIECES = 2 ** 22;

/**
 * Finds corrupt shards by leaving out each small set in turn until the rest are consistent. This serves codes with
 * many pieces per shard, where a few corrupt shards are too many wrong bytes for the search by columns.
 */
function corruptShardsByTrial(
  compiled: CompiledCode,
  word: readonly Uint8Array[],
  present: readonly number[],
  reach: number,
): number[] | undefined {
  const { n, piecesPerShard } = compiled.code;
  for (let count = 1; piecesPerShard > 1 && count <= reach; count++) {
    if (waysToChoose(present.length, count) * n * piecesPerShard > MAX_TRIAL_PIECES) break;
    for (const wrong of subsets(present, count))
      if (compiled.isConsistent(without(present, wrong), word, 1)) return wrong;
  }
  return undefined;
}

export function correct(compiled: CompiledCode, given: ShardList): Correction {
  const { code, engine, programs } = compiled;
  const { buffers: shards, present, missing, size } = checkShards(given, code.n);
  const pieceSize = compiled.pieceSize(size);
  const pieces = range(0, code.piecesPerShard);
  const reach = Math.max(0, Math.floor((code.tolerance - missing.length) / 2));
  const syndrome = syndromeOf(compiled, present, shards, pieceSize);
  const suspects = present.flatMap((index) => pieces.map((piece) => ({ index, piece })));
  const find: ErrorFinder =
    code.errorFinder?.(present) ??
    searchingFinder(compiled, { present, pieceSize, syndrome, suspects, reach, effort: EFFORT });

  const refuse = (position?: number): never => {
    const message = `the ${present.length} shards present disagree in more places than can be corrected: at most ${reach} may be wrong at any one byte position`;
    throw new ShardError('UNCORRECTABLE', message, { reach, position, missing });
  };
  const wordAt = (position: number): Uint8Array[] =>
    shards.map((shard) => Uint8Array.from(pieces, (piece) => shard[piece * pieceSize + position]));

  /**
   * Finds corrupt shards by sampling a few inconsistent positions, and leaves them out until the rest are consistent.
   * It stops early once it has found more than can be left out.
   */
  function findCorruptShards(): Set<number> {
    const wrong = new Set<number>();
    for (let left = syndrome, samples = 2; ; samples *= 4) {
      const known = wrong.size;
      let sampled = 0;
      for (const position of failingPositions(left, pieceSize)) {
        const errors = find(shards, position)?.map(({ index }) => index);
        for (const index of errors ??
          corruptShardsByTrial(compiled, wordAt(position), present, reach) ??
          refuse(position)) {
          wrong.add(index);
        }
        if (++sampled === samples || !errors) break;
      }
      if (left !== syndrome && code.secrecy) left.fill(0);
      if (sampled === 0 || wrong.size > reach) return wrong;
      if (wrong.size === known) refuse();
      left = syndromeOf(compiled, without(present, [...wrong]), shards, pieceSize);
    }
  }

  /** Corrects errors one byte position at a time, in copies of the shards. Returns the shards that it changed. */
  function correctBytes(): Set<number> {
    const corrected = new Set<number>();
    for (const position of failingPositions(syndrome, pieceSize)) {
      for (const { index, offset, error } of find(shards, position) ?? refuse(position)) {
        if (!corrected.has(index)) shards[index] = new Uint8Array(shards[index]);
        corrected.add(index);
        shards[index][offset] ^= error;
      }
    }
    if (!compiled.isConsistent(present, shards, pieceSize)) refuse();
    return corrected;
  }

  try {
    const wrong = findCorruptShards();
    const scattered = wrong.size > reach;
    const corrupt = ascending(scattered ? correctBytes() : wrong);
    const wanted = scattered ? missing : missing.concat(corrupt);
    if (wanted.length > 0) {
      const rebuilt = newBuffers(wanted.length, size);
      engine.run(programs.rebuild(without(present, wanted), wanted), shards, rebuilt, pieceSize);
      for (const [at, index] of wanted.entries()) shards[index] = rebuilt[at];
    }
    return { shards, corrupt };
  } finally {
    if (code.secrecy) syndrome.fill(0);
  }
}
