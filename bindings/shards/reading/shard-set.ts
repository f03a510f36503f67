import type { ShardError } from '../../errors.js';
import { mayBeArchive } from '../../format/file-names.js';
import type { Layout, StripeExtent } from '../../format/layout.js';
import type { Attempt } from '../../io/attempt.js';
import { ascending, range, sum } from '../../lists.js';
import type { SetReport } from '../reports.js';
import { DamageLedger } from './damage-ledger.js';
import { PROMPT } from './fetch/health.js';
import type { ReadTask } from './fetch/hedged-reads.js';
import { fewestShards } from './fetch/requests.js';
import type { SourceFile } from './fetch/source-file.js';
import { OffsetShifts } from './offset-shifts.js';
import { checkEnds } from './open/check-ends.js';
import type { FileLabels, FoundLabel } from './open/file-labels.js';
import { fits } from './open/identify.js';
import { detectTextMode, recognise } from './open/probes.js';
import { type Position, ShardCopy } from './open/shard-copy.js';
import { lostStripe } from './read-errors.js';
import { type Reachability, reportOnFiles, type SetFiles } from './set-report.js';

/** Partial recovery writes zeros for what is lost. A length of more than this per byte of the files is refused. */
const MAX_LENGTH_PER_BYTE = 256;

/** The files of one set, sorted by the shard that they hold. A file that is slow to answer may be admitted late. */
export class ShardSet implements SetFiles {
  readonly layout: Layout;
  /** The length of the data. */
  readonly length: number;
  /** Whether the true length is unknown, so that `length` goes only as far as the files do. */
  readonly endLost: boolean;
  /** The last stripe. */
  readonly last: StripeExtent;
  readonly files: readonly SourceFile[];
  readonly labels: ReadonlyMap<SourceFile, FileLabels>;
  readonly ledger = new DamageLedger();
  /** The offset shifts that decoding and scanning have found. */
  readonly shifts = new OffsetShifts();
  private readonly copiesByShard: ShardCopy[][];
  private readonly admitted = new Map<SourceFile, ShardCopy | undefined>();
  private copyCount = 0;

  constructor(layout: Layout, byteLength: number, labels: readonly FileLabels[], endLost = false) {
    this.layout = layout;
    this.length = byteLength;
    this.endLost = endLost;
    this.last = layout.lastExtent(byteLength);
    this.files = labels.map(({ file }) => file);
    this.labels = new Map(labels.map((ofFile) => [ofFile.file, ofFile]));
    this.copiesByShard = range(0, layout.compiled.code.n).map(() => []);
  }

  get copies(): readonly (readonly ShardCopy[])[] {
    return this.copiesByShard;
  }

  get copyIn(): ReadonlyMap<SourceFile, ShardCopy | undefined> {
    return this.admitted;
  }

  /** A file gives at most two copies: one counted from its header, and one from its trailer. */
  get mostCopies(): number {
    return 2 * this.files.length;
  }

  get bytesRead(): number {
    return sum(this.files.map((file) => file.bytesRead));
  }

  /** Whether every file has answered promptly. */
  get allPrompt(): boolean {
    return this.files.every((file) => file.health.level === PROMPT);
  }

  /** Whether every file has answered promptly, and none has shown damage. */
  get healthy(): boolean {
    return this.allPrompt && !this.files.some((file) => this.ledger.isDamaged(file));
  }

  /** Whether reading some shard takes requests over a network. */
  get remote(): boolean {
    return this.files.some((file) => file.health.remote);
  }

  /** Whether several files hold the same shard. */
  get hasDuplicates(): boolean {
    return this.copies.some((copies) => copies.some(({ file }) => file !== copies[0].file));
  }

  unidentified(): SourceFile[] {
    return this.files.filter((file) => !this.admitted.has(file));
  }

  /** The task that finds out which shard a file holds, and what is wrong with its ends. */
  admission(file: SourceFile): ReadTask {
    return { file, run: (attempt) => this.admit(attempt, this.labels.get(file) as FileLabels) };
  }

  /** Those of the `usable` shards to decode from. If they are remote, that is as few as possible. */
  toDecodeFrom(usable: number[]): number[] {
    return this.remote ? fewestShards(this.layout.compiled.code, usable) : usable;
  }

  /** The shards of which some file is long enough to hold this stripe. */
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

