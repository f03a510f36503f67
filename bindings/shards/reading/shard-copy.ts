import { sameBytes, slice } from '../../bytes.js';
import { type Checked, passingUnits } from '../../format/checksums.js';
import { CHECKSUM_BYTES, type Layout, type Place } from '../../format/layout.js';
import type { Attempt } from '../../io/attempt.js';
import { runs, without } from '../../lists.js';
import { FAILING, type FoundLabel, MAX_FAILURES_IN_A_ROW, type SourceFile } from './source-file.js';

/** Some units of one block, and where to put them. */
export interface Request extends Checked {
  readonly place: Place;
  /** Rising, and at least one. */
  readonly units: readonly number[];
  /** Those that were read and passed their checksums, once the request is answered. */
  good: readonly number[] | undefined;
  /** Those that were read and failed, if any. */
  bad: readonly number[] | undefined;
}

/** An unbroken stretch of a file, and where its bytes go. */
interface Stretch {
  readonly offset: number;
  end: number;
  readonly targets: Uint8Array[];
}

/** The fewest reads that answer some requests. */
function stretchesOf(copy: ShardCopy, requests: readonly Request[]): Stretch[] {
  const stretches: Stretch[] = [];
  const add = (offset: number, bytes: Uint8Array, from: number, to: number): void => {
    const last = stretches[stretches.length - 1] as Stretch | undefined;
    const target = slice(bytes, from, to);
    if (last?.end === offset + from) {
      last.targets.push(target);
      last.end = offset + to;
    } else stretches.push({ offset: offset + from, end: offset + to, targets: [target] });
  };
  for (const { place, block, checksums, units } of requests) {
    const shift = copy.shiftAt(place.number);
    if (units.length === place.units) add(place.offset + shift, block, 0, block.length);
    else {
      for (const { start, count } of runs(units)) {
        add(place.offset + shift, block, start * place.unitSize, (start + count) * place.unitSize);
      }
    }
    // The checksums between wanted ones come too: a read for each would cost more than they do.
    add(
      place.checksums + shift,
      checksums,
      units[0] * CHECKSUM_BYTES,
      (units[units.length - 1] + 1) * CHECKSUM_BYTES,
    );
  }
  return stretches;
}

function describeSlip(change: number): [kind: 'truncated' | 'extra-bytes', what: string] {
  return change < 0
    ? ['truncated', `${-change} bytes are missing`]
    : ['extra-bytes', `there are ${change} extra bytes`];
}

/** A shard as one file holds it, `shift` bytes from where it should be. */
export class ShardCopy {
  /** Numbers the copies of a set from 0. */
  readonly id: number;
  readonly file: SourceFile;
  readonly index: number;
  /** The stripes that lie wholly in the file: from `first`, up to but not including `end`. */
  readonly first: number;
  readonly end: number;
  private readonly layout: Layout;
  private readonly last: Place;
  private readonly shift: number;
  /** Other shifts that a search has found, each from some stripe on. Rising. */
  private readonly slips: { from: number; shift: number }[] = [];

  /** `last` is the place of the set's last stripe. */
  constructor(id: number, layout: Layout, last: Place, file: SourceFile, index: number, shift: number) {
    this.id = id;
    this.layout = layout;
    this.last = last;
    this.file = file;
    this.index = index;
    this.shift = shift;
    const first = Math.max(0, layout.stripesBefore(-shift - 1) + 1);
    this.first = last.offset + shift >= 0 ? Math.min(first, last.number) : last.number + 1;
    const full = Math.min(last.number, layout.stripesBefore(file.size - shift));
    this.end = last.end + shift <= file.size ? last.number + 1 : Math.max(0, full);
  }

  holds(stripe: number): boolean {
    return stripe >= this.first && stripe < this.end;
  }

  /** Whether stripes were found elsewhere than its labels put them. */
  get slipped(): boolean {
    return this.slips.length > 0;
  }

  /** How far a stripe lies from its proper place, as far as is known. */
  shiftAt(stripe: number): number {
    if (!this.slipped) return this.shift;
    const { shift } = this.slips[this.slipsUpTo(stripe) - 1] ?? this;
    const { offset, end } = this.layout.place(stripe, this.last.dataEnd);
    return offset + shift >= 0 && end + shift <= this.file.size ? shift : this.shift;
  }

  /** The shifts that are known on either side of a stripe, likeliest first. */
  shiftsAround(stripe: number): number[] {
    const { layout, last, file, slips } = this;
    const at = this.slipsUpTo(stripe);
    const ofTrailer = file.trailer ? [file.trailer.end - last.end - layout.labelSize] : [];
    const before = [stripe, Math.max(0, stripe - 1)].map((number) => this.shiftAt(number));
    return [...new Set([...before, ...(at < slips.length ? [slips[at].shift] : ofTrailer)])];
  }

