import type { ShardError } from '../../errors.js';
import type { Layout, Place } from '../../format/layout.js';
import type { Attempt } from '../../io/attempt.js';
import { ascending, range, sum } from '../../lists.js';
import type { SetReport } from '../reports.js';
import type { Errand } from './errands.js';
import { findLabels } from './find-labels.js';
import { findingsOf, reportOn, type SetFiles } from './findings.js';
import { fits } from './identify.js';
import { lostStripe } from './lost-stripe.js';
import { noticeTextMode, recognise } from './probes.js';
import { fewestShards } from './requests.js';
import type { ScanRecord } from './scan-record.js';
import { ShardCopy } from './shard-copy.js';
import { PROMPT, type SourceFile } from './source-file.js';

const MAX_LENGTH_PER_BYTE = 256;

/** The files of one encoding, sorted by the shard they hold. A file that is slow to answer may join late. */
export class ShardSet implements SetFiles {
  readonly layout: Layout;
  /** Of the data. */
  readonly length: number;
  readonly files: readonly SourceFile[];
  readonly copies: readonly ShardCopy[][];
  /** Whether the true length is unknown, so that `length` is only as far as the files reach. */
  readonly endLost: boolean;
  /** The stripes in which some blocks passed their checksums, and proved wrong all the same. */
  readonly doubted = new Set<number>();
  /** For a secret: by stripe, the one shard whose block did so. */
  readonly inconsistent = new Map<number, number>();
  readonly indexOf = new Map<SourceFile, number | undefined>();
  /** How often a search has changed where some file is read. */
  slipsFound = 0;
  /** Once it has been scanned. */
  scanned: ScanRecord | undefined;
  private readonly last: Place;
  private copyCount = 0;

  constructor(layout: Layout, byteLength: number, files: readonly SourceFile[], endLost = false) {
    this.endLost = endLost;
    this.layout = layout;
    this.length = byteLength;
    this.files = files;
    this.copies = range(0, layout.compiled.code.n).map(() => []);
    this.last = layout.place(layout.lastStripe(byteLength), byteLength);
  }

  /** A file is read from its header, and perhaps from its trailer too. */
  get mostCopies(): number {
    return 2 * this.files.length;
  }

  get bytesRead(): number {
    return sum(this.files.map((file) => file.bytesRead));
  }

  /** Whether every file has answered promptly, and none has shown damage. */
  get untroubled(): boolean {
    return this.files.every((file) => file.standing === PROMPT && !file.damaged);
  }

  /** Whether reading some shard takes requests. */
  get remote(): boolean {
    return this.files.some((file) => file.remote);
  }

  /** Whether several files hold one shard. */
  get hasDuplicates(): boolean {
    return this.copies.some((copies) => copies.some(({ file }) => file !== copies[0].file));
  }

  absent(): SourceFile[] {
    return this.files.filter((file) => !this.indexOf.has(file));
  }

  admission(file: SourceFile): Errand {
    return { file, run: (attempt) => this.admit(attempt, file) };
  }

  /** Finds out which shard a file holds, and what is wrong with its ends. */
  async admit(attempt: Attempt, file: SourceFile): Promise<void> {
    const { layout, length } = this;
    if (!file.heard) await findLabels(attempt, file);
    const identity = { layout, byteLength: length };
    if (file.header && !fits(identity, file.header)) file.header = undefined;
    if (file.trailer && !fits(identity, file.trailer)) file.trailer = undefined;
    const { header, trailer } = file;
    const fileSize = this.last.end + layout.labelSize;
    let index = (header ?? trailer)?.index;
    if (index === undefined && file.size === fileSize) index = await recognise(attempt, layout, length, file);
    // Two reads of an open set may both have called for it.
    if (this.indexOf.has(file)) return;
    this.indexOf.set(file, index);
    if (index === undefined) return;

    const shift = trailer ? trailer.end - fileSize : 0;
    const start = header ? header.end - layout.labelSize : shift;
    file.wrapped = start > 0 && file.size > fileSize + start && !file.name?.endsWith('.shard');
    const copy = this.add(file, index, start);
    // Where bytes were lost or gained in the middle, the rest is found by counting back from the trailer.
    file.spliced = shift !== start && trailer?.index === index;
    if (file.spliced) this.add(file, index, shift);
    if (file.size > fileSize) await noticeTextMode(attempt, layout, file, index, length);
    await copy.checkEnds(attempt);
  }

  /** Notes a block that is wrong although it passes its checksums. */
  noteMisleading(place: Place, index: number): void {
    this.doubted.add(place.number);
    for (const copy of this.copies[index]) copy.noteInconsistent(place);
  }

  forgetSlips(): void {
    for (const copy of this.copies.flat()) copy.forgetSlips();
  }

  /** Those of the `usable` shards to decode from. Of remote ones, as few as may be. */
  toDecodeFrom(usable: number[]): number[] {
    return this.remote ? fewestShards(this.layout.compiled.code, usable) : usable;
  }

  /** The shards of which some file reaches to this stripe. */
  holding(stripe: number): number[] {
    return range(0, this.copies.length).filter((index) =>
      this.copies[index].some((copy) => copy.holds(stripe)),
    );
  }

  /** The first stripe from `from` on that any file holds. */
  nextHeld(from: number): number | undefined {
    let next: number | undefined;
    for (const { first, end } of this.copies.flat()) {
      const stripe = Math.max(from, first);
      if (stripe < end) next = Math.min(stripe, next ?? stripe);
    }
    return next;
  }

  /** The first of these stripes that fewer than k shards reach to, as the files' sizes alone show. */
  firstShort(first = 0, end = this.last.number + 1): number | undefined {
    // Only where a file ends can there be fewer shards than in the stripe before.
    const stripes = new Set([first]);
    for (const copies of this.copies) for (const copy of copies) if (copy.end > first) stripes.add(copy.end);
    return ascending(stripes).find(
      (stripe) => stripe < end && this.holding(stripe).length < this.layout.compiled.code.k,
    );
  }

  /** The error for that stripe. */
  shortage(first?: number, end?: number): ShardError | undefined {
    const stripe = this.firstShort(first, end);
    return stripe === undefined ? undefined : lostStripe(this, stripe, this.holding(stripe));
  }

  /** Throws if there is such a stripe. So no length is believed without bytes. */
  requireEnough(first?: number, end?: number): void {
    const error = this.shortage(first, end);
    if (error) throw error;
  }

  /** What stands in for that where losses are accepted: zeros are not made up without end. */
  requirePlausible(): void {
    if (this.length > MAX_LENGTH_PER_BYTE * sum(this.files.map((file) => file.size))) this.requireEnough();
  }

  report(): SetReport {
    return {
      ...this.layout.info(this.length),
      sources: this.files.map((file) => reportOn(this, file)),
      ...findingsOf(this),
      bytesRead: this.bytesRead,
      ...(this.endLost && { endLost: true }),
    };
  }

  private add(file: SourceFile, index: number, shift: number): ShardCopy {
    const copy = new ShardCopy(this.copyCount++, this.layout, this.last, file, index, shift);
    this.copies[index].push(copy);
    return copy;
  }
}
