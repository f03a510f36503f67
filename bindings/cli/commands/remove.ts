import { type RemoveReport, removeSet, removeSuperseded } from '../../stores/index.js';
import { worstStatus } from '../all-sets.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { asFailure, EXIT, usageError } from '../errors.js';
import { setTitle } from '../findings.js';
import { TIMEOUT_FLAG, timeoutFlag } from '../flags.js';
import { placesToRead, STORES_FLAG, usingStores } from '../places.js';
import { count, shortened, shortTime } from '../text.js';

function outcomeOf(report: RemoveReport, dryRun: boolean): Outcome {
  const { sets, removed, kept, unreached, chosenById } = report;
  const refused = report.refused.map(({ name, error }) => {
    const failure = asFailure(error);
    return { name, status: failure.status, error: failure };
  });
  const verb = dryRun ? 'Would remove' : 'Removed';
  const owner = sets.length > 0 ? `of ${count(sets.length, 'set')}` : 'without labels';
  const isIdle = sets.length + removed.length === 0;
  const total = isIdle ? 'Nothing to remove.' : `${verb} ${count(removed.length, 'file')} ${owner}.`;
  return {
    status: worstStatus([...refused.map(({ status }) => status), ...unreached.map(() => EXIT.io)]),
    report: { ...report, refused },
    warnings: [
      ...(chosenById ? [`Chose ${setTitle(sets[0])} by its id.`] : []),
      ...refused.map(({ name, error }) => `Kept every set called ${name}: ${error.message}`),
      ...shortened(kept.map(({ name, reason }) => `Kept ${name}: ${reason}`)),
      ...shortened(unreached.map(({ name, reason }) => `Could not reach ${name}: ${reason}`)),
      ...(unreached.length > 0 ? ['Shards may remain there. Run this again when they can be reached.'] : []),
    ],
    summary: [
      ...sets.map((set) => `${setTitle(set)}${set.created ? `, written ${shortTime(set.created)} UTC` : ''}`),
      ...shortened(removed.map((path) => `  ${path}`)),
      total,
    ],
  };
}

async function run(given: Arguments): Promise<Outcome> {
  const set = given.text('set');
  if (given.has('superseded') === (set !== undefined)) {
    throw usageError('say what to remove: give either --set NAME|ID or --superseded');
  }
  const options = { timeout: timeoutFlag(given), dryRun: given.has('dry-run') };
  const places = await placesToRead(given);
  const report = await usingStores(places, (signal) =>
    set === undefined
      ? removeSuperseded(places, { ...options, signal })
      : removeSet(places, set, { ...options, signal }),
  );
  return outcomeOf(report, options.dryRun);
}

export const remove: Command = {
  purpose: 'delete a set, or the older sets of every name',
  usage: ['remove STORE... --set NAME|ID [options]', 'remove STORE... --superseded [options]'],
  description: `Deletes shard files. A name deletes every set of that name, and an id only that set.
--superseded deletes the older sets of each name, once it has verified that the newest can be
recovered. The exit status is 4 if a store or file could not be reached, as shards may remain.`,
  flags: {
    set: { value: 'NAME|ID', help: 'the name, or at least 8 digits of the id' },
    superseded: { help: 'the sets that a newer set of the same name has replaced' },
    'dry-run': { help: 'make the checks and show what would be deleted' },
    stores: STORES_FLAG,
    timeout: TIMEOUT_FLAG,
  },
  examples: [
    'shardmend remove shards --set photos.tar',
    'shardmend remove --stores stores.txt --superseded --dry-run',
  ],
  run,
};