  /** Reads stripes from `first` on with the shift at which the stripe `found` turned up. Says if that is news. */
  noteShift(first: Place, found: Place, shift: number): boolean {
    const change = shift - this.shiftAt(first.number);
    if (change === 0) return false;
    const at = this.slipsUpTo(first.number);
    this.slips.splice(at, 0, { from: first.number, shift });
    if (this.file.spliced) return true;
    const [kind, what] = describeSlip(change);
    this.file.damage.note(
      kind,
      Math.max(0, found.offset + shift),
      0,
      `${what} before stripe ${found.number}`,
    );
    return true;
  }

  forgetSlips(): void {
    this.slips.length = 0;
  }

  private slipsUpTo(stripe: number): number {
    let count = this.slips.length;
    while (count > 0 && this.slips[count - 1].from > stripe) count--;
    return count;
  }

  /** Notes what is wrong with the file outside its stripes. */
  async checkEnds(attempt: Attempt): Promise<void> {
    const { layout, last, file, index, shift } = this;
    const byteLength = last.dataEnd;
    const { size, header, trailer } = file;
    const end = last.end + layout.labelSize + shift;
    const compare = async (what: string, at: number, bytes: Uint8Array): Promise<void> => {
      if (at < 0 || at + bytes.length > size) return;
      const found = await file.read(attempt, at, at + bytes.length);
      if (found.length === 0)
        file.damage.note('unreadable', at, bytes.length, `the ${what} cannot be read (${file.readError})`);
      else if (!sameBytes(found, bytes))
        file.damage.note('trailer', at, bytes.length, `the ${what} is damaged`);
      // Where bytes have slipped, these may be of a share.
      found.fill(0);
    };

    if (file.textMode) file.damage.note('header', 0, size, file.textMode);
    if (file.spliced) {
      const [kind, what] = describeSlip((trailer as FoundLabel).end - end);
      const inner = Math.max(0, size - 2 * layout.labelSize);
      file.damage.note(kind, layout.labelSize, inner, `${what} between its header and trailer`);
      return;
    }
    if (shift < 0) file.damage.note('truncated', 0, 0, `the first ${-shift} bytes are missing`);
    else if (shift > 0)
      file.damage.note('extra-bytes', 0, shift, `${shift} extra bytes come before the shard`);
    else if (!header) file.damage.note('header', 0, layout.labelSize, 'the header is damaged');
    if (size < end)
      file.damage.note('truncated', size, end - size, `it is cut off, ${end - size} bytes short`);
    if (size > end) file.damage.note('extra-bytes', end, size - end, `it is ${size - end} bytes too long`);

    const markAt = layout.boundary(last.number) + shift;
    await compare('end mark', markAt, layout.endMark(index, byteLength));
    if (trailer?.end === end && trailer.index === index) return;
    await compare('trailer', end - layout.labelSize, layout.label('trailer', index, byteLength));
  }

  /** Answers requests for stripes that it holds, in order, until the file turns out to keep failing. */
  async read(attempt: Attempt, requests: readonly Request[]): Promise<void> {
    if (await this.tryRead(attempt, requests)) return;
    // After a failure each stripe is tried alone, and then each unit, so that a bad sector costs only its own.
    for (const request of requests) {
      if (requests.length === 1 || !(await this.tryRead(attempt, [request])))
        await this.readUnits(attempt, request);
      if (this.file.standing === FAILING) break;
    }
  }

  /** Notes a block whose checksums pass although its contents are wrong. */
  noteInconsistent(place: Place): void {
    this.file.damage.noteStripe('checksum', place, this.shift, 'it disagrees with the other shards');
  }

  private async readUnits(attempt: Attempt, request: Request): Promise<void> {
    const { file } = this;
    file.damage.noteStripe('unreadable', request.place, this.shift, `reading fails (${file.readError})`);
    const good: number[] = [];
    const bad: number[] = [];
    let failures = 0;
    for (const unit of request.units.length > 1 ? request.units : []) {
      const single: Request = { ...request, units: [unit] };
      failures = (await this.tryRead(attempt, [single])) ? 0 : failures + 1;
      good.push(...(single.good ?? []));
      bad.push(...(single.bad ?? []));
      if (failures === MAX_FAILURES_IN_A_ROW) break;
    }
    request.good = good;
    request.bad = bad;
  }

  /** Answers all the requests, or none if any part cannot be read. Says which. */
  private async tryRead(attempt: Attempt, requests: readonly Request[]): Promise<boolean> {
    for (const { offset, targets } of stretchesOf(this, requests)) {
      if (!(await this.file.readInto(attempt, offset, targets))) return false;
    }
    this.check(requests);
    return true;
  }

  private check(requests: readonly Request[]): void {
    const { layout, file, index } = this;
    for (const request of requests) {
      const { place, units } = request;
      request.good = passingUnits(layout, place, index, request, units);
      if (request.good.length === units.length) continue;
      request.bad = without(units, request.good);
      if (!file.spliced)
        file.damage.noteStripe('checksum', place, this.shiftAt(place.number), 'checksum fails');
    }
  }
}
