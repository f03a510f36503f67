// Resync: the search for blocks that inserted or lost bytes have shifted. Nothing marks where a block starts, but
// its checksum passes only at the right offset. Each offset costs a hash, so offsets are tried within a growing
// radius of the shifts that are already known, and a budget bounds the hashing that is done in vain.
import { type ByteRange, partAt, slice, viewOf } from '../../bytes.js';
import { unitSeed } from '../../format/checksums.js';
import { CHECKSUM_BYTES, type StripeExtent } from '../../format/layout.js';
import type { Attempt } from '../../io/attempt.js';
import type { Job } from '../../io/job.js';
import { range, sum } from '../../lists.js';
import { describeShift } from './damage-ledger.js';
import { HedgedReads } from './fetch/hedged-reads.js';
import type { SourceFile } from './fetch/source-file.js';
import type { OffsetShifts } from './offset-shifts.js';
import type { ShardCopy } from './open/shard-copy.js';
import type { ResyncState } from './recover/candidates.js';
import { FAILED, FAILED_OWN_CHECKSUM, PASSED, type StripePieces, type UnitChange } from './recover/pieces.js';
import type { Scratch } from './recover/scratch.js';
import { solveBadPieces } from './recover/solve.js';
import type { NeedsResync } from './recover/verdict.js';
import type { ShardSet } from './shard-set.js';

const RADII = [0, 16, 256, 4096, 2 ** 16, 2 ** 20];
/** Within this radius several units are tried, as any one of them may be damaged or contain the shift itself. */
const NEAR_RADIUS = 256;
const NEAR_PROBES = 4;
const FAR_PROBES = 2;
/** A search within this radius does not count against the budget. */
const FREE_RADIUS = 16;
/** The widest search of a file that shows no sign of a shift, such as a label out of place. */
const MODEST_RADIUS = 4096;
/** The radius of a search that has ended. */
const NO_RADIUS = -1;

/** The budget in hashed bytes: so many for each byte of the files, up to a limit, plus some for each byte sought. */
const BUDGET_PER_FILE_BYTE = 4096;
const MAX_INITIAL_BUDGET = 2 ** 33;
const BUDGET_PER_SOUGHT_BYTE = 64;
/** Hashing a shorter unit takes as long as hashing this many bytes. */
const LEAST_HASH_BYTES = 2048;

/** How far the units of a block may have shifted against the block's checksums. */
const BLOCK_RADIUS = 2 ** 16;
/** After this many units of a block in a row were not found, the rest are tried only at known shifts. */
const MAX_MISSES_IN_BLOCK = 4;

/** One unit to look for. */
interface Probe {
  readonly extent: StripeExtent;
  readonly unit: number;
}

/** The search of one copy for its block of one stripe. */
interface CopySearch {
  readonly copy: ShardCopy;
  /** The widest radius that is still worth trying. */
  maxRadius: number;
  /** Whether this block, or one soon after it, has been found. */
  found: boolean;
}

const costOf = ({ unitSize }: StripeExtent, radius: number): number =>
  (2 * radius + 1) * Math.max(LEAST_HASH_BYTES, unitSize);

export class Resync {
  private readonly job: Job;
  private readonly set: ShardSet;
  private readonly shifts: OffsetShifts;
  private hashBudget: number;
  /** For each copy, the number of stripes in a row in which its block was not found. */
  private readonly misses = new Map<ShardCopy, number>();
  /**
   * The files that have failed a read of this search. A dying disk is slow to fail, so later stripes do not search
   * them. Other failed reads must not count: reading runs ahead, so the result would depend on timing.
   */
  private readonly failedFiles = new Set<SourceFile>();

  constructor(job: Job, set: ShardSet, shifts: OffsetShifts) {
    this.job = job;
    this.set = set;
    this.shifts = shifts;
    const fileBytes = sum(set.files.map((file) => file.size));
    this.hashBudget = Math.min(MAX_INITIAL_BUDGET, BUDGET_PER_FILE_BYTE * fileBytes);
  }

