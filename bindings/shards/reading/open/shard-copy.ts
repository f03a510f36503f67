import type { Layout, StripeExtent } from '../../../format/layout.js';
import type { SourceFile } from '../fetch/source-file.js';

/** What a file's labels say about where its shard lies in it. */
export interface Position {
  readonly file: SourceFile;
  readonly index: number;
  /** How far the shard lies from the start of the file. It is negative if the file has lost its first bytes. */
  readonly shift: number;
  /** The shift that counting back from the trailer gives, if the file has a trailer. */
  readonly trailerShift: number | undefined;
  /** Whether the file has lost or gained bytes between its labels. It then has two copies, one counted from each. */
  readonly spliced: boolean;
  /** Whether the file has both labels, the right distance apart, and so shows no sign of an offset shift. */
  readonly balanced: boolean;
  /** Whether the file has other bytes before and after its shard, and is not named as a shard file. */
  readonly mayBeArchive: boolean;
}

/** One way to read a shard from one file: a file has one, or two if it is `spliced`. It is immutable. */
export class ShardCopy implements Position {
  /** Numbers the copies of a set from 0. */
  readonly id: number;
  readonly file: SourceFile;
  readonly index: number;
  readonly shift: number;
  readonly trailerShift: number | undefined;
  readonly spliced: boolean;
  readonly balanced: boolean;
  readonly mayBeArchive: boolean;
  /** The stripes that lie wholly in the file: from `first`, up to but not including `end`. */
  readonly first: number;
  readonly end: number;
  private readonly layout: Layout;
  private readonly length: number;

  /** `last` is the set's last stripe. */
  constructor(id: number, layout: Layout, last: StripeExtent, position: Position) {
    const { file, shift } = position;
    this.id = id;
    this.layout = layout;
    this.length = last.dataEnd;
    this.file = file;
    this.index = position.index;
    this.shift = shift;
    this.trailerShift = position.trailerShift;
    this.spliced = position.spliced;
    this.balanced = position.balanced;
    this.mayBeArchive = position.mayBeArchive;
    const first = Math.max(0, layout.stripesBefore(-shift - 1) + 1);
    this.first = last.offset + shift >= 0 ? Math.min(first, last.number) : last.number + 1;
    const full = Math.min(last.number, layout.stripesBefore(file.size - shift));
    this.end = last.end + shift <= file.size ? last.number + 1 : Math.max(0, full);
  }

  holds(stripe: number): boolean {
    return stripe >= this.first && stripe < this.end;
  }

  /** Whether a stripe's block would lie wholly in the file if it were shifted by some other amount. */
  fitsInFile(stripe: number, shift: number): boolean {
    const { offset, end } = this.layout.extent(stripe, this.length);
    return offset + shift >= 0 && end + shift <= this.file.size;
  }
}
