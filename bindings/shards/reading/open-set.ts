import { selectEngine } from '../../engine/select.js';
import { ShardError } from '../../errors.js';
import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import type { ShardSource } from '../../io/types.js';
import { checkArray } from '../../validate.js';
import { type Errand, Errands } from './errands.js';
import { findLabels, searchForLabels } from './find-labels.js';
import { fits, type Identity, identify, readFailures, textModeCopies, unreachableAmong } from './identify.js';
import { lengthFromMark, noticeTextMode } from './probes.js';
import { ShardSet } from './shard-set.js';
import { type FoundLabel, SourceFile } from './source-file.js';

export type Sources = readonly (ShardSource | null | undefined)[];

/** What one file says of itself, before any stripe is read. */
export interface Labelled extends Identity {
  readonly file: SourceFile;
  readonly index: number;
}

/** What the files heard so far say. Where no trailer gives the length, an end mark may. */
async function readIdentity(job: Job, errands: Errands, files: readonly SourceFile[]): Promise<Identity> {
  const identity = identify(files, job.engine);
  const { layout } = identity;
  let { byteLength } = identity;
  for (const file of files) {
    if (byteLength !== undefined) break;
    const { header } = file;
    if (!file.heard || !header || !fits(identity, header) || errands.awaits(file)) continue;
    await errands.run([
      {
        file,
        async run(attempt) {
          const found = await lengthFromMark(attempt, layout, file, header.index);
          byteLength ??= found;
          if (found === undefined) await noticeTextMode(attempt, layout, file, header.index, Infinity);
        },
      },
    ]);
  }
  return { layout, byteLength };
}

/** The data in the full stripes of the longest file. */
function lengthHeld(layout: Layout, files: readonly SourceFile[]): number {
  let stripes = 0;
  for (const { header, size } of files) {
    if (header?.set === layout.set)
      stripes = Math.max(stripes, layout.stripesBefore(size - header.end + layout.labelSize));
  }
  return stripes * layout.stripeSize;
}

function newSet({ layout, byteLength }: Identity, files: readonly SourceFile[]): ShardSet {
  if (byteLength !== undefined) return new ShardSet(layout, byteLength, files);
  const held = lengthHeld(layout, files);
  const which = files.length === 1 ? `${files[0].title} has` : 'every shard file has';
  const failures = readFailures(files);
  const message = failures
    ? `the length of the data is unknown, as no shard's end could be read: ${failures}`
    : (textModeCopies(files) ??
      `${which} lost its end, and with it the last of the data${held > 0 ? `; up to ${held} bytes before it survive, and \`partial\` saves them` : ''}`);
  throw new ShardError('DAMAGED_SHARD', message, { set: layout.set, ...unreachableAmong(files) });
}

export function openShard(job: Job, source: ShardSource): Promise<Labelled> {
  const file = new SourceFile('source', source, 0, selectEngine(job.engine));
  return Errands.during(job, Infinity, async (errands) => {
    await errands.run([{ file, run: (attempt) => findLabels(attempt, file) }]);
    const identity = await readIdentity(job, errands, [file]);
    const label = [file.header, file.trailer].find((label) => label && fits(identity, label));
    return { ...identity, file, index: (label as FoundLabel).index };
  });
}

/** The set of which one shard is at hand. */
export async function toSet(job: Job, shard: Labelled): Promise<ShardSet> {
  const set = newSet(shard, [shard.file]);
  await Errands.during(job, Infinity, (errands) => errands.run([set.admission(shard.file)]));
  return set;
}

/** The last hope where no file says what it is, or how long the data is: labels far inside the files. */
function farSearches(files: readonly SourceFile[]): Errand[] {
  return files
    .filter((file) => file.heard && !file.trailer && !file.isPayload && !file.readError && !file.textMode)
    .map((file) => ({ file, run: (attempt) => searchForLabels(attempt, file, true) }));
}

/**
 * With a `grace`, it goes on without files that are that far behind, once the others are enough. With `partial`,
 * a set whose end is lost is taken to end with the last full stripe that any file has.
 */
export function openSet(job: Job, sources: Sources, grace = Infinity, partial = false): Promise<ShardSet> {
  const engine = selectEngine(job.engine);
  const files: SourceFile[] = [];
  checkArray('sources', sources).forEach((source, position) => {
    if (source !== null && source !== undefined)
      files.push(new SourceFile(`sources[${position}]`, source, position, engine));
  });
  return Errands.during(job, grace, async (errands) => {
    let set: ShardSet | undefined;
    await errands.run(
      files.map((file) => ({
        file,
        async run(attempt) {
          await findLabels(attempt, file);
          if (set) await set.admit(attempt, file);
        },
      })),
    );
    for (let searched = false; !set; ) {
      const heard = files.filter((file) => file.heard).length;
      try {
        set = newSet(await readIdentity(job, errands, files), files);
      } catch (error) {
        if (!(error instanceof ShardError) || error.code === 'MIXED_SETS') throw error;
        if (files.filter((file) => file.heard).length > heard) continue;
        if (errands.busy) await errands.next();
        else if (!searched && error.code !== 'UNSUPPORTED_FORMAT') {
          searched = true;
          await errands.run(farSearches(files));
        } else if (partial && error.code === 'DAMAGED_SHARD') {
          const { layout } = identify(files, job.engine);
          set = new ShardSet(layout, lengthHeld(layout, files), files, true);
        } else throw error;
      }
    }
    // Of two copies of a shard, one that has a label comes first.
    const isBare = (file: SourceFile): number => Number(!file.header && !file.trailer);
    const heard = files.filter((file) => file.heard).sort((a, b) => isBare(a) - isBare(b));
    await errands.run(heard.map(set.admission, set));
    while (errands.busy && set.firstShort() !== undefined) await errands.next();
    return set;
  });
}
