import { notRecoverable } from '../../codes/recovery.js';
import { ShardError } from '../../errors.js';
import type { Layout } from '../../format/layout.js';
import type { Job } from '../../io/job.js';
import { ascending, listIndices, range, sum, without } from '../../lists.js';
import type { SetReport, SourceReport } from '../reports.js';
import { listSome, readFailures } from './identify.js';
import { shardOfBlock } from './probes.js';
import { ShardCopy } from './shard-copy.js';
import type { SourceFile } from './source-file.js';

/** The files of one encoding, sorted by the shard they hold. */
export class ShardSet {
  readonly layout: Layout;
  /** Of the data. */
  readonly length: number;
  /** For each of the n shards, every way to read it. */
  readonly copies: readonly ShardCopy[][];
  /** By stripe, the shard whose block passed its checksums and proved wrong all the same. */
  readonly inconsistent = new Map<number, number>();
  private readonly files: readonly SourceFile[];
  private readonly indexOf = new Map<SourceFile, number>();

  private constructor(layout: Layout, byteLength: number, files: readonly SourceFile[]) {
    this.layout = layout;
    this.length = byteLength;
    this.files = files;
    this.copies = range(0, layout.compiled.code.n).map(() => []);
  }

  static async open(
    job: Job,
    layout: Layout,
    byteLength: number,
    files: readonly SourceFile[],
  ): Promise<ShardSet> {
    const set = new ShardSet(layout, byteLength, files);
    const fileSize = layout.fileSize(byteLength);
    const main: ShardCopy[] = [];
    const unlabelled: SourceFile[] = [];
    for (const file of files) {
      const { header, trailer } = file;
      const shift = trailer ? trailer.end - fileSize : 0;
      if (header) {
        main.push(set.add(file, header.index, 0));
        // Where bytes were lost or gained in the middle, the rest is found by counting back from the trailer.
        file.spliced = shift !== 0 && trailer?.index === header.index;
        if (file.spliced) set.add(file, header.index, shift);
      } else if (trailer) main.push(set.add(file, trailer.index, shift));
      else if (file.size === fileSize) unlabelled.push(file);
    }
    for (const file of unlabelled) {
      job.check();
      const index = await set.recognise(file);
      if (index !== undefined) main.push(set.add(file, index, 0));
    }
    await job.each(main, (copy) => copy.checkEnds());
    return set;
  }

  get bytesRead(): number {
    return sum(this.files.map((file) => file.bytesRead));
  }

  missing(): number[] {
    return range(0, this.copies.length).filter((index) => this.copies[index].length === 0);
  }

  damaged(): number[] {
    return range(0, this.copies.length).filter((index) =>
      this.copies[index].some(({ file }) => file.damaged),
    );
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

  /** Throws if the files' sizes alone show that some stripe is lost. So no length is believed without bytes. */
  requireEnough(): void {
    const last = this.layout.lastStripe(this.length);
    for (const stripe of ascending(new Set([0, ...this.copies.flat().map((copy) => copy.end)]))) {
      const held = this.holding(stripe);
      if (stripe <= last && held.length < this.layout.compiled.code.k) throw this.lost(stripe, held);
    }
  }

  /** The error for a stripe that the `usable` shards do not determine. */
  lost(stripe: number, usable: readonly number[]): ShardError {
    const { compiled, stripeSize } = this.layout;
    const { n, k } = compiled.code;
    const { code, details } = notRecoverable(compiled.code, usable);
    const missing = this.missing();
    const damaged = without(details.missing as number[], missing);
    const repeated = range(0, n).filter(
      (index) => new Set(this.copies[index].map(({ file }) => file)).size > 1,
    );
    const strays = this.files
      .filter((file) => !this.indexOf.has(file) && !file.readError)
      .map((file) => file.title);
    const offset = stripe * stripeSize;
    const where = damaged.length > 0 ? ` intact in stripe ${stripe} (data from byte ${offset})` : '';
    const parts = [
      code === 'TOO_FEW_SHARDS'
        ? `need ${k} of the ${n} shards but have ${usable.length}${where}`
        : `not every ${k} shards of this code determine the data, and the ${usable.length}${where || ' given'} do not`,
      missing.length > 0 && `missing: ${listIndices(missing)}`,
      damaged.length > 0 && `damaged there: ${listIndices(damaged)}`,
      repeated.length > 0 && `given more than once: ${listIndices(repeated)}`,
      strays.length > 0 && `not shards: ${listSome(strays)}`,
      readFailures(this.files),
    ];
    return new ShardError(code, parts.filter(Boolean).join('; '), {
      ...details,
      missing,
      damaged,
      set: this.layout.set,
      ...(where && { stripe, offset }),
    });
  }

  report(): SetReport {
    return {
      ...this.layout.info(this.length),
      sources: this.files.map((file) => this.reportOn(file)),
      missing: this.missing(),
      damaged: this.damaged(),
      bytesRead: this.bytesRead,
    };
  }

  private reportOn(file: SourceFile): SourceReport {
    const index = this.indexOf.get(file);
    const known = { source: file.position, name: file.name, index };
    if (index === undefined) {
      const kind = file.readError ? 'unreadable' : 'header';
      return {
        ...known,
        status: 'stray',
        damage: [{ kind, offset: 0, length: file.size, message: file.strayReason() }],
      };
    }
    const status = file.damaged ? 'damaged' : this.copies[index][0].file === file ? 'ok' : 'duplicate';
    return { ...known, status, damage: file.damage() };
  }

  private add(file: SourceFile, index: number, shift: number): ShardCopy {
    const copy = new ShardCopy(this.layout, this.length, file, index, shift);
    this.copies[index].push(copy);
    this.indexOf.set(file, index);
    return copy;
  }

  /** Which shard a file of the right size is when both its labels are gone: the one whose checksum passes. */
  private async recognise(file: SourceFile): Promise<number | undefined> {
    const { layout, length } = this;
    const last = layout.lastStripe(length);
    const shards = range(0, this.copies.length);
    for (const stripe of new Set([Math.floor(last / 2), Math.floor(last / 4), last])) {
      const index = await shardOfBlock(layout, file, layout.place(stripe, length), shards);
      if (index !== undefined) return index;
    }
    return undefined;
  }
}
