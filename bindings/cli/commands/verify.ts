import { verifyShards } from '../../index.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { chooseSet, explainShortfall, findings } from '../chosen-set.js';
import { EXIT } from '../errors.js';
import { ENGINE_FLAG, SET_FLAG, streamOptions } from '../flags.js';
import { codeName, size } from '../text.js';

async function run(given: Arguments): Promise<Outcome> {
  const options = streamOptions(given, 'Verifying');
  const set = await chooseSet(given);
  const report = await verifyShards(set.sources, options).catch((error) => explainShortfall(set, error));
  const { n, missing, damaged } = report;
  let status: number = EXIT.fine;
  let verdict = `All ${n} shards are intact (${size(report.byteLength)} of data, ${codeName(report.spec)}).`;
  if (!report.recoverable) {
    status = EXIT.unrecoverable;
    verdict = `Not recoverable: ${report.problem}`;
  } else if (missing.length + damaged.length > 0) {
    status = EXIT.degraded;
    verdict = `Recoverable, with ${missing.length} of ${n} shards missing and ${damaged.length} damaged. Run "shardmend repair".`;
  }
  return {
    status,
    report: { ...report, skipped: set.skipped },
    summary: [...findings(report, set), verdict],
  };
}

export const verify: Command = {
  purpose: 'check every byte of the shards',
  usage: ['verify SHARD|DIR... [options]'],
  description: `Reads everything, changes nothing, and names what is missing or damaged. The exit status
is 0 if all n shards are intact, 1 if the data can still be recovered, and 2 if not.`,
  flags: { set: SET_FLAG, engine: ENGINE_FLAG },
  examples: ['shardmend verify shards', 'shardmend verify -q shards || shardmend repair shards'],
  run,
};
