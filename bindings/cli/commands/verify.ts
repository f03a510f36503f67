import { type StoresVerifyReport, verifyAllSets, verifyStores } from '../../stores/index.js';
import { ALL_FLAG, allSetsOutcome, wantsAll } from '../all-sets.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { EXIT, offerAll, withFlags } from '../errors.js';
import { findings, SPREAD_ADVICE, versionWarnings } from '../findings.js';
import { ENGINE_FLAG, SET_FLAG, storesOptions, TIMEOUT_FLAG } from '../flags.js';
import { closingStores, placesToRead, STORES_FLAG } from '../places.js';
import { reshapeAdvice, survivalLines, survivalWarnings } from '../spread.js';
import { codeName, nameList, size } from '../text.js';

/** A repair that comes too soon crowds the shards of a failed store into the others. */
function repairAdvice({ stores }: StoresVerifyReport): string {
  const failed = stores.flatMap(({ name, shards, problem }) => (problem && shards.length === 0 ? name : []));
  return failed.length > 0
    ? `Bring back or replace ${nameList(failed)}, and run "shardmend repair".`
    : 'Run "shardmend repair".';
}

function outcomeOf(report: StoresVerifyReport, skipped = report.skipped): Outcome {
  const { n, missing, damaged } = report;
  const summary = findings(report, skipped);
  if (!report.recoverable) {
    return {
      status: EXIT.unrecoverable,
      report,
      warnings: versionWarnings(report),
      summary: [...summary, `Not recoverable: ${withFlags(report.problem as string)}`],
    };
  }
  const intact = missing.length + damaged.length === 0;
  const verdict = intact
    ? `All ${n} shards are intact (${size(report.byteLength)} of data, ${codeName(report.spec)}).`
    : `Recoverable, with ${missing.length} of ${n} shards missing and ${damaged.length} damaged. ${repairAdvice(report)}`;
  return {
    status: intact && !report.needsSpreading ? EXIT.fine : EXIT.degraded,
    report,
    summary: [
      ...summary,
      verdict,
      ...survivalLines(report),
      ...(report.needsSpreading ? [SPREAD_ADVICE] : []),
      ...(intact ? reshapeAdvice(report) : []),
    ],
    warnings: [...versionWarnings(report), ...survivalWarnings(report)],
  };
}

async function run(given: Arguments): Promise<Outcome> {
  const options = storesOptions(given, 'Verifying');
  const all = wantsAll(given);
  const places = await placesToRead(given);
  if (all) {
    return allSetsOutcome<StoresVerifyReport>(
      given,
      (hooks) => closingStores(places, verifyAllSets(places, { ...options, ...hooks })),
      (report) => outcomeOf(report, []),
    );
  }
  const verifying = verifyStores(places, { ...options, set: given.text('set') });
  return outcomeOf(await closingStores(places, verifying).catch(offerAll));
}

export const verify: Command = {
  purpose: 'check every byte of the shards',
  usage: ['verify SHARD|STORE... [options]'],
  description: `Reads everything, changes nothing, names what is missing or damaged, and says how many of
the stores may be lost. Over ssh, each shard is read where it lives. The exit status is 0
if all n shards are intact, 1 if the data can still be recovered, and 2 if not. Then
it says how much of the data survives. The status is also 1 if the shards are intact, but a
repair would spread them so that more stores may be lost.`,
  flags: { set: SET_FLAG, all: ALL_FLAG, stores: STORES_FLAG, timeout: TIMEOUT_FLAG, engine: ENGINE_FLAG },
  examples: [
    'shardmend verify shards',
    'shardmend verify -q shards || shardmend repair shards',
    'shardmend verify --all --stores stores.txt',
  ],
  run,
};
