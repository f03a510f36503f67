import type { CompiledCode } from '../codec/compiled-code.js';
import type { RepairScheme } from '../codes/code.js';
import { ProgramBuilder } from '../engine/builder.js';
import type { Program } from '../engine/program.js';
import { END_MARK_BYTES } from '../format/layout.js';
import { checkFunction, Job } from '../io/job.js';
import type { StreamOptions } from '../io/types.js';
import { ascending, range } from '../lists.js';
import { cheapestRepair, payloadOf } from '../repair/planner.js';
import { checkFlag } from '../validate.js';
import { Loader } from './reading/loader.js';
import { openSet, type Sources } from './reading/open-set.js';
import { cachedRecipes, fillRecipe, type Recipe } from './reading/recipes.js';
import type { ShardSet } from './reading/shard-set.js';
import type { RepairReport } from './reports.js';
import { Pipeline, type Stripe } from './stripes/pipeline.js';
import type { OpenSink } from './stripes/shard-writer.js';
import { ShardWriter } from './stripes/shard-writer.js';
import { scan } from './verify.js';

export interface RepairOptions extends StreamOptions {
  /** Default true: read everything first, to find damage. With false, what need not be read is trusted. */
  scan?: boolean;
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

/** Writes the `wanted` shards, taking for each stripe the method that reads least. Returns the methods. */
async function rebuild(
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
      // Whoever repairs here holds the shards already, so there is nothing to disclose.
      const repair = cheapestRepair(compiled.code, lost, usable, 'reads', true);
      method = repair.method;
      return { program: localProgram(compiled, repair.scheme), regions: repair.scheme.regionsPerShard };
    });
    methodOf.set(recipe, method);
    return recipe;
  });

  const loader = new Loader(job, set);
  const methods = new Set<string | undefined>();
  const recipes = new WeakMap<Stripe, Recipe>();
  let writer: ShardWriter;
  await new Pipeline(job, layout, set, {}).run({
    async read(stripes) {
      for (const [stripe, recipe] of await loader.gather(stripes, choose)) recipes.set(stripe, recipe);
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

/** Rebuilds every missing and damaged shard file, byte for byte, reading as little as the code allows. */
export function repairShards(
  sources: Sources,
  openSink: OpenSink,
  options: RepairOptions = {},
): Promise<RepairReport> {
  return Job.run(async (job) => {
    job.configure(options, ['scan']);
    checkFunction('openSink', openSink);
    const scanning = checkFlag('scan', options.scan ?? true);
    const set = await openSet(job, sources);
    const { layout, length } = set;
    set.requireEnough();
    // Scanning is the first half of the progress.
    const share = scanning ? 0.5 : 0;
    const advance = (done: number): void => job.progress(Math.floor(done), length);
    const problem = scanning && (await scan(job, set, (dataEnd) => advance(share * dataEnd)));
    if (problem) throw problem;

    const repaired = ascending([...set.missing(), ...set.damaged()]);
    const readBefore = set.bytesRead;
    let methods: string[] = [];
    if (repaired.length === 0) advance(length);
    else {
      const done = (dataEnd: number): void => advance(share * length + (1 - share) * dataEnd);
      methods = await rebuild(job, set, repaired, openSink, done);
    }
    const stripeBytes = layout.fileSize(length) - 2 * layout.labelSize - END_MARK_BYTES;
    return {
      ...set.report(),
      repaired,
      methods,
      repairBytesRead: set.bytesRead - readBefore,
      plainBytesRead: repaired.length > 0 ? layout.compiled.code.k * stripeBytes : 0,
    };
  });
}
