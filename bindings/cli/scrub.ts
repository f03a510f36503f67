// --all: one command on every set.
import type { AllSetsReport } from '../stores/index.js';
import type { Arguments, Flag, Outcome } from './arguments.js';
import { asFailure, EXIT } from './errors.js';
import { trafficLines } from './findings.js';
import { count, shortened } from './text.js';

export const ALL_FLAG: Flag = { help: 'every set that is there, carrying on past a bad one' };

/** Lost data matters most, and then work that could not be done. */
const BY_GRAVITY = [EXIT.unrecoverable, EXIT.partial, EXIT.io, EXIT.usage, EXIT.degraded];

export function wantsAll(given: Arguments): boolean {
  if (given.has('all')) given.refuse(['set', 'name'], 'does not apply with --all');
  return given.has('all');
}

/** `outcomeOf` is what the command would say of one set, without the files that all sets pass over. */
export function scrubOutcome<Report>(
  all: AllSetsReport<Report>,
  outcomeOf: (report: Report) => Outcome,
): Outcome {
  const results = all.sets.map(({ report, error, ...listing }) => {
    const title = `${listing.name ?? listing.files[0]} (set ${listing.set.slice(0, 8)})`;
    if (report) {
      const { summary, warnings = [], status = EXIT.fine } = outcomeOf(report);
      const lines = [`${title}:`, ...summary.map((line) => `  ${line}`)];
      return {
        entry: { ...listing, status, report },
        lines,
        warnings: warnings.map((line) => `${title}: ${line}`),
      };
    }
    const { status, code, message, details } = asFailure(error);
    return {
      entry: { ...listing, status, error: { code, message, details } },
      lines: [],
      warnings: [`${title}: ${message}`],
    };
  });
  const sets = results.map(({ entry }) => entry);
  const statuses = new Set([
    ...sets.map(({ status }) => status),
    ...all.orphans.map(() => EXIT.unrecoverable),
  ]);
  const bad = sets.filter(({ status }) => status !== EXIT.fine).length;
  return {
    status: BY_GRAVITY.find((status) => statuses.has(status)),
    report: { ...all, sets },
    warnings: [
      ...results.flatMap(({ warnings }) => warnings),
      ...shortened(
        all.orphans.map(({ name, reason }) => `${name} belongs to no set that can be read: ${reason}`),
      ),
    ],
    summary: [
      ...shortened(
        all.skipped.map(({ name, reason }) => `skipped   ${name}: ${reason}`),
        20,
      ),
      ...results.flatMap(({ lines }) => lines),
      `${count(sets.length, 'set')}: ${sets.length - bad} fine, ${bad} not.`,
      ...trafficLines(all),
    ],
  };
}
