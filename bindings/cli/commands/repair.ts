import type { Command } from '../arguments.js';
import { ENGINE_FLAG, SET_FLAG } from '../flags.js';
import { suggestShorterName } from '../names.js';
import { repairFromPayloads } from './repair-from-payloads.js';
import { repairInPlace } from './repair-in-place.js';

export const repair: Command = {
  purpose: 'rebuild missing and damaged shards',
  usage: ['repair SHARD|DIR... [options]', 'repair --plan FILE PAYLOAD... -o DIR [options]'],
  description: `The first form checks every shard, then rebuilds the missing and damaged ones beside the
others, reading as little as the code allows. A damaged file is replaced once its
replacement is complete. No other file is ever overwritten.

The second form rebuilds the shards of a plan from the payloads that assist made. They
may be files or pipes, in any order.`,
  flags: {
    output: { short: 'o', value: 'DIR', help: 'where rebuilt shards go; with --plan, - is standard output' },
    name: { value: 'NAME', help: "what to call new shards (default: as the others, or the set's id)" },
    'no-scan': { help: 'do not look for damage in what the repair need not read' },
    set: SET_FLAG,
    plan: { value: 'FILE', help: 'rebuild from payloads, by this plan; - is standard input' },
    engine: ENGINE_FLAG,
  },
  examples: [
    'shardmend repair shards',
    'shardmend repair --plan plan.json *.payload -o shards --name photos.tar',
  ],
  run: (given) =>
    (given.has('plan') ? repairFromPayloads(given) : repairInPlace(given)).catch(suggestShorterName),
};
