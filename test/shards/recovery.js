import { expect } from 'vitest';
import { join, repairShards, verifyShards } from '../../bindings/index.js';
import { expectBytes } from '../support/shards.js';
import { memorySinks, withZeros } from './support.js';

/** Decodes, verifies and repairs, and all three must succeed. Returns the report of verifying. */
export async function expectRecovered(sources, originals, data) {
  expectBytes(await join(sources), data);
  const report = await verifyShards(sources);
  expect(report).toMatchObject({ recoverable: true, problem: undefined, survivingBytes: data.length });
  const { sinks, open } = memorySinks();
  await repairShards(sources, open);
  expect([...sinks.keys()]).toEqual([...report.missing, ...report.damaged].sort((a, b) => a - b));
  for (const [index, sink] of sinks) expectBytes(sink.bytes(), originals[index], `shard ${index}`);
  return report;
}

/** The gaps of a partial decoding, once the bytes are seen to be right outside them and zeros inside. */
export async function checkedGaps(sources, data, options = {}) {
  let gaps;
  const bytes = await join(sources, { partial: true, ...options, onReport: (report) => ({ gaps } = report) });
  const { offset = 0, length = data.length - offset } = options;
  expectBytes(bytes, withZeros(data, gaps).subarray(offset, offset + length));
  return gaps;
}

/** The report of a partial repair, and the files after it. Source i must be shard i. */
export async function repairedPartly(sources, options) {
  const { sinks, open } = memorySinks();
  const report = await repairShards(sources, open, { partial: true, ...options });
  return { report, after: sources.map((source, index) => sinks.get(index)?.bytes() ?? source) };
}
