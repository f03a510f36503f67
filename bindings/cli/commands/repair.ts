import { ALL_FLAG } from '../all-sets.js';
import type { Command } from '../arguments.js';
import { DISCLOSURE_FLAG, ENGINE_FLAG, SET_FLAG, TIMEOUT_FLAG } from '../flags.js';
import { suggestShorterName } from '../names.js';
import { STORES_FLAG } from '../places.js';
import { repairFromPayloads } from './repair-from-payloads.js';
import { repairInPlace } from './repair-in-place.js';

export const repair: Command = {
  purpose: 'rebuild missing and damaged shards',
  usage: ['repair SHARD|STORE... [options]', 'repair --plan FILE PAYLOAD... -o STORE [options]'],
  description: `The first form checks every shard, then rebuilds the missing and damaged ones into the
stores that hold fewest, moving as little data as the code allows. Over ssh, each host checks
its own shards and sends only what the repair needs. A damaged file is replaced once its
replacement is complete. No other file is ever overwritten or deleted. If a store holds no
shard, it is given copies where that lets more stores be lost.

The second form rebuilds the shards of a plan from the payloads that assist made. They
may be files or pipes, in any order.`,
  flags: {
    output: {
      short: 'o',
      value: 'STORE',
      help: 'where rebuilt shards go; with --plan, - is standard output',
    },
    name: { value: 'NAME', help: "what to call new shards (default: as the others, or the set's id)" },
    'no-scan': { help: 'only rebuild missing shards; do not check the others for damage' },
    partial: { help: 'if some data is lost, repair the rest and exit with 5' },
    set: SET_FLAG,
    all: ALL_FLAG,
    stores: STORES_FLAG,
    timeout: TIMEOUT_FLAG,
    'allow-disclosure': DISCLOSURE_FLAG,
    plan: { value: 'FILE', help: 'rebuild from payloads, by this plan; - is standard input' },
    engine: ENGINE_FLAG,
  },
  examples: [
    'shardmend repair shards',
    'shardmend repair /mnt/a /mnt/b ssh://nas/srv/shards s3://bucket/shards',
    'shardmend repair --plan plan.json *.payload -o shards --name photos.tar',
  ],
  run: (given) =>
    (given.has('plan') ? repairFromPayloads(given) : repairInPlace(given)).catch(suggestShorterName),
};
