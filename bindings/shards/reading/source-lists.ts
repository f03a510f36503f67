// Lists of sources, for error messages and their details.
import { groupBy, listFirst } from '../../lists.js';
import type { SourceFile } from './fetch/source-file.js';
import type { FileLabels } from './open/file-labels.js';

const NAMES_SHOWN = 6;

export function listSome(names: readonly string[], separator = ', '): string {
  return listFirst(names, NAMES_SHOWN, separator);
}

/** Names the files whose reads failed. Such a failure may be temporary, so it must not look like lost data. */
export function readFailures(files: readonly SourceFile[]): string | undefined {
  const failed = files.filter((file) => file.readError !== undefined);
  if (failed.length === 0) return undefined;
  const lists = [...groupBy(failed, (file) => file.readError)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([error, group]) => `${listSome(group.map((file) => file.title))} (${error})`);
  return `reading failed in ${listSome(lists)}`;
}

/** Names the files that were copied in text mode, since copying them again is an easy remedy. */
export function textModeCopies(labels: readonly FileLabels[]): string | undefined {
  const copies = labels.filter(({ textMode }) => textMode);
  return copies[0] && `${listSome(copies.map(({ file }) => file.title))}: ${copies[0].textMode}`;
}

/** For an error's details: the positions of the sources that could not be reached, if there are any. */
export function unreachableAmong(files: readonly SourceFile[]): { unreachable?: number[] } {
  const unreachable = files.filter((file) => file.unreachable).map((file) => file.position);
  return unreachable.length > 0 ? { unreachable } : {};
}
