import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { repairShards, split, splitStream } from '../../dist/index.js';

const CODE = { code: 'rs', n: 4, k: 2 };
const DATA = new Uint8Array(1000).fill(5);
const sink = () => ({ write() {} });

test('a Node stream that was read to its end is not taken for empty data', async () => {
  const stream = Readable.from([DATA]);
  await buffer(stream);
  await expect(splitStream(stream, Array.from({ length: 4 }, sink), CODE)).rejects.toThrow(/read to its end/);
});

test('repair refuses one sink for two shards', async () => {
  const files = await split(DATA, CODE);
  const only = sink();
  await expect(repairShards(files.slice(2), () => only)).rejects.toThrow(/sinks must all be different/);
});
