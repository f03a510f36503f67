import { strideFor } from '../engine/machine.js';
import { range, without } from '../lists.js';
import { checkIndices } from '../validate.js';
import type { CompiledCode } from './compiled-code.js';

/** Shards that live in the engine's memory, so that coding them copies nothing. */
export interface Workspace {
  /**
   * The n shards, initially zero. They are views of the engine's memory, and stay valid for as long as they are
   * referenced. Their `buffer` holds other data too, so never transfer it or write outside the views.
   */
  readonly shards: readonly Uint8Array[];
  /** Overwrites the last n - k shards with the parity of the first k. */
  encode(): void;
  /**
   * Overwrites the `lost` shards with their contents as computed from all the others, which are not checked.
   *
   * @throws `ShardError` `TOO_FEW_SHARDS` or `UNDECODABLE` if the other shards do not determine them.
   */
  reconstruct(lost: readonly number[]): void;
}

export function createWorkspace(compiled: CompiledCode, shardSize: number): Workspace {
  const { code, engine, programs } = compiled;
  const all = range(0, code.n);
  const stride = strideFor(shardSize);
  const memory = engine.allocate(code.n * stride);
  const shards = all.map((index) => memory.subarray(index * stride, index * stride + shardSize));
  const parity = shards.slice(code.k);
  const pieceSize = shardSize / code.piecesPerShard;
  return {
    shards: Object.freeze([...shards]),
    encode: () => compiled.encodeParityInto(shards, parity, pieceSize),
    reconstruct(lost) {
      const wanted = checkIndices('lost', lost, code.n);
      const outputs = wanted.map((index) => shards[index]);
      if (wanted.length > 0)
        engine.run(programs.rebuild(without(all, wanted), wanted), shards, outputs, pieceSize);
    },
  };
}