  /** Asks recovery about a stripe. If the answer is that a resync is needed, it does one and asks again. */
  async askWithResync<Answer extends { kind: string }>(
    pieces: StripePieces,
    scratch: Scratch,
    ask: (pieces: StripePieces, resync: ResyncState) => Promise<Answer>,
  ): Promise<Exclude<Answer, NeedsResync>> {
    let answer = await ask(pieces, 'not-tried');
    if (answer.kind === 'needs-resync') {
      const need = answer as Answer & NeedsResync;
      const found = await this.search(need, scratch);
      answer = await ask(found, found === need.pieces ? 'nothing-read' : 'read-anew');
    }
    return answer as Exclude<Answer, NeedsResync>;
  }

  /** Returns the stripe with its bad blocks read anew from where they really lie, as far as it needs them. */
  private async search({ pieces: original, dataOnly }: NeedsResync, scratch: Scratch): Promise<StripePieces> {
    const { extent } = original;
    const searches = this.copiesToSearch(original, dataOnly).map(
      (copy): CopySearch => ({ copy, maxRadius: this.maxRadiusFor(copy), found: false }),
    );
    this.hashBudget += BUDGET_PER_SOUGHT_BYTE * searches.length * (extent.end - extent.offset);
    let pieces = original;
    for (const radius of RADII) {
      for (const search of searches.filter(({ maxRadius }) => radius <= maxRadius)) {
        const run = async (attempt: Attempt): Promise<void> => {
          pieces = await this.searchCopy(attempt, search, radius, pieces, scratch);
        };
        await HedgedReads.runOne(this.job, { file: search.copy.file, run });
        if (pieces.decodable) return pieces;
      }
      const solved = pieces !== original && solveBadPieces(pieces, scratch);
      if (solved) return solved;
    }
    for (const { copy, found } of searches) {
      if (!found) this.misses.set(copy, (this.misses.get(copy) ?? 0) + 1);
    }
    return pieces;
  }

  /** One copy for each file whose block is not whole. With `dataOnly`, just data shards that show signs of a shift. */
  private copiesToSearch(pieces: StripePieces, dataOnly = false): ShardCopy[] {
    const { k, systematic } = this.set.layout.compiled.code;
    const excluded = this.set.ledger.excludedShard(pieces.extent.number);
    const mayGiveData = ({ index, balanced }: ShardCopy): boolean =>
      systematic && index < k && !balanced && pieces.lacking[index].some((unit) => pieces.isBad(index, unit));
    return this.set.copies.flatMap((copies, index) => {
      if (pieces.lacking[index].length === 0 || index === excluded) return [];
      return copies.filter((copy) => {
        const isFirstOfFile = copies.find(({ file }) => file === copy.file) === copy;
        const hasFailed = copy.file.unreachable !== undefined || this.failedFiles.has(copy.file);
        return isFirstOfFile && !hasFailed && (!dataOnly || mayGiveData(copy));
      });
    });
  }

  /** A copy that is never found is searched with exponential backoff: after 0, 1, 2, 4, 8… misses. */
  private maxRadiusFor(copy: ShardCopy): number {
    const misses = this.misses.get(copy) ?? 0;
    const isDue = (misses & (misses - 1)) === 0;
    if (isDue) return copy.balanced ? MODEST_RADIUS : Infinity;
    return this.isKnownToShift(copy) ? 0 : NO_RADIUS;
  }

  private isKnownToShift(copy: ShardCopy): boolean {
    return copy.spliced || this.shifts.hasShifted(copy);
  }

