// --all: runs one command on every set, and combines what it says of each.
import type { AllSetsOptions, AllSetsReport, Leftovers } from '../stores/index.js';
import type { Arguments, Flag, Outcome } from './arguments.js';
import { asFailure, EXIT } from './errors.js';
import { setTitle, skippedLines, trafficLines } from './findings.js';
import { count, shortened } from './text.js';

export const ALL_FLAG: Flag = { help: 'take every set, and carry on past one that fails' };

/** Lost data matters most, and then work that could not be done. */
const BY_SEVERITY = [EXIT.unrecoverable, EXIT.partial, EXIT.io, EXIT.usage, EXIT.degraded];

export function worstStatus(statuses: Iterable<number>): number {
  const present = new Set(statuses);
  return BY_SEVERITY.find((status) => present.has(status)) ?? EXIT.fine;
}

export function wantsAll(given: Arguments): boolean {
  if (given.has('all')) given.refuse(['set', 'name'], 'does not apply with --all');
  return given.has('all');
}

/** The exit status and the warnings for whatever may be a set, but could not be treated as one. */
export function leftoverOutcome({ unchecked, orphans }: Leftovers): { status: number; warnings: string[] } {
  const unread = unchecked.map(({ name, reason, files }) =>
    files.length === 0
      ? `${name} could not be listed, and may hold other sets: ${reason}`
      : `${name}: ${count(files.length, 'file')} could not be read: ${reason}`,
  );
  const lost = orphans.map(({ name, reason }) => `${name} belongs to no set that can be read: ${reason}`);
  return {
    status: worstStatus([...unread.map(() => EXIT.io), ...lost.map(() => EXIT.unrecoverable)]),
    warnings: [...shortened(unread), ...shortened(lost)],
  };
}

/** Stands for `value` in JSON. A report takes less memory as text than as objects. */
function heldAsText(value: object): object {
  const text = JSON.stringify(value);
  return { toJSON: () => JSON.parse(text) };
}

/**
 * Runs an operation on all sets. `outcomeOf` is what the command would say of one set, without the skipped stores
 * and files, which are listed once for all. Reports are turned into text as they come, and kept only for `--json`.
 */
export async function allSetsOutcome<Report>(
  given: Arguments,
  operation: (options: AllSetsOptions<Report>) => Promise<AllSetsReport<Report>>,
  outcomeOf: (report: Report) => Outcome,
): Promise<Outcome> {
  const statuses: number[] = [];
  const entries: object[] = [];
  const summary: string[] = [];
  const warnings: string[] = [];
  const onSet: AllSetsOptions<Report>['onSet'] = ({ report, error, ...listing }) => {
    const title = setTitle(listing);
    if (report) {
      const outcome = outcomeOf(report);
      const status = outcome.status ?? EXIT.fine;
      statuses.push(status);
      if (given.has('json')) entries.push(heldAsText({ ...listing, status, report: outcome.report }));
      else if (!given.has('quiet')) summary.push(`${title}:`, ...outcome.summary.map((line) => `  ${line}`));
      warnings.push(...(outcome.warnings ?? []).map((line) => `${title}: ${line}`));
    } else {
      const failure = asFailure(error);
      const { status, message } = failure;
      statuses.push(status);
      if (given.has('json')) entries.push({ ...listing, status, error: failure.toJSON() });
      warnings.push(`${title}: ${message}`);
    }
  };
  const all = await operation({ onSet, keepReports: false });
  const leftovers = leftoverOutcome(all);
  const fine = statuses.filter((status) => status === EXIT.fine).length;
  const unchecked = all.unchecked.length > 0 ? ` ${all.unchecked.length} more could not be read.` : '';
  return {
    status: worstStatus([...statuses, leftovers.status]),
    report: { ...all, sets: entries },
    warnings: [...warnings, ...leftovers.warnings],
    summary: [
      ...skippedLines(all.skipped),
      ...summary,
      `${count(statuses.length, 'set')}: ${fine} fine, ${statuses.length - fine} not.${unchecked}`,
      ...trafficLines(all),
    ],
  };
}
