import { planShardRepair, type RepairRequest } from '../../index.js';
import { Job } from '../../io/job.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { asUsage } from '../errors.js';
import { DISCLOSURE_FLAG, FORCE_FLAG, MINIMIZE_FLAG, TIMEOUT_FLAG } from '../flags.js';
import { soleShard } from '../shard-files.js';
import { interruptible } from '../signals.js';
import { openOutput } from '../single-output.js';
import { count, decimal, shardList } from '../text.js';

async function run(given: Arguments): Promise<Outcome> {
  given.oneOperand('SHARD');
  given.required('lost', '--lost LIST, the shards to rebuild');
  const request = {
    lost: given.indices('lost') as number[],
    available: given.indices('available'),
    minimize: given.text('minimize') as RepairRequest['minimize'],
    allowDisclosure: given.has('allow-disclosure'),
  };
  const { source, inputs } = await soleShard(given);
  const plan = await asUsage(() => planShardRepair(source, request));
  const output = given.text('output') ?? '-';
  const destination = {
    path: output,
    force: given.has('force'),
    inputs,
    mode: 0o666,
    text: true,
  };
  const sink = await openOutput(destination);
  await interruptible((signal) =>
    Job.run(async (job) => {
      const write = job.output('the output', sink);
      job.configure({ signal });
      await write([Buffer.from(`${JSON.stringify(plan, undefined, 2)}\n`)]);
    }),
  );
  return {
    report: output === '-' ? undefined : plan,
    summary: [
      `To rebuild ${shardList(plan.lost)} (method: ${plan.method}), run assist on ${shardList(
        plan.helpers.map(({ index }) => index),
        Infinity,
      )}.`,
      `Together they send ${count(plan.traffic, 'shard')} and read ${decimal(plan.reads)}.`,
    ],
  };
}

export const plan: Command = {
  purpose: 'work out the cheapest repair across hosts',
  usage: ['plan SHARD --lost LIST [options] > plan.json'],
  description: `Writes a plan in JSON: which shards help to rebuild the lost ones, and how much each
sends and reads. SHARD is any one shard of the set. Next, run assist on each helper,
and give the payloads to "repair --plan". A LIST is like 3 or 0-4,7.`,
  flags: {
    lost: { value: 'LIST', help: 'the shards to rebuild' },
    available: { value: 'LIST', help: 'the shards that can help (default: all the others)' },
    minimize: MINIMIZE_FLAG,
    'allow-disclosure': DISCLOSURE_FLAG,
    output: { short: 'o', value: 'FILE', help: 'where the plan goes (default: standard output)' },
    force: FORCE_FLAG,
    timeout: TIMEOUT_FLAG,
  },
  examples: [
    'shardmend plan photos.tar.00.shard --lost 3 > plan.json',
    'shardmend plan photos.tar.00.shard --lost 3,7 --available 0-2,4-6,8-11 -o plan.json',
  ],
  pipesByDefault: true,
  run,
};
