import { selectEngine } from '../../engine/select.js';
import { ShardError } from '../../errors.js';
import type { Label } from '../../format/label.js';
import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import type { ShardSource } from '../../io/types.js';
import { checkArray } from '../../validate.js';
import { identify, readFailures } from './identify.js';
import { ShardSet } from './shard-set.js';
import { SourceFile } from './source-file.js';

export type Sources = readonly (ShardSource | null | undefined)[];

/** What files say of themselves, before any stripe is read. */
export interface Labelled {
  readonly files: readonly SourceFile[];
  readonly layout: Layout;
  readonly byteLength: number | undefined;
}

async function readLabels(job: Job, files: readonly SourceFile[]): Promise<Labelled> {
  // First, so that a bad engine is not taken for a fault of the files.
  const engine = selectEngine(job.engine).name;
  await job.each(files, (file) => file.findLabels());
  return { files, ...(await identify(files, engine)) };
}

export async function openShard(job: Job, source: ShardSource): Promise<Labelled & { index: number }> {
  const file = new SourceFile('source', source, 0);
  const labelled = await readLabels(job, [file]);
  return { ...labelled, index: ((file.header ?? file.trailer) as Label).index };
}

export async function toSet(job: Job, { files, layout, byteLength }: Labelled): Promise<ShardSet> {
  if (byteLength === undefined) {
    const which = files.length === 1 ? `${files[0].title} has` : 'every shard file has';
    const failures = readFailures(files);
    const message = failures
      ? `the length of the data is unknown, as no shard's end could be read: ${failures}`
      : `${which} lost its end, and with it the last of the data`;
    throw new ShardError('DAMAGED_SHARD', message, { set: layout.set });
  }
  return ShardSet.open(job, layout, byteLength, files);
}

export async function openSet(job: Job, sources: Sources): Promise<ShardSet> {
  const files = checkArray('sources', sources).flatMap((source, position) =>
    source === null || source === undefined ? [] : [new SourceFile(`sources[${position}]`, source, position)],
  );
  return toSet(job, await readLabels(job, files));
}
