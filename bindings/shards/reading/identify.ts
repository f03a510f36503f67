// Which set some files belong to, from the labels at their ends.

import { cachedCodeOfSpec } from '../../codec/compiled-cache.js';
import type { EngineName } from '../../engine/engine.js';
import { ShardError } from '../../errors.js';
import type { Label } from '../../format/label.js';
import { fitsStripeLimit, Layout, MAX_STRIPE_BYTES } from '../../format/layout.js';
import { messageOf } from '../../validate.js';
import { lengthFromMark } from './probes.js';
import type { FoundLabel, SourceFile } from './source-file.js';

const NAMES_SHOWN = 6;

function groupBy<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

export function listSome(names: readonly string[], separator = ', '): string {
  const more = names.length - NAMES_SHOWN;
  return names.slice(0, NAMES_SHOWN).join(separator) + (more > 0 ? ` and ${more} more` : '');
}

/** For a message: a failure to read may pass, so it must not look like lost data. */
export function readFailures(files: readonly SourceFile[]): string | undefined {
  const failed = files.filter((file) => file.readError !== undefined);
  if (failed.length === 0) return undefined;
  const lists = groupBy(failed, (file) => file.readError).map(
    (group) => `${listSome(group.map((file) => file.title))} (${group[0].readError})`,
  );
  return `reading failed in ${listSome(lists)}`;
}

function notShards(files: readonly SourceFile[]): ShardError {
  const reasons = listSome(
    files.map((file) => `${file.title}: ${file.strayReason()}`),
    '; ',
  );
  if (files.length === 0)
    return new ShardError('TOO_FEW_SHARDS', 'no shard files were given', { present: 0 });
  return new ShardError('NOT_A_SHARD', `found no shard file (${reasons})`, {
    sources: files.map((file) => ({ source: file.position, name: file.name, reason: file.strayReason() })),
  });
}

function mixedSets(groups: readonly { file: SourceFile; set: string }[][]): ShardError {
  const sets = groups.map((group) => ({
    set: group[0].set,
    sources: group.map(({ file }) => file.position),
    names: group.map(({ file }) => file.title),
  }));
  const lists = sets.map(({ set, names }) => `set ${set.slice(0, 8)} has ${listSome(names)}`);
  const message = `these shards come from ${sets.length} different encodings; give those of one: ${listSome(lists, '; ')}`;
  return new ShardError('MIXED_SETS', message, { sets });
}

/** Files whose ends disagree, or whose trailer had to be searched for, count only if there are no others. */
function soleSet(files: readonly SourceFile[]): string {
  const claims = files.flatMap((file) => {
    const { header, trailer, size } = file;
    const label = header ?? trailer;
    const sure = header ? !trailer || trailer.set === header.set : trailer?.end === size;
    return label ? [{ file, set: label.set, sure }] : [];
  });
  if (claims.length === 0) throw notShards(files);
  const sure = claims.filter((claim) => claim.sure);
  const groups = groupBy(sure.length > 0 ? sure : claims, (claim) => claim.set);
  if (groups.length > 1) throw mixedSets(groups);
  return groups[0][0].set;
}

function layoutOf({ set, text, pieceSize }: Label, title: string, engine: EngineName | undefined): Layout {
  try {
    const compiled = cachedCodeOfSpec(JSON.parse(text), engine);
    // Repair writes the spec anew, and must arrive at the same bytes.
    if (JSON.stringify(compiled.code.spec) !== text)
      throw new RangeError('its spec is not in canonical form');
    if (fitsStripeLimit(compiled, pieceSize)) return new Layout(compiled, set, pieceSize);
    throw new RangeError(`its stripes are larger than the limit of ${MAX_STRIPE_BYTES} bytes`);
  } catch (cause) {
    const message = `${title} is coded in a way that this shardmend cannot read: ${messageOf(cause)}`;
    throw new ShardError('UNSUPPORTED_FORMAT', message, { name: title }, { cause });
  }
}

/**
 * The layout and length that the files agree on. Labels that do not fit them are taken from their files.
 * Within one set the majority decides. That is no guess: checksums are bound to both, so a wrong choice
 * could only fail.
 */
export async function identify(
  files: readonly SourceFile[],
  engine: EngineName | undefined,
): Promise<{ layout: Layout; byteLength: number | undefined }> {
  const keep = (fits: (label: FoundLabel, file: SourceFile) => boolean): void => {
    for (const file of files) {
      if (file.header && !fits(file.header, file)) file.header = undefined;
      if (file.trailer && !fits(file.trailer, file)) file.trailer = undefined;
    }
  };
  const commonest = (
    labels: (FoundLabel | undefined)[],
    keyOf: (label: Label) => unknown,
  ): Label | undefined =>
    groupBy(
      labels.filter((label) => label !== undefined),
      keyOf,
    )[0]?.[0];

  const set = soleSet(files);
  keep((label) => label.set === set);
  const labels = files.flatMap((file) => [file.header, file.trailer]);
  const model = commonest(labels, (label) => `${label.pieceSize} ${label.text}`) as Label;
  const layout = layoutOf(model, files[Math.floor(labels.indexOf(model as FoundLabel) / 2)].title, engine);
  keep(
    ({ pieceSize, text, index }) =>
      pieceSize === model.pieceSize && text === model.text && index < layout.compiled.code.n,
  );
  // A trailer found by searching, and further in than it should be, is of a shard stored inside that file.
  keep(
    ({ kind, end, byteLength }, { size }) =>
      kind === 'header' || end === size || end <= layout.fileSize(byteLength),
  );
  if (!files.some((file) => file.header ?? file.trailer)) throw notShards(files);

  let byteLength = commonest(
    files.map((file) => file.trailer),
    (label) => label.byteLength,
  )?.byteLength;
  keep((label) => label.kind === 'header' || label.byteLength === byteLength);
  for (const file of files)
    if (file.header) byteLength ??= await lengthFromMark(layout, file, file.header.index);
  return { layout, byteLength };
}
