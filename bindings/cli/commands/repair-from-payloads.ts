import { type BigIntStats, statSync } from 'node:fs';
import { type ByteStream, type PayloadRepairReport, repairStream } from '../../index.js';
import { sum } from '../../lists.js';
import { ifPossible } from '../../node/files/file-error.js';
import { inside } from '../../node/files/paths.js';
import { EXACT, occupantOf } from '../../node/files/status.js';
import type { OpenSink } from '../../shards/stripes/shard-writer.js';
import type { Arguments, Outcome } from '../arguments.js';
import { usageError } from '../errors.js';
import { streamOptions } from '../flags.js';
import { openInput } from '../inputs.js';
import { nameFlag, parseShardName, shardFileName } from '../names.js';
import { checkDirectory, Outputs, refuseInput } from '../outputs.js';
import { readPlan } from '../plan-flag.js';
import { RebuiltShards, writtenLines } from '../rebuilt-shards.js';
import { listDirectory, shardAt } from '../shard-files.js';
import { writeOutput } from '../single-output.js';
import { count, size } from '../text.js';

/** A shard of the set that is in the directory already, for new ones to take their name and mode from. */
async function findSibling(directory: string, set: string): Promise<{ name?: string; stats?: BigIntStats }> {
  for (const path of ifPossible(() => listDirectory(directory)) ?? []) {
    const name = parseShardName(path)?.name;
    if (name && (await shardAt(path))?.set === set)
      return { name, stats: ifPossible(() => statSync(path, EXACT)) };
  }
  return {};
}

function conclusion({ repaired, payloads, fileSize }: PayloadRepairReport): string {
  const received = size(sum(payloads.map(({ bytes }) => bytes)));
  return `Repaired ${count(repaired.length, 'shard')} of ${size(fileSize)} from ${count(payloads.length, 'payload')}, ${received} in all.`;
}

export async function repairFromPayloads(given: Arguments): Promise<Outcome> {
  given.refuse(['no-scan', 'set'], 'does not apply with --plan');
  const operands = given.someOperands('PAYLOAD');
  const directory = given.required('output', '-o DIR, the directory for the rebuilt shards');
  const chosenName = nameFlag(given);
  const options = streamOptions(given, 'Repairing');
  const { plan, stats } = await readPlan(given);
  const inputs = [stats];
  const payloads: ByteStream[] = [];
  for (const path of operands) {
    const payload = await openInput(path);
    payloads.push(payload);
    inputs.push(payload.stats);
  }
  const rebuild = (openSink: OpenSink) => repairStream(plan, payloads, openSink, options);

  if (directory === '-') {
    if (plan.lost.length > 1)
      throw usageError(`-o - takes one shard, but the plan rebuilds ${plan.lost.length}`);
    const destination = { path: '-', force: false, inputs, mode: 0o666, secret: plan.spec.code === 'ramp' };
    const report = await writeOutput(destination, (sink) => rebuild(() => sink));
    return { report: { ...report, written: [] }, summary: [conclusion(report)] };
  }

  checkDirectory(directory);
  const sibling = await findSibling(directory, plan.set);
  const name = chosenName ?? sibling.name ?? plan.set.slice(0, 8);
  return Outputs.during(async (outputs) => {
    const rebuilt = new RebuiltShards(outputs, plan.spec.code, sibling.stats);
    const report = await rebuild((index, { n }) => {
      const path = inside(directory, shardFileName(name, index, n));
      refuseInput(path, occupantOf(path), inputs);
      return rebuilt.open(index, path);
    });
    const written = await rebuilt.commit(report.set);
    return { report: { ...report, written }, summary: [...writtenLines(written), conclusion(report)] };
  });
}
