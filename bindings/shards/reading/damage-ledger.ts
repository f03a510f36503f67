// The one record of what an operation has found wrong with a set. Every report is made from it.
import type { StripeExtent } from '../../format/layout.js';
import type { Damage } from '../reports.js';
import type { SourceFile } from './fetch/source-file.js';
import type { ShardCopy } from './open/shard-copy.js';

/** The most findings that are listed for one file. A list of this length may therefore be incomplete. */
export const MAX_FINDINGS_PER_FILE = 100;

/** The words for bytes that a file has gained, or lost if `change` is negative. */
export function describeShift(change: number): { kind: Damage['kind']; what: string } {
  return change < 0
    ? { kind: 'truncated', what: `${-change} bytes are missing` }
    : { kind: 'extra-bytes', what: `there are ${change} extra bytes` };
}

/** A finding about blocks also has the stripes that it covers, so that it can grow over neighbouring ones. */
type Finding = Damage & { stripes?: [first: number, last: number] };

export class DamageLedger {
  private readonly findings = new Map<SourceFile, Finding[]>();
  private readonly foundElsewhere = new Map<SourceFile, Damage[]>();
  private readonly disagreeing = new Set<SourceFile>();
  private readonly suspectStripes = new Set<number>();
  /** For a secret: by stripe, the one share that is known to be silently corrupt. */
  private readonly excludedShards = new Map<number, number>();

  get hasSuspectStripes(): boolean {
    return this.suspectStripes.size > 0;
  }

  isDamaged(file: SourceFile): boolean {
    return this.findings.has(file) || this.foundElsewhere.has(file);
  }

  /** Whether some block of a file passes its checksums, but disagrees with the other shards. */
  disagrees(file: SourceFile): boolean {
    return this.disagreeing.has(file);
  }

  /** Whether the checksums of a stripe cannot be relied on, because some unit there is or may be silently corrupt. */
  isSuspect(stripe: number): boolean {
    return this.suspectStripes.has(stripe);
  }

  /** The shard that is not to be read in a stripe, if any. */
  excludedShard(stripe: number): number | undefined {
    return this.excludedShards.get(stripe);
  }

  /** The damage of one file, in the order of its offsets. */
  damageOf(file: SourceFile): Damage[] {
    const listed = (this.findings.get(file) ?? []).map(({ stripes, ...damage }) => {
      if (!stripes) return damage;
      const [first, last] = stripes;
      const where = first === last ? `stripe ${first}` : `stripes ${first} to ${last}`;
      return { ...damage, message: `${damage.message} in ${where}` };
    });
    return this.foundElsewhere.get(file) ?? listed.sort((a, b) => a.offset - b.offset);
  }

  note(file: SourceFile, damage: Finding): void {
    const findings = this.findings.get(file) ?? [];
    const known = findings.some(
      ({ offset, message }) => offset === damage.offset && message === damage.message,
    );
    if (!known && findings.length < MAX_FINDINGS_PER_FILE) findings.push(damage);
    this.findings.set(file, findings);
  }

  /** Notes a bad block that lies `shift` bytes from its proper offset. Like findings in adjacent stripes are merged. */
  noteBlock(
    file: SourceFile,
    kind: Damage['kind'],
    extent: StripeExtent,
    shift: number,
    message: string,
  ): void {
    const { number } = extent;
    const [start, end] = [extent.offset + shift, extent.end + shift];
    const adjacent = this.findings
      .get(file)
      ?.find(
        ({ stripes, ...finding }) =>
          finding.message === message && stripes && number >= stripes[0] - 1 && number <= stripes[1] + 1,
      );
    if (!adjacent?.stripes) {
      this.note(file, { kind, offset: start, length: end - start, message, stripes: [number, number] });
      return;
    }
    const mergedEnd = Math.max(adjacent.offset + adjacent.length, end);
    adjacent.stripes = [Math.min(adjacent.stripes[0], number), Math.max(adjacent.stripes[1], number)];
    adjacent.offset = Math.min(adjacent.offset, start);
    adjacent.length = mergedEnd - adjacent.offset;
  }

  noteSuspect(stripe: number): void {
    this.suspectStripes.add(stripe);
  }

  /** Notes that the block of these copies is wrong although it passes its checksums. The stripe becomes suspect. */
  noteSilentCorruption(extent: StripeExtent, copies: readonly ShardCopy[]): void {
    this.noteSuspect(extent.number);
    this.noteDisagreement(extent, copies);
  }

  /** The same for the one wrong share of a secret. The others agree, so the stripe is sound without that share. */
  excludeShard(extent: StripeExtent, index: number, copies: readonly ShardCopy[]): void {
    this.excludedShards.set(extent.number, index);
    this.noteDisagreement(extent, copies);
  }

  /** Notes the result of a complete check that was made elsewhere, such as on the file's host. It replaces our own. */
  noteFoundElsewhere(file: SourceFile, damage: Damage[]): void {
    if (damage.length > 0) this.foundElsewhere.set(file, damage);
  }

  /** Takes over what another ledger of the same set knows about silent corruption. */
  adoptStripesOf(other: DamageLedger): void {
    for (const stripe of other.suspectStripes) this.suspectStripes.add(stripe);
    for (const [stripe, index] of other.excludedShards) this.excludedShards.set(stripe, index);
  }

  private noteDisagreement(extent: StripeExtent, copies: readonly ShardCopy[]): void {
    for (const { file, shift } of copies) {
      this.disagreeing.add(file);
      this.noteBlock(file, 'checksum', extent, shift, 'it disagrees with the other shards');
    }
  }
}
