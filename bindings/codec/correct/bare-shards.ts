// `codec.correct`. With no checksum to ask, it goes only as far as the answer is unique: half the distance.
import type { ErrorFinder } from '../../codes/code.js';
import { ShardError } from '../../errors.js';
import { ascending, range, subsets, waysToChoose, without } from '../../lists.js';
import type { CompiledCode } from '../compiled-code.js';
import { checkShards, newBuffers, type ShardList } from '../shards.js';
import { ConsistencyCheck, failingPositions, syndromeOf } from '../syndrome.js';
import { searchingFinder } from './search.js';

export interface Correction {
  /** All n. Those that were right pass through; the others are new arrays. */
  shards: Uint8Array[];
  /** The shards that were present but wrong, rising. */
  corrupt: number[];
}

/** Steps of search at one position. */
const EFFORT = 2 ** 17;
/** Each set of shards that is left out on trial takes a program over n·α pieces. This bounds their total. */
const MAX_TRIAL_PIECES = 2 ** 22;

/** For codes with many pieces a shard, where a few wrong shards are many wrong bytes at one position. */
function wrongShardsByTrial(
  compiled: CompiledCode,
  word: readonly Uint8Array[],
  present: readonly number[],
  reach: number,
): number[] | undefined {
  const { n, piecesPerShard } = compiled.code;
  const check = new ConsistencyCheck(compiled);
  for (let count = 1; piecesPerShard > 1 && count <= reach; count++) {
    if (waysToChoose(present.length, count) * n * piecesPerShard > MAX_TRIAL_PIECES) break;
    for (const wrong of subsets(present, count))
      if (check.passes(without(present, wrong), word, 1)) return wrong;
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

  /** Finds wrong shards at a few positions, and leaves them out until the rest agree. Fast while they are few. */
  function wrongShards(): Set<number> {
    const wrong = new Set<number>();
    for (let left = syndrome, samples = 2; ; samples *= 4) {
      const known = wrong.size;
      let sampled = 0;
      for (const position of failingPositions(left, pieceSize)) {
        const errors = find(shards, position)?.map(({ index }) => index);
        for (const index of errors ??
          wrongShardsByTrial(compiled, wordAt(position), present, reach) ??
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

  /** Mends position by position, in copies. */
  function mendBytes(): Set<number> {
    const mended = new Set<number>();
    for (const position of failingPositions(syndrome, pieceSize)) {
      for (const { index, offset, error } of find(shards, position) ?? refuse(position)) {
        if (!mended.has(index)) shards[index] = new Uint8Array(shards[index]);
        mended.add(index);
        shards[index][offset] ^= error;
      }
    }
    if (!new ConsistencyCheck(compiled).passes(present, shards, pieceSize)) refuse();
    return mended;
  }

  try {
    const wrong = wrongShards();
    const scattered = wrong.size > reach;
    const corrupt = ascending(scattered ? mendBytes() : wrong);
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
