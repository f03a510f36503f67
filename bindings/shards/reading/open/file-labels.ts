import { slice } from '../../../bytes.js';
import type { Engine } from '../../../engine/engine.js';
import { hasShardExtension } from '../../../format/file-names.js';
import {
  FIRST_BYTE,
  LABEL_BACK,
  LABEL_FRONT,
  type Label,
  MAX_LABEL_BYTES,
  parseLabel,
  sizeFromBack,
  sizeFromFront,
} from '../../../format/label.js';
import type { Attempt } from '../../../io/attempt.js';
import type { SourceFile } from '../fetch/source-file.js';
import { textModeOfLines, textModeOfMagic } from './text-mode.js';

/** The shortest label of a secret. A longer first read would fetch part of a share, which a repair must not see. */
const SAFE_LABEL_BYTES = 105;
/** One read of this many bytes gets the label of any code, unless its spec holds a custom matrix. */
const USUAL_LABEL_BYTES = 160;
/** How far from a file's ends a label is looked for. */
const SEARCH_BYTES = { near: 2 * MAX_LABEL_BYTES, far: 64 * 1024 * 1024 };
const WINDOW_BYTES = 4 * 1024 * 1024;
/** How many offsets that start like a label are parsed in one window. */
const SEARCH_ATTEMPTS = 8;

type End = 'header' | 'trailer';

export interface FoundLabel extends Label {
  /** The offset in the file at which the label ends. */
  readonly end: number;
}

/** What a file's ends say about it. Only this class writes those facts. */
export class FileLabels {
  readonly file: SourceFile;
  /** It checks the labels' checksums. */
  private readonly engine: Engine;
  private readonly found: { header?: FoundLabel; trailer?: FoundLabel } = {};
  private bothEndsRead = false;
  private payload = false;
  private magicAtStart = false;
  private textModeMessage: string | undefined;

  constructor(file: SourceFile, engine: Engine) {
    this.file = file;
    this.engine = engine;
  }

  /** Whether `read` has finished. */
  get labelsRead(): boolean {
    return this.bothEndsRead;
  }

  get header(): FoundLabel | undefined {
    return this.found.header;
  }

  get trailer(): FoundLabel | undefined {
    return this.found.trailer;
  }

  /** Whether the file is a repair payload, and no shard file. */
  get isPayload(): boolean {
    return this.payload;
  }

  /** Whether the file begins with a label's magic bytes, even if the rest of the header is damaged. */
  get startsAsShard(): boolean {
    return this.magicAtStart;
  }

  /** If the file shows the marks of a copy in text mode: a message that says so. */
  get textMode(): string | undefined {
    return this.textModeMessage;
  }

  /** Why the file is not taken for a shard. */
  strayReason(): string {
    const { readError, size } = this.file;
    if (this.payload) return 'it is a repair payload, not a shard file';
    if (readError) return `it cannot be read: ${readError}`;
    return this.textMode ?? (size === 0 ? 'it is empty' : 'it has no valid shard header or trailer');
  }

  /** Reads the header and the trailer. If neither is at its end of the file, it searches for one. */
  async read(attempt: Attempt): Promise<void> {
    const { file, found } = this;
    const { size } = file;
    let front = await file.read(attempt, 0, file.inMemory ? USUAL_LABEL_BYTES : SAFE_LABEL_BYTES);
    if (front.length === 0) front = await file.read(attempt, 0, LABEL_FRONT);
    const headerSize = sizeFromFront(front);
    if (headerSize) {
      const bytes =
        headerSize <= front.length ? slice(front, 0, headerSize) : await file.read(attempt, 0, headerSize);
      found.header = this.parse('header', bytes, headerSize);
    }
    this.magicAtStart = headerSize !== undefined;
    if (!headerSize) this.textModeMessage = textModeOfMagic(front);
    // The bytes after the header may be part of a secret's share.
    front.fill(0);
    const back = await file.read(attempt, size - (found.header?.end ?? LABEL_BACK), size);
    const trailerSize = sizeFromBack(back);
    if (trailerSize) {
      const bytes = trailerSize === back.length ? back : await file.read(attempt, size - trailerSize, size);
      found.trailer = this.parse('trailer', bytes, size);
      bytes.fill(0);
    }
    // The end of a file that was cut short may be part of a secret's share too.
    back.fill(0);
    if (!found.header && !found.trailer && !this.payload) {
      await this.search(attempt, !file.health.remote && hasShardExtension(file.name) ? 'far' : 'near');
    }
    // A copy in text mode would have changed the trailer's magic bytes as well.
    if (found.trailer && !headerSize) this.textModeMessage = undefined;
    this.bothEndsRead = true;
  }

  /** Looks inside the file for the trailer, and failing that for the header, in case other bytes surround the shard. */
  async search(attempt: Attempt, distance: keyof typeof SEARCH_BYTES): Promise<void> {
    await this.searchFor(attempt, 'trailer', distance);
    if (!this.found.trailer) await this.searchFor(attempt, 'header', distance);
  }

  /** Looks for one label from its own end of the file. The windows overlap, so that no label is cut in two. */
  async searchFor(attempt: Attempt, kind: End, distance: keyof typeof SEARCH_BYTES): Promise<void> {
    const { file, found } = this;
    const reach = SEARCH_BYTES[distance];
    const window = Math.min(reach, WINDOW_BYTES);
    for (let done = 0; !found[kind]; done += window - MAX_LABEL_BYTES) {
      const start = kind === 'header' ? done : file.size - done - window;
      const bytes = await file.read(attempt, start, start + window);
      found[kind] = this.labelIn(kind, bytes, Math.max(0, start));
      if (this.magicAtStart && !found.header && !found[kind]) this.textModeMessage ??= textModeOfLines(bytes);
      bytes.fill(0);
      if (bytes.length === 0 || done + window >= Math.min(reach, file.size)) return;
    }
  }

  /** Drops the labels that do not belong to the set which the other files agree on. */
  keepOnly(belongs: (label: FoundLabel) => boolean): void {
    for (const kind of ['header', 'trailer'] as const) {
      const label = this.found[kind];
      if (label && !belongs(label)) this.found[kind] = undefined;
    }
  }

  /** Takes the result of a check for text mode that needed the set's layout. */
  noteTextMode(message: string | undefined): void {
    this.textModeMessage = message ?? this.textModeMessage;
  }

  private parse(kind: End, bytes: Uint8Array, end: number): FoundLabel | undefined {
    const label = parseLabel(bytes, this.file.title, this.engine);
    this.payload ||= label?.kind === 'payload';
    if (label?.kind !== kind) return undefined;
    const { set, index, pieceSize, byteLength, text } = label;
    return { kind, set, index, pieceSize, byteLength, text, end };
  }

  /** The first header, or the last trailer, in some bytes that start at offset `start` of the file. */
  private labelIn(kind: End, bytes: Uint8Array, start: number): FoundLabel | undefined {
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
        const label = parseLabel(bytes.subarray(at, at + size), this.file.title, this.engine);
        if (label?.kind === kind) return { ...label, end: start + at + size };
      } catch {
        // A label of a later format version inside a file, such as an archive, is just part of its contents.
      }
    }
    return undefined;
  }
}
