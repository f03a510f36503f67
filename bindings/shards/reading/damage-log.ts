import type { Place } from '../../format/layout.js';
import type { Damage } from '../reports.js';

const MAX_ENTRIES = 100;

/** The damage seen in one file, with that of neighbouring stripes merged. */
export class DamageLog {
  private readonly seen: (Damage & { stripes?: [first: number, last: number] })[] = [];

  get empty(): boolean {
    return this.seen.length === 0;
  }

  note(kind: Damage['kind'], offset: number, length: number, message: string): void {
    const known = this.seen.some((seen) => seen.offset === offset && seen.message === message);
    if (!known && this.seen.length < MAX_ENTRIES) this.seen.push({ kind, offset, length, message });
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
    } else if (this.seen.length < MAX_ENTRIES) {
      this.seen.push({ kind, offset: start, length: end - offset, message, stripes: [number, number] });
    }
  }

  list(): Damage[] {
    return this.seen
      .map(({ stripes, ...damage }) => {
        if (!stripes) return damage;
        const [first, last] = stripes;
        const where = first === last ? `stripe ${first}` : `stripes ${first} to ${last}`;
        return { ...damage, message: `${damage.message} in ${where}` };
      })
      .sort((a, b) => a.offset - b.offset);
  }
}