  /** Searches one copy within one radius, and returns the stripe with whatever that has brought. */
  private async searchCopy(
    attempt: Attempt,
    search: CopySearch,
    radius: number,
    pieces: StripePieces,
    scratch: Scratch,
  ): Promise<StripePieces> {
    const { copy } = search;
    const { extent } = pieces;
    const earlierShifts = this.shifts.around(copy, extent.number);
    const all = this.probesFrom(extent);
    const probes = search.found
      ? all.filter((probe) => probe.extent === extent)
      : all.slice(0, radius > NEAR_RADIUS ? FAR_PROBES : NEAR_PROBES);
    const found = await this.findShift(attempt, copy, probes, radius);
    search.found ||= found !== undefined;
    if (found === extent) search.maxRadius = NO_RADIUS;
    // If the next block is found, this block most likely lies beside it, and is damaged.
    else if (found?.number === extent.number + 1)
      search.maxRadius = Math.min(search.maxRadius, MODEST_RADIUS);
    if (!((found || radius === 0) && this.isKnownToShift(copy))) return pieces;
    return (await this.readBlockAnew(attempt, copy, pieces, earlierShifts, scratch)) ?? pieces;
  }

  /** The last units of a block, which lie nearest to its checksums, and then those of the following blocks. */
  private probesFrom(first: StripeExtent): Probe[] {
    const { layout, length, last } = this.set;
    const end = Math.min(first.number + NEAR_PROBES, last.number + 1);
    const probes = range(first.number, end).flatMap((number) => {
      const extent = number === first.number ? first : layout.extent(number, length);
      return range(0, Math.min(2, extent.units)).map((back) => ({ extent, unit: extent.units - 1 - back }));
    });
    return probes.slice(0, NEAR_PROBES);
  }

  /** Looks for each probe within `radius` of the known shifts. Records the first shift found, and returns its stripe. */
  private async findShift(
    attempt: Attempt,
    copy: ShardCopy,
    probes: readonly Probe[],
    radius: number,
  ): Promise<StripeExtent | undefined> {
    const sought = probes[0].extent;
    const centres = this.shifts.around(copy, sought.number);
    const reach = Math.min(radius, copy.file.size);
    for (const probe of probes) {
      const { extent, unit } = probe;
      for (const centre of centres) {
        if (radius > FREE_RADIUS && costOf(extent, reach) > this.hashBudget) return undefined;
        const widened = (offset: number, length: number): ByteRange => ({
          offset: offset + centre - reach,
          length: length + 2 * reach,
        });
        const ranges = [
          widened(extent.offset + unit * extent.unitSize, extent.unitSize),
          widened(extent.checksums + unit * CHECKSUM_BYTES, CHECKSUM_BYTES),
        ];
        const result = await this.withRanges(attempt, copy, ranges, async (bytes, checksums) => {
          const view = viewOf(checksums);
          return {
            at: await this.locate(copy, probe, bytes, reach, reach, (at) => view.getBigUint64(at, true)),
          };
        });
        if (!result) return undefined;
        if (result.at === undefined) continue;
        this.recordShift(copy, sought, extent, centre + result.at - reach);
        return extent;
      }
    }
    return undefined;
  }

  /** Has a copy read from stripe `sought` on with the shift at which stripe `found` turned up. */
  private recordShift(copy: ShardCopy, sought: StripeExtent, found: StripeExtent, shift: number): void {
    this.misses.delete(copy);
    const change = shift - this.shifts.at(copy, sought.number);
    if (change === 0) return;
    this.shifts.add(copy, sought.number, shift);
    // The damage of a spliced file was noted from its labels.
    if (copy.spliced) return;
    const { kind, what } = describeShift(change);
    const offset = Math.max(0, found.offset + shift);
    this.set.ledger.note(copy.file, {
      kind,
      offset,
      length: 0,
      message: `${what} before stripe ${found.number}`,
    });
  }

  /** The offset in `bytes`, nearest to `centre`, at which a unit has the checksum that is `expected` there. */
  private async locate(
    { index }: ShardCopy,
    { extent, unit }: Probe,
    bytes: Uint8Array,
    centre: number,
    radius: number,
    expected: (at: number) => bigint,
  ): Promise<number | undefined> {
    const { engine, code } = this.set.layout.compiled;
    const seed = unitSeed(extent, index, unit);
    for (let step = 0; step <= 2 * radius; step++) {
      const at = centre + (step % 2 ? (step + 1) / 2 : -step / 2);
      if (at < 0 || at + extent.unitSize > bytes.length) continue;
      // A checksum of zeros lies beyond the file's end, or in a wiped sector.
      const checksum = expected(at);
      if (checksum === 0n) continue;
      if (engine.hash(slice(bytes, at, at + extent.unitSize), seed, code.secrecy !== undefined) === checksum)
        return at;
      if (step % 64 === 63) await this.job.yieldIfDue();
    }
    if (radius > FREE_RADIUS) this.hashBudget -= costOf(extent, radius);
    return undefined;
  }

