// Writing shard files from the others of an open set.
import type { CompiledCode } from '../codec/compiled-code.js';
import type { RepairScheme } from '../codes/code.js';
import { ProgramBuilder } from '../engine/builder.js';
import type { Program } from '../engine/program.js';
import { END_MARK_BYTES } from '../format/layout.js';
import type { Job } from '../io/job.js';
import { range, sum } from '../lists.js';
import { cheapestRepair, payloadOf, type Repair, schemeBy } from '../repair/planner.js';
import { REPAIR_GRACE } from './reading/errands.js';
import { Loader } from './reading/loader.js';
import { cachedRecipes, fillRecipe, type Recipe } from './reading/recipes.js';
import { fetchingCost, fewestShards } from './reading/requests.js';
import type { ShardSet } from './reading/shard-set.js';
import { Pipeline } from './stripes/pipeline.js';
import { type OpenSink, ShardWriter } from './stripes/shard-writer.js';
import type { Stripe } from './stripes/stripe.js';

/** What plain decoding would read: the stripes of k shards. */
export function plainBytes({ layout, length }: ShardSet): number {
  return layout.compiled.code.k * (layout.fileSize(length) - 2 * layout.labelSize - END_MARK_BYTES);
}

/** The helpers' work and the repairer's as one program: n blocks → the lost ones. */
function localProgram({ code }: CompiledCode, scheme: RepairScheme): Program {
  const builder = new ProgramBuilder();
  const helping = new Set(scheme.helpers.map((helper) => helper.index));
  const shards = range(0, code.n).map((index) =>
    builder.input(helping.has(index) ? scheme.regionsPerShard : 0),
  );
  const payloads = scheme.helpers.map((helper) => payloadOf(builder, helper, shards[helper.index]));
  return builder.build(scheme.combine(builder, payloads), code.secrecy !== undefined);
}

/** What a scheme costs for a full stripe, in bytes, with requests counted in. */
function readingCost({ layout, copies }: ShardSet, { helpers, regionsPerShard }: RepairScheme): number {
  const units = layout.compiled.code.piecesPerShard;
  const costs = helpers.map(({ index, reads }) => {
    const read = regionsPerShard === units ? reads : range(0, units);
    const remote = copies[index].every(({ file }) => file.remote);
    return remote ? fetchingCost(read, layout.pieceSize, units) : read.length * layout.pieceSize;
  });
  return sum(costs);
}

/** The method that reads least, unless its scattered pieces would cost more to request than plain decoding. */
function chooseRepair(set: ShardSet, lost: number[], usable: number[]): Repair {
  const { code } = set.layout.compiled;
  // Whoever repairs here holds the shards already, so there is nothing to disclose.
  const leanest = cheapestRepair(code, lost, usable, 'reads', true);
  const scheme = set.remote && schemeBy('decode', code, lost, fewestShards(code, usable));
  return scheme && readingCost(set, scheme) < readingCost(set, leanest.scheme)
    ? { method: 'decode', scheme }
    : leanest;
}

/**
 * Writes the `wanted` shards, which are rising, taking for each stripe the cheapest method. A block that is
 * there and good is copied. Returns the methods.
 */
export async function rebuild(
  job: Job,
  set: ShardSet,
  wanted: readonly number[],
  openSink: OpenSink,
  done: (dataEnd: number) => void,
): Promise<string[]> {
  const { layout } = set;
  const { compiled } = layout;
  const methodOf = new WeakMap<Recipe, string | undefined>();
  const choose = cachedRecipes((usable) => {
    let method: string | undefined;
    const recipe = fillRecipe(compiled, wanted, usable, (lost) => {
      const repair = chooseRepair(set, lost, usable);
      method = repair.method;
      return { program: localProgram(compiled, repair.scheme), regions: repair.scheme.regionsPerShard };
    });
    methodOf.set(recipe, method);
    return recipe;
  });

  const loader = new Loader(job, set, REPAIR_GRACE);
  const methods = new Set<string | undefined>();
  const recipes = new Map<Stripe, Recipe>();
  let writer: ShardWriter;
  await new Pipeline(job, layout, set, {}).run({
    async read(stripes) {
      for (const [at, recipe] of (await loader.gather(stripes, choose)).entries())
        recipes.set(stripes[at], recipe);
      // Only now, as the first stripes have shown that these shards will do.
      writer ??= await ShardWriter.open(job, layout, wanted, (index) =>
        openSink(index, layout.info(set.length)),
      );
    },
    code(stripe) {
      const recipe = recipes.get(stripe) as Recipe;
      recipe.run(stripe);
      methods.add(methodOf.get(recipe));
      writer.seal(stripe);
    },
    write: (stripes) => writer.write(stripes),
    done,
  });
  return [...methods].filter((method) => method !== undefined);
}
