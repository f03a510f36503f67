// Writing shard files from the others of an open set.
import { slice } from '../bytes.js';
import type { CompiledCode } from '../codec/compiled-code.js';
import type { RepairScheme } from '../codes/code.js';
import { ProgramBuilder } from '../engine/builder.js';
import type { Program } from '../engine/program.js';
import { writeChecksums } from '../format/checksums.js';
import { CHECKSUM_BYTES, END_MARK_BYTES } from '../format/layout.js';
import type { Attempt } from '../io/attempt.js';
import type { Job } from '../io/job.js';
import { range, sum } from '../lists.js';
import { cheapestRepair, payloadOf, type Repair, schemeBy } from '../repair/planner.js';
import { Decoder, lossOfShares } from './reading/decoder.js';
import { Errands, REPAIR_GRACE } from './reading/errands.js';
import { Loader } from './reading/loader.js';
import { lostStripe } from './reading/lost-stripe.js';
import { cachedRecipes, fillRecipe, type Recipe } from './reading/recipes.js';
import { fetchingCost, fewestShards } from './reading/requests.js';
import { mayBeRescued } from './reading/rescue/rescue.js';
import type { ShardSet } from './reading/shard-set.js';
import type { StripeState } from './reading/stripe-state.js';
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
 * Gives a shard's block in a lost stripe its good units, and the others with their checksums just as its file has
 * them. So they still fail, and may yet be mended if another shard turns up. What no file has is zeros.
 * If checksums have `misled`, no unit counts as good: it may have been solved for from one that lies.
 */
async function keepAsItIs(
  job: Job,
  set: ShardSet,
  state: StripeState,
  index: number,
  misled = false,
): Promise<void> {
  const { place, blocks, checksums } = state.stripe;
  const size = place.end - place.offset;
  const [copy] = set.copies[index];
  let stored: Uint8Array = new Uint8Array(size);
  if (copy) {
    const run = async (attempt: Attempt): Promise<void> => {
      stored =
        (await copy.file.readPadded(attempt, place.offset + copy.shiftAt(place.number), size)) ?? stored;
    };
    const failedBefore = copy.file.readError;
    await Errands.during(job, Infinity, (errands) => errands.run([{ file: copy.file, run }]));
    if (!failedBefore && copy.file.readError) throw lostStripe(set, place.number, state.whole());
  }
  for (let unit = 0; unit < place.units; unit++) {
    const [start, sum] = [unit * place.unitSize, unit * CHECKSUM_BYTES];
    const bytes = slice(blocks[index], start, start + place.unitSize);
    const checksum = slice(checksums[index], sum, sum + CHECKSUM_BYTES);
    if (!misled && state.isGood(index, unit)) writeChecksums(set.layout, place, index, bytes, checksum, unit);
    else {
      bytes.set(stored.subarray(start, start + place.unitSize));
      checksum.set(stored.subarray(blocks[index].length + sum).subarray(0, CHECKSUM_BYTES));
    }
  }
  stored.fill(0);
}

/**
 * Writes the `wanted` shards, which are rising, taking for each stripe the cheapest method. A block that is
 * there and good is copied. With `partial`, so are the bad blocks of a lost stripe. Returns the methods.
 */
export async function rebuild(
  job: Job,
  set: ShardSet,
  wanted: readonly number[],
  openSink: OpenSink,
  done: (dataEnd: number) => void,
  partial = false,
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

  // What a rescue finds out changes what the next one is given. So the scan's verdict holds only from its start.
  set.forgetSlips();
  const loader = new Loader(job, set, REPAIR_GRACE);
  const methods = new Set<string | undefined>();
  const recipes = new Map<Stripe, Recipe | undefined>();
  const decoder = new Decoder(job, set, loader, { pastLosses: partial });
  let writer: ShardWriter;
  const finish = (stripe: Stripe, recipe: Recipe): void => {
    recipe.run(stripe);
    methods.add(methodOf.get(recipe));
    writer.seal(stripe);
  };
  /** Where checksums fail or mislead, the way is the one that a scan takes, and the digest has the last word. */
  const recover = async (stripe: Stripe): Promise<void> => {
    const { place } = stripe;
    await decoder.startAt(place.number);
    // Decoding may get by on fewer pieces, and so avoid trouble that the repair's reading has met.
    const afresh = set.doubted.has(place.number) || place.units > 1;
    const state = afresh ? loader.forget(stripe) : loader.stateOf(stripe);
    await decoder.read([stripe]);
    await loader.loadAll([stripe]);
    const loss = (await decoder.decode(stripe, true)) ?? lossOfShares(set, state);
    if (!loss) {
      methods.add('decode');
      finish(stripe, choose(state.whole()));
      return;
    }
    // The gaps that are reported are the scan's, so no other stripe may be left unmended.
    if (!partial || set.scanned?.mendable.has(place.number)) throw loss.error();
    await job.each(wanted, (index) => keepAsItIs(job, set, state, index, loss.misled));
  };
  const isTrusted = (state: StripeState): boolean =>
    !set.doubted.has(state.place.number) && !state.contradicted && (set.scanned?.covers(state) ?? true);
  await new Pipeline(job, layout, set, { message: true }).run({
    async read(stripes) {
      const gathered = await loader.gather(stripes, choose, (state) => partial || mayBeRescued(set, state));
      for (const [at, recipe] of gathered.entries()) recipes.set(stripes[at], recipe);
      // Only now, as the first stripes have shown that these shards will do.
      writer ??= await ShardWriter.open(job, layout, wanted, (index) =>
        openSink(index, layout.info(set.length)),
      );
    },
    code(stripe) {
      const recipe = recipes.get(stripe);
      return recipe && isTrusted(loader.stateOf(stripe)) ? finish(stripe, recipe) : recover(stripe);
    },
    write: (stripes) => writer.write(stripes),
    done,
  });
  return [...methods].filter((method) => method !== undefined);
}