  /**
   * Reads a block at its present shift. Bytes may also have been lost or gained between its units. So the units
   * are sought from the last to the first, each starting from where the one after it was found.
   */
  private readBlockAnew(
    attempt: Attempt,
    copy: ShardCopy,
    pieces: StripePieces,
    earlierShifts: readonly number[],
    scratch: Scratch,
  ): Promise<StripePieces | undefined> {
    const { file, index } = copy;
    const { extent } = pieces;
    const { units, unitSize } = extent;
    const shift = this.shifts.at(copy, extent.number);
    const margin = units > 1 ? Math.min(BLOCK_RADIUS, file.size) : 0;
    const ranges: ByteRange[] = [
      { offset: extent.offset + shift - margin, length: units * unitSize + 2 * margin },
      { offset: extent.checksums + shift, length: units * CHECKSUM_BYTES },
    ];
    // A drift is how far a unit lies from its offset in the block, counted in the bytes read with their margin.
    const knownDrifts = [shift, ...earlierShifts].map((other) => margin + other - shift);
    return this.withRanges(attempt, copy, ranges, async (bytes, checksums) => {
      let [drift, missesInARow] = [margin, 0];
      const read: UnitChange[] = [];
      for (const unit of pieces.lacking[index].toReversed()) {
        const start = unit * unitSize;
        const checksum = partAt(checksums, unit, CHECKSUM_BYTES);
        const expected = viewOf(checksum).getBigUint64(0, true);
        const seek = (centre: number, radius: number) =>
          this.locate(copy, { extent, unit }, bytes, start + centre, radius, () => expected);
        let at: number | undefined;
        for (const centre of new Set([drift, ...knownDrifts])) at ??= await seek(centre, 0);
        if (margin > 0 && missesInARow < MAX_MISSES_IN_BLOCK && this.hashBudget > 0)
          at ??= await seek(drift, NEAR_RADIUS);
        missesInARow = at === undefined ? missesInARow + 1 : 0;
        drift = at === undefined ? drift : at - start;
        const status = at === undefined ? FAILED : PASSED;
        read.push({
          index,
          unit,
          status,
          checksum,
          bytes: bytes.subarray(start + drift, start + drift + unitSize),
        });
      }
      // A unit that passes shows that these checksums are the block's own. Without one, the offset is a guess, and
      // must not replace a unit that is known to have been read from the right offset.
      const changes = read.some(({ status }) => status === PASSED)
        ? read.map(
            (change): UnitChange =>
              change.status === PASSED ? change : { ...change, status: FAILED_OWN_CHECKSUM },
          )
        : read.filter(({ unit }) => pieces.statusOf(index, unit) !== FAILED_OWN_CHECKSUM);
      return pieces.withUnits(changes, scratch);
    });
  }

  /**
   * Reads some ranges of a copy's file for `use`, and returns its result, or `undefined` if they cannot be read.
   * The bytes are wiped afterwards, as they may hold part of a secret's share.
   */
  private async withRanges<T>(
    attempt: Attempt,
    { file }: ShardCopy,
    ranges: readonly ByteRange[],
    use: (...bytes: Uint8Array[]) => Promise<T>,
  ): Promise<T | undefined> {
    const reads: Uint8Array[] = [];
    try {
      for (const { offset, length } of ranges) {
        const bytes = await file.readPadded(attempt, offset, length);
        if (!bytes) {
          this.failedFiles.add(file);
          return undefined;
        }
        reads.push(bytes);
      }
      return await use(...reads);
    } finally {
      for (const bytes of reads) bytes.fill(0);
    }
  }
}
