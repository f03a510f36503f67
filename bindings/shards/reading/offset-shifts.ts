import type { ShardCopy } from './open/shard-copy.js';

/** From stripe `from` on, a copy's blocks lie `shift` bytes from their proper offsets. */
interface Shift {
  readonly from: number;
  readonly shift: number;
}

/** Where blocks really lie in files that have lost or gained bytes. Only a `Resync` adds to it. */
export class OffsetShifts {
  /** For each copy, in rising order of `from`. */
  private readonly found = new Map<ShardCopy, Shift[]>();
  private changes = 0;

  /** It grows with every shift that is added. */
  get version(): number {
    return this.changes;
  }

  /** Whether blocks of a copy were found elsewhere than its labels put them. */
  hasShifted(copy: ShardCopy): boolean {
    return this.found.has(copy);
  }

  /** How far a copy's block of some stripe lies from its proper offset, as far as is known. */
  at(copy: ShardCopy, stripe: number): number {
    const shift = this.found.get(copy)?.findLast(({ from }) => from <= stripe)?.shift;
    return shift !== undefined && copy.fitsInFile(stripe, shift) ? shift : copy.shift;
  }

  /** The shifts that are known on either side of a stripe, the likeliest first. */
  around(copy: ShardCopy, stripe: number): number[] {
    const next = this.found.get(copy)?.find(({ from }) => from > stripe)?.shift ?? copy.trailerShift;
    const before = [this.at(copy, stripe), this.at(copy, Math.max(0, stripe - 1))];
    return [...new Set(next === undefined ? before : [...before, next])];
  }

  add(copy: ShardCopy, from: number, shift: number): void {
    const shifts = this.found.get(copy) ?? [];
    shifts.splice(shifts.findLastIndex((known) => known.from <= from) + 1, 0, { from, shift });
    this.found.set(copy, shifts);
    this.changes++;
  }
}
