import { type ListedSet, listAllSets } from '../../stores/index.js';
import { shortId } from '../../stores/names.js';
import { leftoverOutcome, worstStatus } from '../all-sets.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { EXIT } from '../errors.js';
import { SPREAD_ADVICE, setTitle, skippedLines, staleWarnings, trafficLines } from '../findings.js';
import { TIMEOUT_FLAG, timeoutFlag } from '../flags.js';
import { closingStores, placesToRead, STORES_FLAG } from '../places.js';
import { codeName, shortTime, size, table } from '../text.js';

const STATUS_OF_STATE = {
  complete: EXIT.fine,
  superseded: EXIT.fine,
  degraded: EXIT.degraded,
  unrecoverable: EXIT.unrecoverable,
};

function row(listed: ListedSet): string[] {
  const { name, set, created, byteLength, spec, n, missing, state, encrypted, keyRequired } = listed;
  const length = byteLength === undefined ? '-' : size(byteLength);
  return [
    shortId(set),
    shortTime(created),
    length,
    codeName(spec) + (keyRequired ? ', key' : encrypted ? ', encrypted' : ''),
    `${n - missing.length}/${n}`,
    state,
    name ?? '-',
  ];
}

function warningsFor(set: ListedSet): string[] {
  const ambiguous = set.ambiguous
    ? ['Another set has this name, and neither can be taken for the newer.']
    : [];
  const spreading = set.needsSpreading ? [SPREAD_ADVICE] : [];
  return [...ambiguous, ...spreading, ...staleWarnings(set)].map((line) => `${setTitle(set)}: ${line}`);
}

async function run(given: Arguments): Promise<Outcome> {
  const timeout = timeoutFlag(given);
  const places = await placesToRead(given);
  const report = await closingStores(places, listAllSets(places, { timeout }));
  const { sets, unchecked } = report;
  const leftovers = leftoverOutcome(report);
  // A daily check must not pass on stores that have been wiped.
  const empty = sets.length + unchecked.length === 0;
  const statuses = sets.map((set) => (set.needsSpreading ? EXIT.degraded : STATUS_OF_STATE[set.state]));
  const heading = ['ID', 'CREATED (UTC)', 'SIZE', 'CODE', 'SHARDS', 'STATE', 'NAME'];
  return {
    status: empty ? EXIT.unrecoverable : worstStatus([...statuses, leftovers.status]),
    report,
    warnings: [
      ...sets.flatMap(warningsFor),
      ...leftovers.warnings,
      ...(empty ? ['No sets were found.'] : []),
    ],
    summary: [
      ...(sets.length > 0 ? table([heading, ...sets.map(row)]) : []),
      ...skippedLines(report.skipped),
      ...trafficLines(report),
    ],
  };
}

export const list: Command = {
  purpose: 'show the sets in some stores, without reading their data',
  usage: ['list STORE... [options]'],
  description: `Shows the id, time, size, code, state and name of every set. It reads only the two ends of
each file, so it finds missing and truncated shards. Use verify to find corrupt ones.

The exit status is 0 if every set is complete, 1 if one needs a repair, and 2 if one has too
few shards or there are no sets. It is 4 if something that may hold a set cannot be read.
Superseded sets do not affect it.`,
  flags: { stores: STORES_FLAG, timeout: TIMEOUT_FLAG },
  examples: ['shardmend list shards', 'shardmend list -q --stores stores.txt || echo "shards are missing"'],
  run,
};
