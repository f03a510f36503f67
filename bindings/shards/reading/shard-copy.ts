import { sameBytes, slice, viewOf } from '../../bytes.js';
import { CHECKSUM_BYTES, checksumOf, type Layout, type Place } from '../../format/layout.js';
import { runs, sum } from '../../lists.js';
import { type FoundLabel, MAX_FAILURES_IN_A_ROW, type SourceFile } from './source-file.js';

/** Some units of one block, and where to put them. */
export interface Request {
  readonly place: Place;
  readonly block: Uint8Array;
  /** Rising, and at least one. */
  readonly units: readonly number[];
}

interface Segment {
  readonly offset: number;
  readonly target: Uint8Array;
}

/** A shard as one file holds it, `shift` bytes from where it should be. */
export class ShardCopy {
  readonly file: SourceFile;
  readonly index: number;
  /** The stripes that lie wholly in the file: from `first`, up to but not including `end`. */
  readonly first: number;
  readonly end: number;
  private readonly layout: Layout;
  private readonly byteLength: number;
  private readonly shift: number;

  constructor(layout: Layout, byteLength: number, file: SourceFile, index: number, shift: number) {
    this.layout = layout;
    this.byteLength = byteLength;
    this.file = file;
    this.index = index;
    this.shift = shift;
    const last = layout.place(layout.lastStripe(byteLength), byteLength);
    const first = Math.max(0, layout.stripesBefore(-shift - 1) + 1);
    this.first = last.offset + shift >= 0 ? Math.min(first, last.number) : last.number + 1;
    const full = Math.min(last.number, layout.stripesBefore(file.size - shift));
    this.end = last.end + shift <= file.size ? last.number + 1 : Math.max(0, full);
  }

  holds(stripe: number): boolean {
    return stripe >= this.first && stripe < this.end;
  }

  /** Notes what is wrong with the file outside its stripes. */
  async checkEnds(): Promise<void> {
    const { layout, byteLength, file, index, shift } = this;
    const { size, header, trailer } = file;
    const end = layout.fileSize(byteLength) + shift;
    const compare = async (what: string, at: number, bytes: Uint8Array): Promise<void> => {
      if (at < 0 || at + bytes.length > size) return;
      const found = await file.read(at, at + bytes.length);
      if (found.length === 0)
        file.note('unreadable', at, bytes.length, `the ${what} cannot be read (${file.readError})`);
      else if (!sameBytes(found, bytes)) file.note('trailer', at, bytes.length, `the ${what} is damaged`);
    };

    if (file.spliced) {
      const change = (trailer as FoundLabel).end - end;
      const what = change < 0 ? `${-change} bytes are missing` : `there are ${change} extra bytes`;
      const inner = Math.max(0, size - 2 * layout.labelSize);
      file.note(
        change < 0 ? 'truncated' : 'extra-bytes',
        layout.labelSize,
        inner,
        `${what} between its header and trailer`,
      );
      return;
    }
    if (shift < 0) file.note('truncated', 0, 0, `the first ${-shift} bytes are missing`);
    else if (shift > 0) file.note('extra-bytes', 0, shift, `${shift} extra bytes come before the shard`);
    else if (!header) file.note('header', 0, layout.labelSize, 'the header is damaged');
    if (size < end) file.note('truncated', size, end - size, `it is cut off, ${end - size} bytes short`);
    if (size > end) file.note('extra-bytes', end, size - end, `it is ${size - end} bytes too long`);

    const markAt = layout.boundary(layout.lastStripe(byteLength)) + shift;
    await compare('end mark', markAt, layout.endMark(index, byteLength));
    if (trailer?.end === end && trailer.index === index) return;
    await compare('trailer', end - layout.labelSize, layout.label('trailer', index, byteLength));
  }

  /**
   * Reads and checks units of stripes that it holds. Returns the good ones of each request. Unless told to
   * `insist`, it leaves a failing file alone, and answers only the requests before that.
   */
  async read(requests: readonly Request[], insist: boolean): Promise<number[][]> {
    const givesUp = (): boolean => this.file.failing && !insist;
    const good = givesUp() ? [] : await this.tryRead(requests);
    if (good) return good;
    // After a failure each stripe is tried alone, and then each unit, so that a bad sector costs only its own.
    const salvaged: number[][] = [];
    for (const request of requests) {
      const alone = requests.length > 1 ? await this.tryRead([request]) : undefined;
      salvaged.push(alone?.[0] ?? (await this.readUnits(request)));
      if (givesUp()) break;
    }
    return salvaged;
  }

  /** Notes a block whose checksums pass although its contents are wrong. */
  noteInconsistent(place: Place): void {
    this.file.noteStripe('checksum', place, this.shift, 'it disagrees with the other shards');
  }

  private async readUnits(request: Request): Promise<number[]> {
    const { file } = this;
    file.noteStripe('unreadable', request.place, this.shift, `reading fails (${file.readError})`);
    const good: number[] = [];
    let failures = 0;
    for (const unit of request.units.length > 1 ? request.units : []) {
      const read = await this.tryRead([{ ...request, units: [unit] }]);
      good.push(...(read?.[0] ?? []));
      failures = read ? 0 : failures + 1;
      if (failures === MAX_FAILURES_IN_A_ROW) break;
    }
    return good;
  }

  /** As `read`, but `undefined` if any part cannot be read. */
  private async tryRead(requests: readonly Request[]): Promise<number[][] | undefined> {
    const { layout, file, index, shift } = this;
    // The checksums between wanted ones come too: a read for each would cost more than they do.
    const spans = requests.map(({ units }) => (units[units.length - 1] - units[0] + 1) * CHECKSUM_BYTES);
    const checksums = new Uint8Array(sum(spans));
    const segments: Segment[] = [];
    let used = 0;
    for (const [at, { place, block, units }] of requests.entries()) {
      for (const { start, count } of runs(units)) {
        const from = start * place.unitSize;
        segments.push({
          offset: shift + place.offset + from,
          target: slice(block, from, from + count * place.unitSize),
        });
      }
      const offset = shift + place.checksums + units[0] * CHECKSUM_BYTES;
      segments.push({ offset, target: slice(checksums, used, used + spans[at]) });
      used += spans[at];
    }
    if (!(await this.readSegments(segments))) return undefined;

    const view = viewOf(checksums);
    let start = 0;
    return requests.map(({ place, block, units }, at) => {
      const stored = (unit: number): bigint =>
        view.getBigUint64(start + (unit - units[0]) * CHECKSUM_BYTES, true);
      const good = units.filter((unit) => checksumOf(layout, place, index, block, unit) === stored(unit));
      if (good.length < units.length && !file.spliced)
        file.noteStripe('checksum', place, shift, 'checksum fails');
      start += spans[at];
      return good;
    });
  }

  /** One read for each unbroken stretch of the file. Whether all worked. */
  private async readSegments(segments: readonly Segment[]): Promise<boolean> {
    for (let at = 0; at < segments.length; ) {
      const { offset } = segments[at];
      const targets: Uint8Array[] = [];
      for (let end = offset; segments[at]?.offset === end; at++) {
        targets.push(segments[at].target);
        end += segments[at].target.length;
      }
      if (!(await this.file.readInto(offset, targets))) return false;
    }
    return true;
  }
}
