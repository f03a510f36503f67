// Opening shard files: reading their labels, and working out the set that they belong to and its length.
import { selectEngine } from '../../../engine/select.js';
import { ShardError } from '../../../errors.js';
import type { Layout } from '../../../format/layout.js';
import type { Job } from '../../../io/job.js';
import type { ShardSource } from '../../../io/types.js';
import { checkArray } from '../../../validate.js';
import { HedgedReads, type ReadTask } from '../fetch/hedged-reads.js';
import { SourceFile } from '../fetch/source-file.js';
import { ShardSet } from '../shard-set.js';
import { readFailures, textModeCopies, unreachableAmong } from '../source-lists.js';
import { FileLabels, type FoundLabel } from './file-labels.js';
import { fits, type Identity, identify } from './identify.js';
import { detectTextMode, lengthFromMark } from './probes.js';

/** The shard files of one set, in any order. Entries that are `null` or `undefined` are skipped. */
export type Sources = readonly (ShardSource | null | undefined)[];

/** What one file says about itself, before any stripe is read. */
export interface LabelledShard extends Identity {
  readonly labels: FileLabels;
  readonly index: number;
}

/** What the labels read so far agree on. Where no trailer gives the data's length, an end mark may. */
async function readIdentity(job: Job, reads: HedgedReads, all: readonly FileLabels[]): Promise<Identity> {
  const identity = identify(all, job.engine);
  const { layout } = identity;
  let { byteLength } = identity;
  for (const labels of all) {
    if (byteLength !== undefined) break;
    const { file, header } = labels;
    if (!labels.labelsRead || !header || !fits(identity, header) || reads.isReading(file)) continue;
    const run: ReadTask['run'] = async (attempt) => {
      const found = await lengthFromMark(attempt, layout, file, header.index);
      byteLength ??= found;
      if (found === undefined)
        labels.noteTextMode(await detectTextMode(attempt, layout, labels, header.index, Infinity));
    };
    await reads.run([{ file, run }]);
  }
  return { layout, byteLength };
}

/** How many bytes of data the full stripes of the longest file hold. */
function lengthHeld(layout: Layout, all: readonly FileLabels[]): number {
  let stripes = 0;
  for (const { header, file } of all) {
    if (header?.set === layout.set)
      stripes = Math.max(stripes, layout.stripesBefore(file.size - header.end + layout.labelSize));
  }
  return stripes * layout.stripeSize;
}

/** Throws if the data's length is unknown. */
function newSet({ layout, byteLength }: Identity, all: readonly FileLabels[]): ShardSet {
  if (byteLength !== undefined) return new ShardSet(layout, byteLength, all);
  const files = all.map(({ file }) => file);
  const held = lengthHeld(layout, all);
  const which = files.length === 1 ? `${files[0].title} has` : 'every shard file has';
  const advice = held > 0 ? `; up to ${held} bytes before it survive, and \`partial\` saves them` : '';
  const failures = readFailures(files);
  const message = failures
    ? `the length of the data is unknown, as no shard's end could be read: ${failures}`
    : (textModeCopies(all) ?? `${which} lost its end, and with it the last of the data${advice}`);
  throw new ShardError('DAMAGED_SHARD', message, { set: layout.set, ...unreachableAmong(files) });
}

export function openShard(job: Job, source: ShardSource): Promise<LabelledShard> {
  const file = new SourceFile('source', source, 0);
  const labels = new FileLabels(file, selectEngine(job.engine));
  return HedgedReads.during(job, Infinity, async (reads) => {
    await reads.run([{ file, run: (attempt) => labels.read(attempt) }]);
    const identity = await readIdentity(job, reads, [labels]);
    const label = [labels.header, labels.trailer].find((label) => label && fits(identity, label));
    return { ...identity, labels, index: (label as FoundLabel).index };
  });
}

/** A set that has just this one shard. */
export async function toSet(job: Job, shard: LabelledShard): Promise<ShardSet> {
  const set = newSet(shard, [shard.labels]);
  await HedgedReads.runOne(job, set.admission(shard.labels.file));
  return set;
}

/** The last resort if no file says which set it is, or how long the data is: labels far inside the files. */
function farSearches(all: readonly FileLabels[]): ReadTask[] {
  return all
    .filter(
      ({ labelsRead, trailer, isPayload, textMode }) => labelsRead && !trailer && !isPayload && !textMode,
    )
    .filter(({ file }) => !file.readError)
    .map((labels) => ({ file: labels.file, run: (attempt) => labels.search(attempt, 'far') }));
}

/**
 * Reads the labels of the sources, and sorts the files by shard. With a `grace`, it goes on without files that are
 * that many ticks behind, once the others are enough. With `partial`, a set whose end is lost is taken to end with
 * the last full stripe that any file has.
 */
export function openSet(job: Job, sources: Sources, grace = Infinity, partial = false): Promise<ShardSet> {
  const engine = selectEngine(job.engine);
  const all: FileLabels[] = [];
  checkArray('sources', sources).forEach((source, position) => {
    if (source !== null && source !== undefined)
      all.push(new FileLabels(new SourceFile(`sources[${position}]`, source, position), engine));
  });
  const answered = (): FileLabels[] => all.filter(({ labelsRead }) => labelsRead);
  return HedgedReads.during(job, grace, async (reads) => {
    let set: ShardSet | undefined;
    await reads.run(
      all.map((labels) => ({
        file: labels.file,
        async run(attempt) {
          await labels.read(attempt);
          // A file that answers late joins the set that was opened without it.
          if (set) await set.admission(labels.file).run(attempt);
        },
      })),
    );
    for (let searchedFar = false; !set; ) {
      const answeredBefore = answered().length;
      try {
        set = newSet(await readIdentity(job, reads, all), all);
      } catch (error) {
        if (!(error instanceof ShardError) || error.code === 'MIXED_SETS') throw error;
        if (answered().length > answeredBefore) continue;
        if (reads.busy) await reads.next();
        else if (!searchedFar && error.code !== 'UNSUPPORTED_FORMAT') {
          searchedFar = true;
          await reads.run(farSearches(all));
        } else if (partial && error.code === 'DAMAGED_SHARD') {
          const { layout } = identify(all, job.engine);
          set = new ShardSet(layout, lengthHeld(layout, all), all, true);
        } else throw error;
      }
    }
    const files = answered().map(({ file }) => file);
    await reads.run(files.map(set.admission, set));
    while (reads.busy && set.firstShortStripe() !== undefined) await reads.next();
    return set;
  });
}
