import { totalLength } from '../../bytes.js';
import {
  LABEL_BACK,
  LABEL_FRONT,
  type Label,
  MAX_LABEL_BYTES,
  parseLabel,
  sizeFromBack,
  sizeFromFront,
} from '../../format/label.js';
import type { Place } from '../../format/layout.js';
import { checkSource, nameOf, type Source } from '../../io/sources.js';
import { messageOf } from '../../validate.js';
import type { Damage } from '../reports.js';

/** One read of this much gets the label of any code but one with a matrix of its own. */
const USUAL_LABEL_BYTES = 160;
/** How far from the end a trailer is looked for, and how many likely starts are tried. */
const SEARCH_BYTES = 2 * MAX_LABEL_BYTES;
const SEARCH_ATTEMPTS = 8;
const MAX_DAMAGE_ENTRIES = 100;
/** A dying disk or a dead host can take many seconds to fail each read. */
export const MAX_FAILURES_IN_A_ROW = 8;

export interface FoundLabel extends Label {
  /** Where it ends in the source. */
  readonly end: number;
}

/** One of the sources given: the labels at its ends, and the damage seen so far. */
export class SourceFile {
  readonly position: number;
  readonly name: string | undefined;
  /** What messages call it. */
  readonly title: string;
  readonly size: number;
  header: FoundLabel | undefined;
  trailer: FoundLabel | undefined;
  /** It has lost or gained bytes between its labels, so counted from either, some stripes must fail. */
  spliced = false;
  bytesRead = 0;
  /** The latest failure to read it. */
  readError: string | undefined;
  private failuresInARow = 0;
  private isPayload = false;
  private readonly source: Source;
  private readonly seen: (Damage & { stripes?: [first: number, last: number] })[] = [];

  constructor(argument: string, value: unknown, position: number) {
    this.source = checkSource(argument, value);
    this.position = position;
    this.name = nameOf(value);
    this.title = this.name ?? argument;
    this.size = this.source.size;
  }

  get damaged(): boolean {
    return this.seen.length > 0;
  }

  /** Whether so many reads have failed that it should be asked only as a last resort. */
  get failing(): boolean {
    return this.failuresInARow >= MAX_FAILURES_IN_A_ROW;
  }

  /** Whether the read worked. */
  async readInto(offset: number, targets: readonly Uint8Array[]): Promise<boolean> {
    try {
      await this.source.readInto(offset, targets);
    } catch (error) {
      this.readError = messageOf(error);
      this.failuresInARow++;
      return false;
    }
    this.failuresInARow = 0;
    this.bytesRead += totalLength(targets);
    return true;
  }

  /** As much of the range as lies in the file; nothing if it cannot be read. */
  async read(start: number, end: number): Promise<Uint8Array> {
    const from = Math.max(0, start);
    const bytes = new Uint8Array(Math.max(0, Math.min(end, this.size) - from));
    return bytes.length > 0 && (await this.readInto(from, [bytes])) ? bytes : new Uint8Array(0);
  }

  async findLabels(): Promise<void> {
    const { size } = this;
    let front = await this.read(0, USUAL_LABEL_BYTES);
    if (front.length === 0) front = await this.read(0, LABEL_FRONT);
    const headerSize = sizeFromFront(front);
    if (headerSize) {
      const bytes =
        headerSize <= front.length ? front.subarray(0, headerSize) : await this.read(0, headerSize);
      this.header = this.parse('header', bytes, headerSize);
    }
    // What follows the header may be a share of a secret.
    front.fill(0);
    const back = await this.read(size - (this.header?.end ?? LABEL_BACK), size);
    const trailerSize = sizeFromBack(back);
    if (trailerSize) {
      const bytes = trailerSize === back.length ? back : await this.read(size - trailerSize, size);
      this.trailer = this.parse('trailer', bytes, size);
    }
    if (!this.header && !this.trailer && !this.isPayload) await this.searchForTrailer();
  }

  /** Why it is taken for no shard. */
  strayReason(): string {
    if (this.isPayload) return 'it is a repair payload, not a shard file';
    if (this.readError) return `it cannot be read: ${this.readError}`;
    return this.size === 0 ? 'it is empty' : 'it has no valid shard header or trailer';
  }

  note(kind: Damage['kind'], offset: number, length: number, message: string): void {
    if (this.seen.length < MAX_DAMAGE_ENTRIES) this.seen.push({ kind, offset, length, message });
  }

  /** Notes a bad block, which lies `shift` bytes from its proper place. */
  noteStripe(kind: Damage['kind'], { number, offset, end }: Place, shift: number, message: string): void {
    const start = offset + shift;
    const near = this.seen.find(
      (seen) =>
        seen.message === message &&
        seen.stripes &&
        number >= seen.stripes[0] - 1 &&
        number <= seen.stripes[1] + 1,
    );
    if (near?.stripes) {
      near.stripes = [Math.min(near.stripes[0], number), Math.max(near.stripes[1], number)];
      const nearEnd = Math.max(near.offset + near.length, end + shift);
      near.offset = Math.min(near.offset, start);
      near.length = nearEnd - near.offset;
    } else if (this.seen.length < MAX_DAMAGE_ENTRIES) {
      this.seen.push({ kind, offset: start, length: end - offset, message, stripes: [number, number] });
    }
  }

  damage(): Damage[] {
    return this.seen
      .map(({ stripes, ...damage }) => {
        if (!stripes) return damage;
        const [first, last] = stripes;
        const where = first === last ? `stripe ${first}` : `stripes ${first} to ${last}`;
        return { ...damage, message: `${damage.message} in ${where}` };
      })
      .sort((a, b) => a.offset - b.offset);
  }

  private parse(kind: Label['kind'], bytes: Uint8Array, end: number): FoundLabel | undefined {
    const label = parseLabel(bytes, this.title);
    this.isPayload ||= label?.kind === 'payload';
    return label?.kind === kind ? { ...label, end } : undefined;
  }

  /** For a file that has lost its header and has had bytes appended. */
  private async searchForTrailer(): Promise<void> {
    const bytes = await this.read(this.size - SEARCH_BYTES, this.size);
    for (let at = bytes.length - 1, attempts = 0; at >= 0 && attempts < SEARCH_ATTEMPTS; at--) {
      const size = sizeFromFront(bytes, at);
      if (!size) continue;
      attempts++;
      try {
        const label = parseLabel(bytes.subarray(at, at + size), this.title);
        if (label?.kind !== 'trailer') continue;
        this.trailer = { ...label, end: this.size - bytes.length + at + size };
        break;
      } catch {
        // A label of a later version in the middle of a file, such as an archive, is only its contents.
      }
    }
    bytes.fill(0);
  }
}