  /** The first stripe from `first` up to `end` that fewer than k shards hold, going by the files' sizes alone. */
  firstShortStripe(first = 0, end = this.last.number + 1): number | undefined {
    // A stripe can have fewer shards than the one before it only where some file ends.
    const stripes = new Set([first]);
    for (const copies of this.copies) for (const copy of copies) if (copy.end > first) stripes.add(copy.end);
    return ascending(stripes).find(
      (stripe) => stripe < end && this.holding(stripe).length < this.layout.compiled.code.k,
    );
  }

  /** The error for the first stripe that fewer than k shards hold, if there is one. */
  shortage(first?: number, end?: number): ShardError | undefined {
    const stripe = this.firstShortStripe(first, end);
    return stripe === undefined ? undefined : lostStripe(this, stripe, this.holding(stripe));
  }

  /** Throws if fewer than k shards hold some stripe. So a label cannot claim a length that no bytes back. */
  requireEnough(first?: number, end?: number): void {
    const error = this.shortage(first, end);
    if (error) throw error;
  }

  /** The weaker check of partial recovery. It keeps a forged length from making it write zeros without end. */
  requirePlausibleLength(): void {
    if (this.length > MAX_LENGTH_PER_BYTE * sum(this.files.map((file) => file.size))) this.requireEnough();
  }

  report(reachability?: Reachability): SetReport {
    return {
      ...this.layout.info(this.length),
      ...reportOnFiles(this, reachability),
      bytesRead: this.bytesRead,
      ...(this.endLost && { endLost: true }),
    };
  }

  private async admit(attempt: Attempt, labels: FileLabels): Promise<void> {
    const { layout, length } = this;
    const { file } = labels;
    if (!labels.labelsRead) await labels.read(attempt);
    labels.keepOnly((label) => fits({ layout, byteLength: length }, label));
    if (Boolean(labels.header) !== Boolean(labels.trailer)) await this.seekOtherLabel(attempt, labels);
    const { header, trailer } = labels;
    const properSize = this.last.end + layout.labelSize;
    let index = (header ?? trailer)?.index;
    if (index === undefined && file.size === properSize)
      index = await recognise(attempt, layout, length, file);
    // Two concurrent reads of an open set may both have started to admit this file.
    if (this.admitted.has(file)) return;
    if (index === undefined) return void this.admitted.set(file, undefined);

    const trailerShift = trailer && trailer.end - properSize;
    const shift = header ? header.end - layout.labelSize : (trailerShift ?? 0);
    const spliced = trailer?.index === index && trailerShift !== shift;
    const balanced = header !== undefined && trailer !== undefined && !spliced;
    const isEmbedded = shift > 0 && mayBeArchive(file, properSize + shift);
    const position = { file, index, shift, trailerShift, spliced, balanced, mayBeArchive: isEmbedded };
    const copy = this.addCopy(position);
    this.admitted.set(file, copy);
    // Where bytes were lost or gained in the middle, the later stripes are found by counting back from the trailer.
    if (spliced) this.addCopy({ ...position, shift: trailerShift as number });
    if (file.size > properSize)
      labels.noteTextMode(await detectTextMode(attempt, layout, labels, index, length));
    await checkEnds(attempt, this, labels, copy);
  }

  /**
   * A file that has one label and is too short seems to have lost its other end. But it may have lost bytes in the
   * middle, and have other bytes beyond that end. Then its other label lies a little way inside it.
   */
  private async seekOtherLabel(attempt: Attempt, labels: FileLabels): Promise<void> {
    const { layout, length } = this;
    const { file, header, trailer } = labels;
    const known = (header ?? trailer) as FoundLabel;
    const room = header ? file.size - header.end : known.end - layout.labelSize;
    // Searching would fetch part of a remote share. A repair by helpers promises that no share leaves its host.
    if (room >= this.last.end || (layout.compiled.code.secrecy && file.health.remote)) return;
    await labels.searchFor(attempt, header ? 'trailer' : 'header', 'near');
    labels.keepOnly((label) => fits({ layout, byteLength: length }, label) && label.index === known.index);
  }

  private addCopy(position: Position): ShardCopy {
    const copy = new ShardCopy(this.copyCount++, this.layout, this.last, position);
    const copies = this.copiesByShard[position.index];
    copies.push(copy);
    // Files that have a label are read first, and then in the caller's order, whichever was admitted first.
    const lacksLabels = ({ file }: ShardCopy): number => {
      const { header, trailer } = this.labels.get(file) as FileLabels;
      return Number(!header && !trailer);
    };
    if (copies.length > 1)
      copies.sort((a, b) => lacksLabels(a) - lacksLabels(b) || a.file.position - b.file.position);
    return copy;
  }
}
