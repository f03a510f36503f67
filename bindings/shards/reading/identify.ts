// Which set some files belong to, from the labels at their ends.

import { cachedCodeOfSpec } from '../../codec/compiled-cache.js';
import type { EngineName } from '../../engine/engine.js';
import { ShardError } from '../../errors.js';
import { type Label, labelSize } from '../../format/label.js';
import { Layout, pieceSizeProblem, specText } from '../../format/layout.js';
import { groupBy } from '../../lists.js';
import { messageOf } from '../../validate.js';
import type { FoundLabel, SourceFile } from './source-file.js';

const NAMES_SHOWN = 6;

function largestGroupsFirst<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  if (items.length > 0 && items.every((item) => keyOf(item) === keyOf(items[0]))) return [[...items]];
  return [...groupBy(items, keyOf).values()].sort((a, b) => b.length - a.length);
}

export function listSome(names: readonly string[], separator = ', '): string {
  const more = names.length - NAMES_SHOWN;
  return names.slice(0, NAMES_SHOWN).join(separator) + (more > 0 ? ` and ${more} more` : '');
}

/** For a message: a failure to read may pass, so it must not look like lost data. */
export function readFailures(files: readonly SourceFile[]): string | undefined {
  const failed = files.filter((file) => file.readError !== undefined);
  if (failed.length === 0) return undefined;
  const lists = largestGroupsFirst(failed, (file) => file.readError).map(
    (group) => `${listSome(group.map((file) => file.title))} (${group[0].readError})`,
  );
  return `reading failed in ${listSome(lists)}`;
}

/** For a message, as the remedy is easy. */
export function textModeCopies(files: readonly SourceFile[]): string | undefined {
  const copies = files.filter((file) => file.textMode);
  return copies[0] && `${listSome(copies.map((file) => file.title))}: ${copies[0].textMode}`;
}

/** For an error's details: the positions of the sources that could not be reached, if any. */
export function unreachableAmong(files: readonly SourceFile[]): { unreachable?: number[] } {
  const unreachable = files.filter((file) => file.unreachable).map((file) => file.position);
  return unreachable.length > 0 ? { unreachable } : {};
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
    ...unreachableAmong(files),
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

/** Files whose ends disagree, or whose label had to be searched for, count only if there are no others. */
function soleSet(files: readonly SourceFile[]): string {
  const claims: { file: SourceFile; set: string; sure: boolean }[] = [];
  for (const file of files) {
    const { header, trailer, size } = file;
    const label = header ?? trailer;
    const inFront = header && header.end === labelSize(header.text);
    const sure = inFront ? !trailer || trailer.set === header.set : trailer?.end === size;
    if (label && file.heard) claims.push({ file, set: label.set, sure });
  }
  if (claims.length === 0) throw notShards(files);
  const sure = claims.filter((claim) => claim.sure);
  const groups = largestGroupsFirst(sure.length > 0 ? sure : claims, (claim) => claim.set);
  if (groups.length > 1) throw mixedSets(groups);
  return groups[0][0].set;
}

export function layoutOf(
  { set, text, pieceSize }: Label,
  title: string,
  engine: EngineName | undefined,
): Layout {
  try {
    const compiled = cachedCodeOfSpec(JSON.parse(text), engine);
    // Repair writes the spec anew, and must arrive at the same bytes.
    if (specText(compiled) !== text) throw new RangeError('its spec is not in canonical form');
    const problem = pieceSizeProblem(compiled, pieceSize);
    if (problem) throw new RangeError(`it has ${problem}`);
    return new Layout(compiled, set, pieceSize);
  } catch (cause) {
    const message = `${title} is coded in a way that this shardmend cannot read: ${messageOf(cause)}`;
    throw new ShardError('UNSUPPORTED_FORMAT', message, { name: title }, { cause });
  }
}

/** What the files of a set agree on. */
export interface Identity {
  readonly layout: Layout;
  /** `undefined` if no trailer gives it. */
  readonly byteLength: number | undefined;
}

/** Whether a file's label is one of this set. */
export function fits({ layout, byteLength }: Identity, label: FoundLabel): boolean {
  const { set, pieceSize, text, index } = label;
  if (set !== layout.set || pieceSize !== layout.pieceSize || text !== layout.text) return false;
  if (index >= layout.compiled.code.n) return false;
  if (label.kind === 'header') return true;
  return byteLength === undefined || label.byteLength === byteLength;
}

/**
 * From the files that have been heard. Within one set the majority decides. That is no guess: checksums are
 * bound to the layout and the length, so a wrong choice could only fail.
 */
export function identify(files: readonly SourceFile[], engine: EngineName | undefined): Identity {
  const set = soleSet(files);
  const claims: { file: SourceFile; label: FoundLabel }[] = [];
  for (const file of files) {
    for (const label of [file.header, file.trailer]) {
      if (file.heard && label?.set === set) claims.push({ file, label });
    }
  }
  const [ofCode] = largestGroupsFirst(claims, ({ label }) => label.text);
  const [[model]] = largestGroupsFirst(ofCode, ({ label }) => label.pieceSize);
  const layout = layoutOf(model.label, model.file.title, engine);
  const fitting = claims.filter(({ label }) => fits({ layout, byteLength: undefined }, label));
  if (fitting.length === 0) throw notShards(files);
  const trailers = fitting.filter(({ label }) => label.kind === 'trailer');
  return {
    layout,
    byteLength: largestGroupsFirst(trailers, ({ label }) => label.byteLength)[0]?.[0].label.byteLength,
  };
}
