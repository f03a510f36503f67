// Finds out whose shards were altered on purpose. Checksums and digests have no key, so whoever holds a shard can
// change it in a way that only decryption notices. The test is to decrypt again without each holder's files in turn.

import type { ByteRange } from '../../bytes.js';
import { ShardError } from '../../errors.js';
import { ascending, groupBy, listIndices, without } from '../../lists.js';
import type { ShardSet } from '../reading/shard-set.js';
import type { SetReport, SourceReport } from '../reports.js';

/** Each trial opens all the files again, so among thousands of holders only this many are tried. */
const MAX_TRIALS = 256;

/** The files that are read, and the reports on those that are left out because their holder tampered. */
export interface Selection {
  readonly set: ShardSet;
  readonly excluded: readonly SourceReport[];
}

/** Opens the set without the sources at some positions, and returns it if the data in question then decrypts. */
export type Trial = (leftOut: readonly number[]) => Promise<ShardSet | undefined>;

const countDamaged = (sources: readonly SourceReport[]): number =>
  sources.filter(({ damage }) => damage.length > 0).length;

/** Whether some file may have labels that contradict those of the others. The majority could then be wrong. */
export function labelsInDoubt(set: ShardSet): boolean {
  return set
    .report()
    .sources.some(({ damage }) => damage.some(({ kind }) => kind === 'header' || kind === 'trailer'));
}

/** The data that a trial must decrypt after an error. Without an error, it is the end, which proves the length. */
export function dataInQuestion({ layout, length }: ShardSet, error: ShardError | undefined): ByteRange {
  if (!error) return { offset: layout.userLength(length), length: 0 };
  if (error.code === 'AUTHENTICATION_FAILED') return { offset: error.details.offset as number, length: 0 };
  // A stripe's digest also depends on the stripe before it.
  const stripe = error.details.stripe as number;
  const startOf = (number: number): number => layout.userLength(Math.min(length, number * layout.stripeSize));
  return { offset: startOf(stripe - 1), length: startOf(stripe + 1) - startOf(stripe - 1) };
}

/** The selection without one more holder, if there is a holder without whose files the trial succeeds. */
export async function withoutTamperer(
  { set: failed, excluded }: Selection,
  holderOf: (position: number) => unknown,
  trial: Trial,
): Promise<Selection | undefined> {
  const { sources, fileSize } = failed.report();
  let best: { set: ShardSet; suspects: SourceReport[]; newlyDamaged: number } | undefined;
  const byHolder = [...groupBy(sources, ({ source }) => holderOf(source)).values()];
  for (const suspects of byHolder.slice(0, MAX_TRIALS)) {
    const set = await trial([...excluded, ...suspects].map(({ source }) => source));
    if (!set) continue;
    // A trial without an honest holder can succeed too. But then the tamperer's files contradict the others.
    const damaged = countDamaged(set.report().sources);
    const newlyDamaged = damaged - countDamaged(without(sources, suspects));
    if (!best || damaged === 0 || newlyDamaged < best.newlyDamaged) best = { set, suspects, newlyDamaged };
    if (damaged === 0) break;
  }
  return best && { set: best.set, excluded: [...excluded, ...asTampered(best.suspects, fileSize)] };
}

/** The reports on some sources, once they have been left out. */
export function asTampered(sources: readonly SourceReport[], fileSize: number): SourceReport[] {
  const message = 'the data is authentic only without it, so it may have been altered on purpose';
  const finding = { kind: 'tampered', offset: 0, length: fileSize, message } as const;
  return sources.map((source) => ({ ...source, status: 'damaged', damage: [finding, ...source.damage] }));
}

/** The report on all the files, in which those that were left out count as damaged. */
export function reportOn({ set, excluded }: Selection): SetReport {
  const report = set.report();
  const indices = excluded.flatMap(({ index }) => index ?? []);
  return {
    ...report,
    sources: [...report.sources, ...excluded].sort((a, b) => a.source - b.source),
    missing: without(report.missing, indices),
    unreachable: without(report.unreachable, indices),
    damaged: ascending(new Set([...report.damaged, ...indices])),
  };
}

/**
 * The error for repairing an encrypted set in which the `blamed` shards of a stripe contradict the digest, unless
 * they are a clear minority. A tamperer can forge the digest, and a repair would then overwrite the honest shards.
 */
export function disputeIn(set: ShardSet, stripe: number, blamed: readonly number[]): ShardError | undefined {
  const { envelope, compiled } = set.layout;
  if (!envelope || blamed.length === 0 || set.holding(stripe).length >= compiled.code.k + 2 * blamed.length)
    return undefined;
  const message =
    `the shards of this encrypted set contradict each other in stripe ${stripe}, and only decrypting can tell which ` +
    `are right; decode it, remove the files that it names as tampered with, or else those of shard ${listIndices(blamed)}, and repair again`;
  return new ShardError('DIGEST_MISMATCH', message, { set: set.layout.set, stripe, disputed: blamed });
}
