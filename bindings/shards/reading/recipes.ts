import { textOf } from '../../bytes.js';
import { Cache } from '../../codec/cache.js';
import type { CompiledCode } from '../../codec/compiled-code.js';
import type { Program } from '../../engine/program.js';
import { range, without } from '../../lists.js';
import { plainShards, type Stripe } from '../stripes/stripe.js';
import type { Reads } from './fetch/fetch-state.js';

/** What to read and what to run, for any stripe in which certain shards are usable. */
export interface Recipe extends Reads {
  /** About how much memory the recipe takes, which limits how many are cached. */
  readonly weight: number;
  /** The repair method, if the recipe rebuilds blocks for a repair. */
  readonly method?: string;
  run(stripe: Stripe): void;
}

/** Wraps `make`, so that the recipe for each list of usable shards is made once. */
export function cachedRecipes(make: (usable: number[]) => Recipe): (usable: number[]) => Recipe {
  const cache = new Cache<Recipe>();
  let last: { usable: number[]; recipe: Recipe } | undefined;
  return (usable) => {
    // Nearly every stripe has the same shards as the one before.
    if (last?.usable.length !== usable.length || last.usable.some((index, at) => index !== usable[at])) {
      last = { usable, recipe: cache.get(textOf(Uint16Array.from(usable)), () => make(usable)) };
    }
    return last.recipe;
  };
}

/**
 * A recipe that fills in the `wanted` blocks. Those of usable shards are read. For the others, `rebuild` gives a
 * program that takes all n blocks, each cut into `regions`, and writes the lost ones.
 */
export function fillRecipe(
  { code, engine }: CompiledCode,
  wanted: readonly number[],
  usable: readonly number[],
  rebuild: (lost: number[]) => { program: Program; regions: number; method?: string },
): Recipe {
  const lost = without(wanted, usable);
  const { program, regions = 1, method } = lost.length > 0 ? rebuild(lost) : {};
  const reads = range(0, code.n).map((index) => program?.reads[index]);
  const whole = range(0, regions);
  for (const index of without(wanted, lost)) reads[index] = whole;
  return {
    regions,
    reads,
    method,
    weight: 16 * code.n + (program?.weight ?? 0),
    run({ blocks, extent }) {
      const regionSize = Math.ceil((code.piecesPerShard * extent.pieceSize) / regions);
      if (program)
        engine.run(
          program,
          blocks,
          lost.map((index) => blocks[index]),
          regionSize,
        );
    },
  };
}

/** A recipe that fills in the message. With `endOnly`, only the block that holds the digest is sure to be filled. */
export function decodingRecipe(compiled: CompiledCode, usable: number[], endOnly = false): Recipe {
  const { code, engine, programs } = compiled;
  const regions = code.piecesPerShard;
  const plain = plainShards(code);
  if (plain > 0) {
    return fillRecipe(compiled, range(endOnly ? plain - 1 : 0, plain), usable, (lost) => ({
      program: programs.rebuild(usable, lost),
      regions,
    }));
  }
  const program = programs.decode(usable);
  return {
    regions,
    reads: program.reads,
    weight: program.weight,
    run: ({ blocks, message, extent }) => engine.run(program, blocks, [message], extent.pieceSize),
  };
}
