import type { BigIntStats } from 'node:fs';
import { parsePlan, type ShardFilePlan } from '../index.js';
import { InputFile } from '../node/files/input-file.js';
import type { Arguments, Flag } from './arguments.js';
import { openInput } from './inputs.js';

/** Beyond what `parsePlan` takes, so that it is the one to refuse, yet an endless input ends. */
const READ_LIMIT = 2 ** 24;

export const PLAN_FLAG: Flag = {
  value: 'FILE',
  help: 'the plan that "shardmend plan" wrote; - is standard input',
};

export async function readPlan(given: Arguments): Promise<{ plan: ShardFilePlan; stats: BigIntStats }> {
  const input = await openInput(given.required('plan', '--plan FILE'));
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of input instanceof InputFile
    ? [input.read(0, Math.min(input.size, READ_LIMIT))]
    : input) {
    chunks.push(chunk);
    length += chunk.length;
    if (length >= READ_LIMIT) break;
  }
  return { plan: parsePlan(Buffer.concat(chunks)), stats: input.stats };
}
