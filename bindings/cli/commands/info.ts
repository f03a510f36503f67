import { inspectShard, type ShardInfo } from '../../index.js';
import type { Arguments, Command, Outcome } from '../arguments.js';
import { TIMEOUT_FLAG } from '../flags.js';
import { soleShard } from '../shard-files.js';
import { codeName, count, size, table } from '../text.js';

function exactSize(bytes: number | undefined): string {
  if (bytes === undefined) return 'unknown: the end of this file is damaged';
  return bytes < 1024 ? size(bytes) : `${size(bytes)} (${bytes} bytes)`;
}

function rows(name: string, { spec, n, k, tolerance, ...shard }: ShardInfo): string[][] {
  const needs = tolerance === n - k ? `any ${k}` : `at least ${k}; any ${n - tolerance} will do`;
  return [
    ['file', name],
    ['shard', `${shard.index} of 0-${n - 1}`],
    ['set', shard.set],
    ...(shard.created ? [['created', shard.created]] : []),
    ['code', codeName(spec)],
    ['always survives', `the loss of any ${count(tolerance, 'shard')}`],
    ['shards needed', needs],
    ...('privacy' in spec
      ? [['privacy', `nothing but the length can be learnt from ${count(spec.privacy, 'shard')}`]]
      : []),
    [
      'encrypted',
      shard.keyRequired
        ? 'with a key'
        : shard.encrypted
          ? `yes; it takes ${count(k, 'shard')} to decrypt`
          : 'no',
    ],
    ['data size', exactSize(shard.byteLength)],
    ['shard file size', exactSize(shard.fileSize)],
    ['stripe size', exactSize(shard.stripeSize)],
    ['format version', `${shard.formatVersion}`],
  ];
}

async function run(given: Arguments): Promise<Outcome> {
  const { source } = await soleShard(given);
  const shard = await inspectShard(source);
  return { report: shard, summary: table(rows(source.name as string, shard)) };
}

export const info: Command = {
  purpose: 'show the set, code and index of one shard file',
  usage: ['info SHARD [options]'],
  description: `Shows a shard's index, set and code, and how many losses the set always survives.
It reads only the two ends of the file: use verify to check the rest.`,
  flags: { timeout: TIMEOUT_FLAG },
  examples: ['shardmend info shards/photos.tar.03.shard'],
  run,
};
