// What became of each source and each shard of a set.
import type { Layout } from '../../format/layout.js';
import { range } from '../../lists.js';
import type { SetReport, SourceReport } from '../reports.js';
import type { ShardCopy } from './shard-copy.js';
import type { SourceFile } from './source-file.js';

/** Which files hold which shards. */
export interface SetFiles {
  readonly layout: Layout;
  readonly files: readonly SourceFile[];
  /** For each of the n shards, every way to read it. */
  readonly copies: readonly (readonly ShardCopy[])[];
  /** The files that have been admitted, and the shard that each holds, if any. */
  readonly indexOf: ReadonlyMap<SourceFile, number | undefined>;
  /** The files that have not yet said what they hold. */
  absent(): SourceFile[];
}

/** Which of the shards that were not found may be in these files, which have not said what they hold. */
function perhapsIn(set: SetFiles, files: readonly SourceFile[], unfound: readonly number[]): Set<number> {
  if (files.length === 0) return new Set();
  const inOrder = [...set.indexOf].every(([file, index]) => index === undefined || index === file.position);
  const guesses = files.map(({ header, position }) => {
    if (header?.set === set.layout.set) return header.index;
    return inOrder && set.copies[position]?.length === 0 ? position : undefined;
  });
  return new Set(guesses.every((index) => index !== undefined) ? guesses : unfound);
}

/** A file with a shard somewhere inside may be an archive. While the shard is also there intact, it is no more. */
function isMereArchive(set: SetFiles, file: SourceFile): boolean {
  const index = set.indexOf.get(file);
  return file.wrapped && index !== undefined && set.copies[index].some((copy) => !copy.file.damaged);
}

export function findingsOf(set: SetFiles): Pick<SetReport, 'missing' | 'damaged' | 'unreachable'> {
  const { copies } = set;
  const shards = range(0, copies.length);
  const unfound = shards.filter((index) => copies[index].length === 0);
  const absent = set.absent();
  const [down, slow] = [
    absent.filter((file) => file.unreachable),
    absent.filter((file) => !file.unreachable),
  ];
  const outOfReach = perhapsIn(set, down, unfound);
  // Slow files are presumed sound, unless there are too few of them to hold all that they might.
  const awaited = perhapsIn(set, slow, unfound);
  if (awaited.size > slow.length) awaited.clear();
  const missing = shards.filter((index) =>
    copies[index].length > 0 ? copies[index].every(({ file }) => file.unreachable) : !awaited.has(index),
  );
  return {
    missing,
    damaged: shards.filter((index) =>
      copies[index].some(({ file }) => file.damaged && !isMereArchive(set, file)),
    ),
    unreachable: missing.filter((index) => copies[index].length > 0 || outOfReach.has(index)),
  };
}

function statusOf(set: SetFiles, file: SourceFile, index: number | undefined): SourceReport['status'] {
  if (index === undefined) return set.indexOf.has(file) || file.unreachable ? 'stray' : 'ok';
  if (file.damaged) return 'damaged';
  return set.copies[index].find((copy) => !copy.file.wrapped)?.file === file ? 'ok' : 'duplicate';
}

export function reportOn(set: SetFiles, file: SourceFile): SourceReport {
  const index = isMereArchive(set, file) ? undefined : set.indexOf.get(file);
  const status = statusOf(set, file, index);
  const report: SourceReport = {
    source: file.position,
    name: file.name,
    index,
    status,
    damage: file.damage.list(),
  };
  if (status === 'stray') {
    const kind = file.readError ? 'unreadable' : 'header';
    report.damage = [{ kind, offset: 0, length: file.size, message: file.strayReason() }];
  }
  if (file.unreachable) report.unreachable = file.unreachable;
  else if (file.overtaken) report.slow = true;
  return report;
}
