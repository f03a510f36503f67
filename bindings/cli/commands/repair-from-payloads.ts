import { type ByteStream, type PayloadRepairReport, repairStream } from '../../index.js';
import { sum } from '../../lists.js';
import { asDiskSource } from '../../node/disk-files.js';
import { repairIntoStore } from '../../stores/index.js';
import type { Arguments, Outcome } from '../arguments.js';
import { usageError } from '../errors.js';
import { writtenLines } from '../findings.js';
import { storesOptions } from '../flags.js';
import { openInput } from '../inputs.js';
import { nameFlag } from '../names.js';
import { storesToWrite, usingStores } from '../places.js';
import { readPlan } from '../plan-flag.js';
import { openOutput } from '../single-output.js';
import { count, size } from '../text.js';

function conclusion({ repaired, payloads, fileSize }: PayloadRepairReport): string {
  const received = size(sum(payloads.map(({ bytes }) => bytes)));
  return `Repaired ${count(repaired.length, 'shard')} of ${size(fileSize)} from ${count(payloads.length, 'payload')}, ${received} in all.`;
}

export async function repairFromPayloads(given: Arguments): Promise<Outcome> {
  given.refuse(
    ['no-scan', 'partial', 'set', 'all', 'stores', 'allow-disclosure'],
    'does not apply with --plan',
  );
  const operands = given.someOperands('PAYLOAD');
  const output = given.required('output', '-o DIR, the directory for the rebuilt shards');
  const name = nameFlag(given);
  const { timeout, ...options } = storesOptions(given, 'Repairing');
  const { plan, stats, secret } = await readPlan(given);
  const inputs = [stats];
  const payloads: ByteStream[] = [];
  for (const path of operands) {
    const payload = await openInput(path);
    payloads.push(asDiskSource(payload, payload));
    inputs.push(payload.stats);
  }

  if (output === '-') {
    if (plan.lost.length > 1)
      throw usageError(`-o - takes one shard, but the plan rebuilds ${plan.lost.length}`);
    const sink = await openOutput({ path: '-', force: false, inputs, mode: 0o666, secret });
    const report = await repairStream(plan, payloads, () => sink, options);
    return { report: { ...report, written: [] }, summary: [conclusion(report)] };
  }

  const [store] = await storesToWrite([output]);
  const report = await usingStores([store], (signal) =>
    repairIntoStore(asDiskSource(plan, { stats }), payloads, store, { ...options, timeout, name, signal }),
  );
  return { report, summary: [...writtenLines(report.written), conclusion(report)] };
}
