// What the files of a set are called. Names say which set is wanted; only labels say what a file holds.
import { expected } from '../validate.js';
import { diskFacts } from './disk.js';
import type { ListOptions, Store } from './store.js';

/** NAME.03.shard, or NAME.03-2.shard where that was taken. */
const SHARD_NAME = /^(.+)\.(\d+)(-\d+)?\.shard$/s;
/** A set's name of up to this many bytes fits every file system in use, with any ending. */
const SURELY_FITS = 120;
/** The most bytes that the usual file systems allow in a file's name. */
const USUAL_LIMIT = 255;
/** The most characters that `freeName` cuts from a name, to make room for an ending such as ".03-2.shard". */
const LONGEST_ENDING = 24;

/** NAME.03.shard. The index is padded to the width of the largest one, so that the files sort in order. */
export function shardFileName(name: string, index: number, n: number): string {
  return `${name}.${String(index).padStart(String(n - 1).length, '0')}.shard`;
}

/** The parts of a name such as NAME.03.shard. `numbered` is true for NAME.03-2.shard. */
export function parseShardName(
  fileName: string,
): { name: string; index: number; numbered: boolean } | undefined {
  const match = SHARD_NAME.exec(fileName);
  return match ? { name: match[1], index: Number(match[2]), numbered: match[3] !== undefined } : undefined;
}

/** The length of a text in UTF-8. `encodeURI` writes each byte as one character or as one %XX. */
function byteLength(text: string): number {
  return encodeURI(text.replace(/\p{Surrogate}/gu, '\ufffd')).replace(/%../g, '%').length;
}

function partsOf(fileName: string): { name: string; index: string; extension: string } {
  const [, name, index = '', extension = ''] = /^(.+?)(?:(\.\d+)?(\.shard))?$/s.exec(fileName) as string[];
  return { name, index, extension };
}

/** What the names of a set's files begin with, even those that `freeName` had to cut. */
export function prefixOf(name: string): string {
  return byteLength(name) <= SURELY_FITS ? `${name}.` : [...name].slice(0, -LONGEST_ENDING).join('');
}

/** The longest prefix of all the names that a listing asks for, for stores that can filter only by prefix. */
export function prefixCovering({ prefix, names = [] }: ListOptions): string {
  // The prefix is shortened by code points, because half of a surrogate pair cannot be sent.
  const common = [...(prefix ?? names[0] ?? '')];
  for (const name of names) while (!name.startsWith(common.join(''))) common.pop();
  return common.join('');
}

/** Whether `cut` may be what `freeName` left of `name`, to make room for a number. */
export function isCutFrom(cut: string, name: string): boolean {
  return cut !== name && name.startsWith(cut) && cut.startsWith(prefixOf(name));
}

/** Whether a file's name suggests that it belongs to a set called `name`, as a shard, a remnant or a marker. */
export function isFileOfSet(fileName: string, name: string): boolean {
  if (!fileName.startsWith(prefixOf(name))) return false;
  const parsed = parseShardName(fileName);
  return !parsed || parsed.name === name || (parsed.numbered && isCutFrom(parsed.name, name));
}

/** What operating systems, file servers and synchronising tools put into directories by themselves. */
const SYSTEM_FILE = new RegExp(
  [
    /^\._|^\.(DS_Store|AppleDouble|Spotlight-V100|Trashes|TemporaryItems|fseventsd|DocumentRevisions-V100)$/,
    /^(Thumbs\.db|desktop\.ini|\$RECYCLE\.BIN|System Volume Information)$|:Zone\.Identifier$/,
    /^(lost\+found|\.Trash(-\d+)?|\.directory|\.zfs|\.snapshots?|@eaDir|#recycle|#snapshot|\.stfolder)$/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'i',
);

/** Such a file is ignored without a word, unless it proves to be a shard: a user may call a set `._notes`. */
export function isSystemFile(fileName: string): boolean {
  return SYSTEM_FILE.test(fileName);
}

/** The prefix that a file's name shares with every name that `freeName` may derive from it. */
export function stemOf(fileName: string): string {
  return prefixOf(partsOf(fileName).name).slice(0, -1);
}

/**
 * A name like `fileName` that is not taken: NAME.03-2.shard, or with a `mark`, NAME.03.shard.damaged.
 * NAME is shortened if the result would be too long for the store.
 */
export function freeName(
  store: Store,
  fileName: string,
  taken: { has(name: string): boolean },
  mark = '',
): string {
  const { isTooLong = (text) => byteLength(text) > Math.max(USUAL_LIMIT, byteLength(fileName)) } =
    diskFacts(store);
  const { name, index, extension } = partsOf(fileName);
  const characters = [...name];
  for (let copy = 1; ; copy++) {
    const number = copy === 1 ? '' : `-${copy}`;
    const ending = mark ? index + extension + number + mark : index + number + extension;
    while (characters.length > 1 && isTooLong(characters.join('') + ending)) characters.pop();
    if (!taken.has(characters.join('') + ending)) return characters.join('') + ending;
  }
}

/** The value that occurs most often. Of several such, it is the first. */
export function mostCommon<T>(values: readonly T[]): T | undefined {
  const counts = new Map<T, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** The NAME that most of these files go by. */
export function commonName(fileNames: readonly string[]): string | undefined {
  return mostCommon(fileNames.flatMap((fileName) => parseShardName(fileName)?.name ?? []));
}

export function checkName(name: unknown): string {
  if (typeof name === 'string' && name !== '' && !/[/\0]/.test(name)) return name;
  throw new (typeof name === 'string' ? RangeError : TypeError)(
    expected('name', 'a file name without a directory', name),
  );
}

/** The start of a set's id. Messages show it, and a repair names the shards of a set that has no name after it. */
export function shortId(id: string): string {
  return id.slice(0, 8);
}

/** The name of the empty file that stands beside a set's shards for as long as they are being published. */
export function markerName(name: string, set: string): string {
  return `${name}.${shortId(set)}.unfinished`;
}

export function isMarker({ name, size }: { name: string; size: number }): boolean {
  return size === 0 && /\.[0-9a-f]{8}\.unfinished$/.test(name);
}
