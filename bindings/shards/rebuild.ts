// Writing shard files from the others of an open set.
import { partAt } from '../bytes.js';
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
import { BlockRebuilder, type RebuildOptions, type Rebuilt } from './reading/block-rebuilder.js';
import { HedgedReads } from './reading/fetch/hedged-reads.js';
import { fewestShards, readingCost } from './reading/fetch/requests.js';
import type { OffsetShifts } from './reading/offset-shifts.js';
import type { Loss } from './reading/outcome.js';
import { lostStripe } from './reading/read-errors.js';
import { cachedRecipes, fillRecipe } from './reading/recipes.js';
import type { ShardSet } from './reading/shard-set.js';
import { Pipeline } from './stripes/pipeline.js';
import { type OpenSink, ShardWriter } from './stripes/shard-writer.js';
import type { Stripe } from './stripes/stripe.js';

/** What plain decoding would read: the stripes of k shards. */
export function plainBytes({ layout, length }: ShardSet): number {
  return layout.compiled.code.k * (layout.fileSize(length) - 2 * layout.labelSize - END_MARK_BYTES);
}

/** The helpers' work and the repairer's as one program, which takes the n blocks and writes the lost ones. */
function localProgram({ code }: CompiledCode, scheme: RepairScheme): Program {
  const builder = new ProgramBuilder();
  const helping = new Set(scheme.helpers.map((helper) => helper.index));
  const shards = range(0, code.n).map((index) =>
    builder.input(helping.has(index) ? scheme.regionsPerShard : 0),
  );
  const payloads = scheme.helpers.map((helper) => payloadOf(builder, helper, shards[helper.index]));
  return builder.build(scheme.combine(builder, payloads), code.secrecy !== undefined);
}

/** What it costs to read all that a scheme needs, in shards. */
function costOf(set: ShardSet, scheme: RepairScheme): number {
  const isRemote = (index: number): boolean => set.copies[index].every(({ file }) => file.health.remote);
  return sum(scheme.helpers.map((helper) => readingCost(set, scheme, helper, isRemote(helper.index))));
}

/** The method that reads least, unless its scattered pieces would cost more to request than plain decoding. */
function chooseRepair(set: ShardSet, lost: number[], usable: number[]): Repair {
  const { code } = set.layout.compiled;
  // This repair runs where the shards can be read anyway, so no method discloses anything more.
  const leanest = cheapestRepair(code, lost, usable, 'reads', true);
  const scheme = set.remote && schemeBy('decode', code, lost, fewestShards(code, usable));
  return scheme && costOf(set, scheme) < costOf(set, leanest.scheme) ? { method: 'decode', scheme } : leanest;
}

/**
 * Prepares a shard's block in a lost stripe for writing. Good units get fresh checksums. The others keep the bytes
 * and checksums that the file has, so they still fail, and can be recovered if another shard turns up. What no
 * file has is zeros. If the checksums are untrusted, no unit counts as good: it may come from a corrupt one.
 */
async function keepLostBlock(
  job: Job,
  set: ShardSet,
  shifts: OffsetShifts,
  { extent, blocks, checksums }: Stripe,
  index: number,
  { pieces, checksumsUntrusted }: Loss,
): Promise<void> {
  const size = extent.end - extent.offset;
  const [copy] = set.copies[index];
  let stored: Uint8Array = new Uint8Array(size);
  if (copy) {
    const run = async (attempt: Attempt): Promise<void> => {
      stored =
        (await copy.file.readPadded(attempt, extent.offset + shifts.at(copy, extent.number), size)) ?? stored;
    };
    const failedBefore = copy.file.readError;
    await HedgedReads.runOne(job, { file: copy.file, run });
    if (!failedBefore && copy.file.readError) throw lostStripe(set, extent.number, pieces.whole);
  }
  for (let unit = 0; unit < extent.units; unit++) {
    const bytes = partAt(blocks[index], unit, extent.unitSize);
    const checksum = partAt(checksums[index], unit, CHECKSUM_BYTES);
    if (!checksumsUntrusted && pieces.isGood(index, unit))
      writeChecksums(set.layout, extent, index, bytes, checksum, unit);
    else {
      bytes.set(partAt(stored, unit, extent.unitSize));
      checksum.set(partAt(stored.subarray(blocks[index].length), unit, CHECKSUM_BYTES));
    }
  }
  stored.fill(0);
}

/**
 * Writes the `wanted` shards, given in rising order, using the cheapest method for each stripe. A block that is
 * there and good is copied. With `partial`, so are the bad blocks of a lost stripe. Returns the methods used.
 */
export async function rebuild(
  job: Job,
  set: ShardSet,
  wanted: readonly number[],
  openSink: OpenSink,
  { done, ...options }: RebuildOptions & { done(dataEnd: number): void },
): Promise<string[]> {
  const { layout } = set;
  const { compiled } = layout;
  const choose = cachedRecipes((usable) =>
    fillRecipe(compiled, wanted, usable, (lost) => {
      const { method, scheme } = chooseRepair(set, lost, usable);
      return { program: localProgram(compiled, scheme), regions: scheme.regionsPerShard, method };
    }),
  );

  const rebuilder = new BlockRebuilder(job, set, choose, options);
  const methods = new Set<string | undefined>();
  let writer: ShardWriter;
  const finish = (stripe: Stripe, rebuilt: Rebuilt): void | Promise<void> => {
    const { loss } = rebuilt;
    if (loss)
      return job.each(wanted, (index) => keepLostBlock(job, set, rebuilder.shifts, stripe, index, loss));
    if (rebuilt.byDecoding) methods.add('decode');
    methods.add(rebuilt.recipe.method);
    writer.seal(stripe);
  };
  await new Pipeline(job, layout, set, { message: true }).run({
    async read(stripes) {
      await rebuilder.read(stripes);
      // The sinks are opened only after the first stripes have shown that these shards are enough.
      writer ??= await ShardWriter.open(job, layout, set.length, wanted, openSink);
    },
    code(stripe) {
      const rebuilt = rebuilder.rebuild(stripe);
      return rebuilt instanceof Promise
        ? rebuilt.then((late) => finish(stripe, late))
        : finish(stripe, rebuilt);
    },
    write: (stripes) => writer.write(stripes),
    done,
  });
  return [...methods].filter((method) => method !== undefined);
}
