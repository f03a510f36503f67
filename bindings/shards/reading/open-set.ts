import { selectEngine } from '../../engine/select.js';
import { ShardError } from '../../errors.js';
import type { Job } from '../../io/job.js';
import type { ShardSource } from '../../io/types.js';
import { checkArray } from '../../validate.js';
import { Errands } from './errands.js';
import { findLabels } from './find-labels.js';
import { fits, type Identity, identify, readFailures, unreachableAmong } from './identify.js';
import { lengthFromMark } from './probes.js';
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
    if (!file.heard || !header || !fits(identity, header, file) || errands.awaits(file)) continue;
    await errands.run([
      {
        file,
        async run(attempt) {
          const found = await lengthFromMark(attempt, layout, file, header.index);
          byteLength ??= found;
        },
      },
    ]);
  }
  return { layout, byteLength };
}

function newSet({ layout, byteLength }: Identity, files: readonly SourceFile[]): ShardSet {
  if (byteLength !== undefined) return new ShardSet(layout, byteLength, files);
  const which = files.length === 1 ? `${files[0].title} has` : 'every shard file has';
  const failures = readFailures(files);
  const message = failures
    ? `the length of the data is unknown, as no shard's end could be read: ${failures}`
    : `${which} lost its end, and with it the last of the data`;
  throw new ShardError('DAMAGED_SHARD', message, { set: layout.set, ...unreachableAmong(files) });
}

export function openShard(job: Job, source: ShardSource): Promise<Labelled> {
  const file = new SourceFile('source', source, 0, selectEngine(job.engine));
  return Errands.during(job, Infinity, async (errands) => {
    await errands.run([{ file, run: (attempt) => findLabels(attempt, file) }]);
    const identity = await readIdentity(job, errands, [file]);
    const label = [file.header, file.trailer].find((label) => label && fits(identity, label, file));
    return { ...identity, file, index: (label as FoundLabel).index };
  });
}

/** The set of which one shard is at hand. */
export async function toSet(job: Job, shard: Labelled): Promise<ShardSet> {
  const set = newSet(shard, [shard.file]);
  await Errands.during(job, Infinity, (errands) => errands.run([set.admission(shard.file)]));
  return set;
}

/** With a `grace`, it goes on without files that are that far behind, once the others are enough. */
export function openSet(job: Job, sources: Sources, grace = Infinity): Promise<ShardSet> {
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
    while (!set) {
      const heard = files.filter((file) => file.heard).length;
      try {
        set = newSet(await readIdentity(job, errands, files), files);
      } catch (error) {
        if (!(error instanceof ShardError) || error.code === 'MIXED_SETS') throw error;
        if (files.filter((file) => file.heard).length > heard) continue;
        if (!errands.busy) throw error;
        await errands.next();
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
