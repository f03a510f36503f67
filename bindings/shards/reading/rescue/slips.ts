// Finds blocks that inserted or lost bytes have moved. Nothing marks where one starts, but only there does its
// checksum pass. So each offset costs a hash, and offsets are tried in widening rings around those known.
import { slice, viewOf } from '../../../bytes.js';
import { seedOffset } from '../../../format/checksums.js';
import { CHECKSUM_BYTES, type Place } from '../../../format/layout.js';
import type { Attempt } from '../../../io/attempt.js';
import type { Job } from '../../../io/job.js';
import { range, sum } from '../../../lists.js';
import { Errands } from '../errands.js';
import type { ShardCopy } from '../shard-copy.js';
import type { ShardSet } from '../shard-set.js';
import type { SourceFile } from '../source-file.js';
import type { StripeState } from '../stripe-state.js';
import { solveBadPieces } from './salvage.js';

const RADII = [0, 16, 256, 4096, 2 ** 16, 2 ** 20];
/** Within this radius several units are tried, as any one may be damaged, or hold the slip itself. */
const NEAR = 256;
const PROBES = 4;
/** A search this narrow needs no credit. */
const FREE_RADIUS = 16;
/** As far as is worth searching where there is no sign of a slip, such as a label out of place. */
const MODEST_RADIUS = 4096;
/** The bytes that may be hashed in vain: for each byte of the files, at most, and more for each byte that is lost. */
const CREDIT_PER_BYTE = 4096;
const MAX_CREDIT = 2 ** 33;
const CREDIT_PER_LOST_BYTE = 64;
/** Shorter units take as long to hash. */
const LEAST_COST = 2048;
/** How far from a block's checksums its pieces are followed, and how many in a row may fail to turn up. */
const BLOCK_RADIUS = 2 ** 16;
const MAX_UNFOUND = 4;

interface Probe {
  readonly place: Place;
  readonly unit: number;
}

/** The search of one file for one stripe. */
interface Quest {
  readonly copy: ShardCopy;
  /** The widest radius still worth trying. */
  reach: number;
  /** Whether this block, or one soon after it, has turned up. */
  found: boolean;
}

const costOf = ({ unitSize }: Place, radius: number): number =>
  (2 * radius + 1) * Math.max(LEAST_COST, unitSize);

/** Whether both its labels are there, and as far apart as they should be. */
const isBalanced = ({ header, trailer, spliced }: SourceFile): boolean =>
  Boolean(header && trailer) && !spliced;

type Stretch = readonly [offset: number, length: number];

/** Says whether they could be read. They are wiped afterwards, as any of them may hold part of a share. */
async function lend(
  attempt: Attempt,
  file: SourceFile,
  stretches: readonly Stretch[],
  use: (...reads: Uint8Array[]) => Promise<void>,
): Promise<boolean> {
  const reads: Uint8Array[] = [];
  try {
    for (const [offset, length] of stretches) {
      const bytes = await file.readPadded(attempt, offset, length);
      if (!bytes) return false;
      reads.push(bytes);
    }
    await use(...reads);
    return true;
  } finally {
    for (const bytes of reads) bytes.fill(0);
  }
}

export class SlipSearch {
  private readonly job: Job;
  private readonly set: ShardSet;
  private credit: number;
  /** For each copy, the stripes in a row in which it was not found. */
  private readonly misses = new Map<ShardCopy, number>();

  constructor(job: Job, set: ShardSet) {
    this.job = job;
    this.set = set;
    this.credit = Math.min(MAX_CREDIT, CREDIT_PER_BYTE * sum(set.files.map((file) => file.size)));
  }

  /** Reads a stripe's bad blocks anew from where they really are, until it has enough. Says if any were read. */
  relocate(state: StripeState): Promise<boolean> {
    return this.pursue(state, this.questsFor(state));
  }

