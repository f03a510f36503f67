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

/** One way to read a shard from one file: a file has one, or two if it is `spliced`. */
export interface ShardCopy extends Position {
  /** Numbers the copies of a set from 0. */
  readonly id: number;
  /** The stripes that lie wholly in the file: from `first`, up to but not including `end`. */
  readonly first: number;
  readonly end: number;
  holds(stripe: number): boolean;
  /** Whether a stripe's block would lie wholly in the file if it were shifted by some other amount. */
  fitsInFile(stripe: number, shift: number): boolean;
}

/** `last` is the set's last stripe. */
export function shardCopy(id: number, layout: Layout, last: StripeExtent, position: Position): ShardCopy {
  const { file, shift } = position;
  const firstWhole = Math.max(0, layout.stripesBefore(-shift - 1) + 1);
  const first = last.offset + shift >= 0 ? Math.min(firstWhole, last.number) : last.number + 1;
  const full = Math.min(last.number, layout.stripesBefore(file.size - shift));
  const end = last.end + shift <= file.size ? last.number + 1 : Math.max(0, full);
  return {
    id,
    first,
    end,
    holds: (stripe) => stripe >= first && stripe < end,
    fitsInFile(stripe, otherShift) {
      const extent = layout.extent(stripe, last.dataEnd);
      return extent.offset + otherShift >= 0 && extent.end + otherShift <= file.size;
    },
    ...position,
  };
}
