// Formats numbers, lists and tables for people.
import type { CodeSpec } from '../index.js';
import { listFirst, runs } from '../lists.js';

/** Control characters, and those that break a line or change the direction of text. */
const UNPRINTABLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/** Escapes unprintable characters in the way that JSON does, so a line of JSON stays valid. */
export function printable(line: string): string {
  return line.replace(UNPRINTABLE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Quotes a text as one word for a POSIX shell, for commands that messages suggest. */
export function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

export function jsonLines(value: unknown): string[] {
  return JSON.stringify(value, undefined, 2).split('\n');
}

/** The lines of `jsonLines`, one set at a time. The text for many thousands of sets would not fit in memory at once. */
export function* jsonSections(report: { sets?: unknown }): Generator<string[]> {
  const sets = Array.isArray(report.sets) ? report.sets : [];
  if (sets.length === 0) return yield jsonLines(report);
  const frame = jsonLines({ ...report, sets: ['placeholder'] });
  const placeholder = frame.indexOf('  "sets": [') + 1;
  yield frame.slice(0, placeholder);
  for (const [at, set] of sets.entries()) {
    const text = JSON.stringify(set, undefined, 2) + (at < sets.length - 1 ? ',' : '');
    yield text.split('\n').map((line) => `    ${line}`);
  }
  yield frame.slice(placeholder + 1);
}

/** An ISO 8601 time to the second, or a dash if it is unknown. */
export function shortTime(time: string | undefined): string {
  return time?.slice(0, 19).replace('T', ' ') ?? '-';
}

export function size(bytes: number): string {
  if (bytes < 1024) return count(bytes, 'byte');
  const power = Math.min(5, Math.floor(Math.log2(bytes) / 10));
  const scaled = bytes / 1024 ** power;
  return `${scaled.toFixed(scaled < 10 ? 2 : scaled < 100 ? 1 : 0)} ${'KMGTP'[power - 1]}iB`;
}

export function count(amount: number, noun: string): string {
  return `${decimal(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

export function decimal(value: number): string {
  return String(Number(value.toFixed(3)));
}

/** Ascending indices in the form that --lost takes: 0-4,7. */
function indexList(indices: readonly number[], limit: number): string {
  const parts = runs(indices).map(({ start, count }) =>
    count === 1 ? `${start}` : `${start}${count === 2 ? ',' : '-'}${start + count - 1}`,
  );
  return parts.slice(0, limit).join(',') + (parts.length > limit ? `,... (${indices.length} in all)` : '');
}

/** "shard 3" or "shards 0-4,7". The list is cut short after `limit` ranges. */
export function shardList(indices: readonly number[], limit = 100): string {
  return `${indices.length === 1 ? 'shard' : 'shards'} ${indexList(indices, limit)}`;
}

const MAX_NAMES = 12;

/** Names for the middle of a sentence, cut short where there are many. */
export function nameList(names: readonly string[]): string {
  return listFirst(names, MAX_NAMES);
}

export function codeName(spec: CodeSpec): string {
  const { code, ...parameters } = spec;
  const settings = Object.entries(parameters).map(
    ([key, value]) => `${key}=${Array.isArray(value) && Array.isArray(value[0]) ? 'custom' : value}`,
  );
  return [code, ...settings].join(' ');
}

/** Aligns rows in columns that are two spaces apart. */
export function table(rows: readonly (readonly string[])[], indent = ''): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  return rows.map(
    (row) =>
      indent +
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
  );
}

/** Cuts a list short at `limit` lines, so that a report on thousands of files stays readable. --json has them all. */
export function shortened(lines: readonly string[], limit = 40): string[] {
  if (lines.length <= limit) return [...lines];
  return [...lines.slice(0, limit - 1), `  and ${lines.length - limit + 1} more`];
}
