// Works out which set some files belong to, from the labels at their ends.

import { cachedCodeOfSpec } from '../../../codec/compiled-cache.js';
import type { EngineName } from '../../../engine/engine.js';
import { ShardError } from '../../../errors.js';
import { type Label, labelSize, splitLabelText } from '../../../format/label.js';
import { Layout, pieceSizeProblem, specText } from '../../../format/layout.js';
import { groupBy } from '../../../lists.js';
import { messageOf } from '../../../validate.js';
import type { SourceFile } from '../fetch/source-file.js';
import { listSome, unreachableAmong } from '../source-lists.js';
import type { FileLabels, FoundLabel } from './file-labels.js';

function largestGroupsFirst<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  if (items.length > 0 && items.every((item) => keyOf(item) === keyOf(items[0]))) return [[...items]];
  return [...groupBy(items, keyOf).values()].sort((a, b) => b.length - a.length);
}

function notShards(all: readonly FileLabels[]): ShardError {
  if (all.length === 0) return new ShardError('TOO_FEW_SHARDS', 'no shard files were given', { present: 0 });
  const reasons = all.map((labels) => `${labels.file.title}: ${labels.strayReason()}`);
  return new ShardError('NOT_A_SHARD', `found no shard file (${listSome(reasons, '; ')})`, {
    sources: all.map((labels) => ({
      source: labels.file.position,
      name: labels.file.name,
      reason: labels.strayReason(),
    })),
    ...unreachableAmong(all.map(({ file }) => file)),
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

/**
 * The one set that the files name. A file's vote is unclear if its two labels disagree, or if its label lies inside
 * it. Unclear votes count only if there is no clear one.
 */
function soleSet(all: readonly FileLabels[]): string {
  const votes: { file: SourceFile; set: string; clear: boolean }[] = [];
  for (const { file, header, trailer, labelsRead } of all) {
    const label = header ?? trailer;
    const inFront = header && header.end === labelSize(header.text);
    const clear = inFront ? !trailer || trailer.set === header.set : trailer?.end === file.size;
    if (label && labelsRead) votes.push({ file, set: label.set, clear });
  }
  if (votes.length === 0) throw notShards(all);
  const clear = votes.filter((vote) => vote.clear);
  const groups = largestGroupsFirst(clear.length > 0 ? clear : votes, (vote) => vote.set);
  if (groups.length > 1) throw mixedSets(groups);
  return groups[0][0].set;
}

export function layoutOf(
  { set, text, pieceSize }: Label,
  title: string,
  engine: EngineName | undefined,
): Layout {
  try {
    const { subject: spec, encryption } = splitLabelText(text);
    const compiled = cachedCodeOfSpec(JSON.parse(spec), engine);
    // A repair writes the spec into new labels, and must arrive at the same bytes.
    if (specText(compiled) !== spec) throw new RangeError('its spec is not in canonical form');
    const problem = pieceSizeProblem(compiled, pieceSize, encryption);
    if (problem) throw new RangeError(`it has ${problem}`);
    return new Layout(compiled, set, pieceSize, encryption);
  } catch (cause) {
    const message = `${title} is coded in a way that this shardmend cannot read: ${messageOf(cause)}`;
    throw new ShardError('UNSUPPORTED_FORMAT', message, { name: title }, { cause });
  }
}

/** What the files of a set agree on. */
export interface Identity {
  readonly layout: Layout;
  /** The length of the data, or `undefined` if no trailer gives it. */
  readonly byteLength: number | undefined;
}

/** Whether a label belongs to the set with this identity. */
export function fits({ layout, byteLength }: Identity, label: FoundLabel): boolean {
  const { set, pieceSize, text, index } = label;
  if (set !== layout.set || pieceSize !== layout.pieceSize || text !== layout.text) return false;
  if (index >= layout.compiled.code.n) return false;
  if (label.kind === 'header') return true;
  return byteLength === undefined || label.byteLength === byteLength;
}

/**
 * The identity that the labels read so far give. Where labels of one set differ, the majority decides. That is
 * safe, because checksums are bound to the layout and the length: under a wrong choice they would all fail.
 */
export function identify(all: readonly FileLabels[], engine: EngineName | undefined): Identity {
  const set = soleSet(all);
  const votes: { file: SourceFile; label: FoundLabel }[] = [];
  for (const { file, header, trailer, labelsRead } of all) {
    for (const label of [header, trailer]) {
      if (labelsRead && label?.set === set) votes.push({ file, label });
    }
  }
  const [ofCode] = largestGroupsFirst(votes, ({ label }) => label.text);
  const [[model]] = largestGroupsFirst(ofCode, ({ label }) => label.pieceSize);
  const layout = layoutOf(model.label, model.file.title, engine);
  const fitting = votes.filter(({ label }) => fits({ layout, byteLength: undefined }, label));
  if (fitting.length === 0) throw notShards(all);
  const trailers = fitting.filter(({ label }) => label.kind === 'trailer');
  return {
    layout,
    byteLength: largestGroupsFirst(trailers, ({ label }) => label.byteLength)[0]?.[0].label.byteLength,
  };
}