  /** For a stripe that is lost whatever turns up: only for data as it is, in files that show a sign of a slip. */
  relocateData(state: StripeState): Promise<boolean> {
    const { k, systematic } = this.set.layout.compiled.code;
    const lacking = state.lacking();
    const isWorthIt = ({ copy: { index, file } }: Quest): boolean =>
      index < k && !isBalanced(file) && lacking[index].some((unit) => state.isBad(index, unit));
    return this.pursue(state, systematic ? this.questsFor(state).filter(isWorthIt) : []);
  }

  private async pursue(state: StripeState, quests: readonly Quest[]): Promise<boolean> {
    const { compiled } = this.set.layout;
    const { place } = state;
    this.credit += CREDIT_PER_LOST_BYTE * quests.length * (place.end - place.offset);
    const probes = this.probesFrom(place);
    const own = probes.filter((probe) => probe.place === place);
    let anyRead = false;
    for (const radius of RADII) {
      for (const quest of quests.filter(({ reach }) => radius <= reach)) {
        const { copy } = quest;
        await this.visit(copy, async (attempt) => {
          const known = copy.shiftsAround(place.number);
          const tried = quest.found ? own : probes.slice(0, radius > NEAR ? 2 : PROBES);
          const found = await this.find(attempt, copy, tried, radius);
          // If the next block is found, this one is most likely beside it, and damaged.
          if (found === place) quest.reach = -1;
          else if (found?.number === place.number + 1) quest.reach = Math.min(quest.reach, MODEST_RADIUS);
          quest.found ||= found !== undefined;
          if ((found || radius === 0) && (copy.file.spliced || copy.slipped))
            anyRead = (await this.readAnew(attempt, copy, state, known)) || anyRead;
        });
        if (anyRead && compiled.isDecodable(state.whole())) return true;
      }
      if (anyRead && solveBadPieces(this.set.layout, state) && compiled.isDecodable(state.whole()))
        return true;
    }
    for (const { copy, found } of quests) if (!found) this.misses.set(copy, (this.misses.get(copy) ?? 0) + 1);
    return anyRead;
  }

  /** One for each file that lacks something. One that is never found is sought ever more seldom. */
  private questsFor(state: StripeState): Quest[] {
    const lacking = state.lacking();
    return this.set.copies.flatMap((copies, index) => {
      if (lacking[index].length === 0 || index === state.distrusted) return [];
      return copies.flatMap((copy) => {
        const { file } = copy;
        if (file.readError || copies.find((other) => other.file === file) !== copy) return [];
        const misses = this.misses.get(copy) ?? 0;
        const isDue = (misses & (misses - 1)) === 0;
        const reach = isDue
          ? isBalanced(file)
            ? MODEST_RADIUS
            : Infinity
          : file.spliced || copy.slipped
            ? 0
            : -1;
        return { copy, reach, found: false };
      });
    });
  }

  private visit({ file }: ShardCopy, run: (attempt: Attempt) => Promise<void>): Promise<void> {
    return Errands.during(this.job, Infinity, (errands) => errands.run([{ file, run }]));
  }

  /** The last units of this block lie nearest to their checksums. After them come those of the next blocks. */
  private probesFrom(first: Place): Probe[] {
    const { layout, length } = this.set;
    const end = Math.min(first.number + PROBES, layout.lastStripe(length) + 1);
    const probes = range(first.number, end).flatMap((number) => {
      const place = number === first.number ? first : layout.place(number, length);
      return range(0, Math.min(2, place.units)).map((back) => ({ place, unit: place.units - 1 - back }));
    });
    return probes.slice(0, PROBES);
  }

  /** Tells the copy the shift of the first probe that lies within `radius` of one it knows. Returns its place. */
  private async find(
    attempt: Attempt,
    copy: ShardCopy,
    probes: readonly Probe[],
    radius: number,
  ): Promise<Place | undefined> {
    const { file } = copy;
    const first = probes[0].place;
    const centres = copy.shiftsAround(first.number);
    const reach = Math.min(radius, file.size);
    for (const probe of probes) {
      const { place, unit } = probe;
      for (const centre of centres) {
        if (radius > FREE_RADIUS && costOf(place, reach) > this.credit) return undefined;
        const around = (offset: number, length: number): Stretch => [
          offset + centre - reach,
          length + 2 * reach,
        ];
        const stretches = [
          around(place.offset + unit * place.unitSize, place.unitSize),
          around(place.checksums + unit * CHECKSUM_BYTES, CHECKSUM_BYTES),
        ];
        let at: number | undefined;
        const read = await lend(attempt, file, stretches, async (bytes, sums) => {
          const view = viewOf(sums);
          at = await this.locate(copy, probe, bytes, reach, reach, (at) => view.getBigUint64(at, true));
        });
        if (!read) return undefined;
        if (at === undefined) continue;
        if (copy.noteShift(first, place, centre + at - reach)) this.set.slipsFound++;
        this.misses.delete(copy);
        return place;
      }
    }
    return undefined;
  }

