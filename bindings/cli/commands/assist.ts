import { assistStream } from '../../index.js';
import { PRIVATE } from '../../stores/disk.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { DISCLOSURE_FLAG, ENGINE_FLAG, FORCE_FLAG, streamOptions, TIMEOUT_FLAG } from '../flags.js';
import { PLAN_FLAG, readPlan } from '../plan-flag.js';
import { soleShard } from '../shard-files.js';
import { interruptible } from '../signals.js';
import { openOutput } from '../single-output.js';
import { size } from '../text.js';

async function run(given: Arguments): Promise<Outcome> {
  given.oneOperand('SHARD');
  const output = given.text('output') ?? '-';
  // Helpers that feed one repair often share its terminal, so only one that writes a file shows progress.
  const { engine, onProgress } = streamOptions(given, 'Assisting');
  const options = {
    engine,
    onProgress: output === '-' ? undefined : onProgress,
    allowDisclosure: given.has('allow-disclosure'),
  };
  const { plan, stats, secret } = await readPlan(given);
  const { source, inputs } = await soleShard(given);
  const destination = {
    path: output,
    force: given.has('force'),
    inputs: [...inputs, stats],
    mode: PRIVATE,
    secret,
  };
  const sink = await openOutput(destination);
  const report = await interruptible((signal) => assistStream(plan, source, sink, { ...options, signal }));
  const summary = `Shard ${report.index}: read ${size(report.bytesRead)}, wrote a payload of ${size(report.bytesSent)}.`;
  return { report, summary: output === '-' ? [] : [summary] };
}

export const assist: Command = {
  purpose: "make one helper's payload for a plan",
  usage: ['assist SHARD --plan FILE [options] > payload'],
  description: `Run this on the host that holds SHARD. It reads and checks only the parts of SHARD that
the plan needs, and writes this helper's payload for "repair --plan".`,
  flags: {
    plan: PLAN_FLAG,
    output: { short: 'o', value: 'FILE', help: 'where the payload goes (default: standard output)' },
    force: FORCE_FLAG,
    'allow-disclosure': DISCLOSURE_FLAG,
    timeout: TIMEOUT_FLAG,
    engine: ENGINE_FLAG,
  },
  examples: [
    'shardmend assist photos.tar.05.shard --plan plan.json -o 05.payload',
    'ssh host5 shardmend assist photos.tar.05.shard --plan - < plan.json > 05.payload',
  ],
  pipesByDefault: true,
  run,
};
