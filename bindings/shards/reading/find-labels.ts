import { slice } from '../../bytes.js';
import {
  FIRST_BYTE,
  LABEL_BACK,
  LABEL_FRONT,
  type Label,
  MAX_LABEL_BYTES,
  parseLabel,
  sizeFromBack,
  sizeFromFront,
} from '../../format/label.js';
import type { Attempt } from '../../io/attempt.js';
import type { FoundLabel, SourceFile } from './source-file.js';
import { textModeOfLines, textModeOfMagic } from './text-mode.js';

/** The shortest label of a secret. A first read of more would fetch part of a share, which repair must not see. */
const SAFE_LABEL_BYTES = 105;
/** One read of this much gets the label of any code but one with a matrix of its own. */
const USUAL_LABEL_BYTES = 160;
/** How far from a file's ends labels are looked for: in any file, and in one that there is reason to search. */
const SEARCH_BYTES = 2 * MAX_LABEL_BYTES;
const FAR_SEARCH_BYTES = 64 * 1024 * 1024;
const WINDOW_BYTES = 4 * 1024 * 1024;
/** How many likely starts are tried in a window. */
const SEARCH_ATTEMPTS = 8;

function parse(
  file: SourceFile,
  kind: Label['kind'],
  bytes: Uint8Array,
  end: number,
): FoundLabel | undefined {
  const label = parseLabel(bytes, file.title, file.engine);
  file.isPayload ||= label?.kind === 'payload';
  if (label?.kind !== kind) return undefined;
  const { set, index, pieceSize, byteLength, text } = label;
  return { kind, set, index, pieceSize, byteLength, text, end };
}

/** The last label of a kind in some bytes of a file, or the first if it is a header. */
function labelIn(
  file: SourceFile,
  kind: Label['kind'],
  bytes: Uint8Array,
  start: number,
): FoundLabel | undefined {
  const next = (from: number): number => {
    if (kind === 'header') return bytes.indexOf(FIRST_BYTE, from + 1);
    return from > 0 ? bytes.lastIndexOf(FIRST_BYTE, from - 1) : -1;
  };
  let tried = 0;
  for (
    let at = next(kind === 'header' ? -1 : bytes.length);
    at >= 0 && tried < SEARCH_ATTEMPTS;
    at = next(at)
  ) {
    const size = sizeFromFront(bytes, at);
    if (!size) continue;
    tried++;
    try {
      const label = parseLabel(bytes.subarray(at, at + size), file.title, file.engine);
      if (label?.kind === kind) return { ...label, end: start + at + size };
    } catch {
      // A label of a later version in the middle of a file, such as an archive, is only its contents.
    }
  }
  return undefined;
}

/** Looks for a label from its own end of the file, for `reach` bytes. Windows overlap, so none can hide between. */
async function search(attempt: Attempt, file: SourceFile, kind: 'header' | 'trailer', reach: number) {
  const window = Math.min(reach, WINDOW_BYTES);
  for (let done = 0; !file[kind]; done += window - MAX_LABEL_BYTES) {
    const start = kind === 'header' ? done : file.size - done - window;
    const bytes = await file.read(attempt, start, start + window);
    file[kind] = labelIn(file, kind, bytes, Math.max(0, start));
    if (file.startsAsShard && !file.header && !file[kind]) file.textMode ??= textModeOfLines(bytes);
    bytes.fill(0);
    if (bytes.length === 0 || done + window >= Math.min(reach, file.size)) return;
  }
}

/** For a file that has other bytes after its shard, or before and after. With `far`, it spares no effort. */
export async function searchForLabels(attempt: Attempt, file: SourceFile, far: boolean): Promise<void> {
  const reach = far ? FAR_SEARCH_BYTES : SEARCH_BYTES;
  await search(attempt, file, 'trailer', reach);
  if (!file.trailer) await search(attempt, file, 'header', reach);
}

/** Gives a file the header and the trailer that it has. */
export async function findLabels(attempt: Attempt, file: SourceFile): Promise<void> {
  const { size } = file;
  let front = await file.read(attempt, 0, file.inMemory ? USUAL_LABEL_BYTES : SAFE_LABEL_BYTES);
  if (front.length === 0) front = await file.read(attempt, 0, LABEL_FRONT);
  const headerSize = sizeFromFront(front);
  if (headerSize) {
    const bytes =
      headerSize <= front.length ? slice(front, 0, headerSize) : await file.read(attempt, 0, headerSize);
    file.header = parse(file, 'header', bytes, headerSize);
  }
  file.startsAsShard = headerSize !== undefined;
  if (!headerSize) file.textMode = textModeOfMagic(front);
  // What follows the header may be a share of a secret.
  front.fill(0);
  const back = await file.read(attempt, size - (file.header?.end ?? LABEL_BACK), size);
  const trailerSize = sizeFromBack(back);
  if (trailerSize) {
    const bytes = trailerSize === back.length ? back : await file.read(attempt, size - trailerSize, size);
    file.trailer = parse(file, 'trailer', bytes, size);
    bytes.fill(0);
  }
  // So may the end of a file that was cut short.
  back.fill(0);
  if (!file.header && !file.trailer && !file.isPayload)
    await searchForLabels(attempt, file, !file.remote && file.name?.endsWith('.shard') === true);
  // Text mode would have mangled the trailer's magic too.
  if (file.trailer && !headerSize) file.textMode = undefined;
  file.heard = true;
}
