// Turns the ledger and the files' states into the report of what became of each source and each shard.
import type { Layout } from '../../format/layout.js';
import { range } from '../../lists.js';
import type { SetReport, SourceReport } from '../reports.js';
import type { DamageLedger } from './damage-ledger.js';
import type { SourceFile } from './fetch/source-file.js';
import type { FileLabels } from './open/file-labels.js';
import type { ShardCopy } from './open/shard-copy.js';

/** Which files hold which shards. */
export interface SetFiles {
  readonly layout: Layout;
  readonly files: readonly SourceFile[];
  readonly labels: ReadonlyMap<SourceFile, FileLabels>;
  readonly ledger: DamageLedger;
  /** For each of the n shards, every way to read it. */
  readonly copies: readonly (readonly ShardCopy[])[];
  /** The files that have been admitted, each with its first copy, or with `undefined` if it is no shard of the set. */
  readonly copyIn: ReadonlyMap<SourceFile, ShardCopy | undefined>;
  /** The files that have not yet said what they hold. */
  unidentified(): SourceFile[];
}

/** What a caller that reads from stores knows about them, beyond what reading the files has shown. */
export interface Reachability {
  /** Why the source at this position cannot be reached, if it cannot. */
  reasonFor(position: number): string | undefined;
  /** Whether some store cannot be reached, so that it may hold any shard that was not found. */
  readonly anyStoreAway: boolean;
}

/** Which of the `unfound` shards may be in these files, which have not said what they hold. */
function perhapsIn(set: SetFiles, files: readonly SourceFile[], unfound: readonly number[]): Set<number> {
  if (files.length === 0) return new Set();
  const inOrder = [...set.copyIn].every(([file, copy]) => !copy || copy.index === file.position);
  const guesses = files.map((file) => {
    const header = set.labels.get(file)?.header;
    if (header?.set === set.layout.set) return header.index;
    return inOrder && set.copies[file.position]?.length === 0 ? file.position : undefined;
  });
  return new Set(guesses.every((index) => index !== undefined) ? guesses : unfound);
}

/** The copy that a file counts as. A possible archive counts as none while its shard is also there intact. */
function countedCopy(set: SetFiles, file: SourceFile): ShardCopy | undefined {
  const copy = set.copyIn.get(file);
  const isRedundant =
    copy?.mayBeArchive && set.copies[copy.index].some(({ file }) => !set.ledger.isDamaged(file));
  return isRedundant ? undefined : copy;
}

function statusOf(set: SetFiles, file: SourceFile, copy: ShardCopy | undefined): SourceReport['status'] {
  if (!copy) return set.copyIn.has(file) || file.unreachable ? 'stray' : 'ok';
  if (set.ledger.isDamaged(file)) return 'damaged';
  return set.copies[copy.index].find(({ mayBeArchive }) => !mayBeArchive)?.file === file ? 'ok' : 'duplicate';
}

function reportOnFile(set: SetFiles, file: SourceFile, unreachable: string | undefined): SourceReport {
  const copy = countedCopy(set, file);
  const status = statusOf(set, file, copy);
  const { position: source, name } = file;
  const report: SourceReport = {
    source,
    name,
    index: copy?.index,
    status,
    damage: set.ledger.damageOf(file),
  };
  if (status === 'stray') {
    const message = (set.labels.get(file) as FileLabels).strayReason();
    report.damage = [
      { kind: file.readError ? 'unreadable' : 'header', offset: 0, length: file.size, message },
    ];
  }
  if (unreachable) report.unreachable = unreachable;
  else if (file.health.overtaken) report.slow = true;
  return report;
}

export function reportOnFiles(
  set: SetFiles,
  stores?: Reachability,
): Pick<SetReport, 'sources' | 'missing' | 'damaged' | 'unreachable'> {
  const { copies, ledger } = set;
  const whyUnreachable = (file: SourceFile) => stores?.reasonFor(file.position) ?? file.unreachable;
  const shards = range(0, copies.length);
  const unfound = shards.filter((index) => copies[index].length === 0);
  const unidentified = set.unidentified();
  const slow = unidentified.filter((file) => !whyUnreachable(file));
  const outOfReach = perhapsIn(set, unidentified.filter(whyUnreachable), unfound);
  // Slow files are presumed to be sound, unless there are too few of them to hold all the shards that they might.
  const awaited = perhapsIn(set, slow, unfound);
  if (awaited.size > slow.length) awaited.clear();
  const missing = shards.filter((index) =>
    copies[index].length > 0 ? copies[index].every(({ file }) => whyUnreachable(file)) : !awaited.has(index),
  );
  return {
    sources: set.files.map((file) => reportOnFile(set, file, whyUnreachable(file))),
    missing,
    damaged: shards.filter((index) =>
      copies[index].some(({ file }) => ledger.isDamaged(file) && countedCopy(set, file)),
    ),
    unreachable: missing.filter(
      (index) => copies[index].length > 0 || outOfReach.has(index) || stores?.anyStoreAway,
    ),
  };
}
