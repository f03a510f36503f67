import { slice } from '../../bytes.js';
import {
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

/** The shortest label of a secret. A first read of more would fetch part of a share, which repair must not see. */
const SAFE_LABEL_BYTES = 105;
/** One read of this much gets the label of any code but one with a matrix of its own. */
const USUAL_LABEL_BYTES = 160;
/** How far from the end a trailer is looked for, and how many likely starts are tried. */
const SEARCH_BYTES = 2 * MAX_LABEL_BYTES;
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

/** For a file that has lost its header and has had bytes appended. */
async function searchForTrailer(attempt: Attempt, file: SourceFile): Promise<void> {
  const bytes = await file.read(attempt, file.size - SEARCH_BYTES, file.size);
  for (let at = bytes.length - 1, tried = 0; at >= 0 && tried < SEARCH_ATTEMPTS; at--) {
    const size = sizeFromFront(bytes, at);
    if (!size) continue;
    tried++;
    try {
      const label = parseLabel(bytes.subarray(at, at + size), file.title, file.engine);
      if (label?.kind !== 'trailer') continue;
      file.trailer = { ...label, end: file.size - bytes.length + at + size };
      break;
    } catch {
      // A label of a later version in the middle of a file, such as an archive, is only its contents.
    }
  }
  bytes.fill(0);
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
  // What follows the header may be a share of a secret.
  front.fill(0);
  const back = await file.read(attempt, size - (file.header?.end ?? LABEL_BACK), size);
  const trailerSize = sizeFromBack(back);
  if (trailerSize) {
    const bytes = trailerSize === back.length ? back : await file.read(attempt, size - trailerSize, size);
    file.trailer = parse(file, 'trailer', bytes, size);
  }
  if (!file.header && !file.trailer && !file.isPayload) await searchForTrailer(attempt, file);
  file.heard = true;
}