  /** The offset in `bytes` nearest to `centre` at which a unit has the checksum expected there. */
  private async locate(
    { index }: ShardCopy,
    { place, unit }: Probe,
    bytes: Uint8Array,
    centre: number,
    radius: number,
    expected: (at: number) => bigint,
  ): Promise<number | undefined> {
    const { engine, code } = this.set.layout.compiled;
    const seed = BigInt.asUintN(64, place.key + BigInt(seedOffset(index, unit)));
    for (let step = 0; step <= 2 * radius; step++) {
      const at = centre + (step % 2 ? (step + 1) / 2 : -step / 2);
      if (at < 0 || at + place.unitSize > bytes.length) continue;
      // Zeros stand where the file has ended, or a sector was wiped.
      const checksum = expected(at);
      if (checksum === 0n) continue;
      if (engine.hash(slice(bytes, at, at + place.unitSize), seed, code.secrecy !== undefined) === checksum)
        return at;
      if (step % 64 === 63) await this.job.yieldIfDue();
    }
    if (radius > FREE_RADIUS) this.credit -= costOf(place, radius);
    return undefined;
  }

  /** A block of several units may have slipped between them, so each is sought from where the last one was. */
  private readAnew(
    attempt: Attempt,
    copy: ShardCopy,
    state: StripeState,
    earlier: readonly number[],
  ): Promise<boolean> {
    const { file, index } = copy;
    const { place, stripe } = state;
    const { units, unitSize } = place;
    const shift = copy.shiftAt(place.number);
    const margin = units > 1 ? Math.min(BLOCK_RADIUS, file.size) : 0;
    const stretches: Stretch[] = [
      [place.offset + shift - margin, units * unitSize + 2 * margin],
      [place.checksums + shift, units * CHECKSUM_BYTES],
    ];
    const known = [...new Set([shift, ...earlier])].map((other) => margin + other - shift);
    return lend(attempt, file, stretches, async (bytes, sums) => {
      let [drift, unfound] = [margin, 0];
      const sought = range(0, units).filter((unit) => !state.isGood(index, unit));
      const starts = new Map<number, number>();
      for (const unit of sought.reverse()) {
        const start = unit * unitSize;
        const checksum = viewOf(sums).getBigUint64(unit * CHECKSUM_BYTES, true);
        const seek = (centre: number, radius: number) =>
          this.locate(copy, { place, unit }, bytes, start + centre, radius, () => checksum);
        let at: number | undefined;
        for (const centre of new Set([drift, ...known])) at ??= await seek(centre, 0);
        if (margin > 0 && unfound < MAX_UNFOUND && this.credit > 0) at ??= await seek(drift, NEAR);
        unfound = at === undefined ? unfound + 1 : 0;
        drift = at === undefined ? drift : at - start;
        starts.set(unit, start + drift);
        if (at === undefined) state.markBad(index, unit);
        else state.markGood(index, unit);
      }
      const anyFound = state.anyGood(index, sought);
      for (const [unit, at] of starts) {
        if (!anyFound && state.hasOwnChecksum(index, unit)) continue;
        const sum = unit * CHECKSUM_BYTES;
        stripe.blocks[index].set(bytes.subarray(at, at + unitSize), unit * unitSize);
        stripe.checksums[index].set(slice(sums, sum, sum + CHECKSUM_BYTES), sum);
      }
      if (anyFound) state.markOwnChecksums(index, sought);
    });
  }
}
