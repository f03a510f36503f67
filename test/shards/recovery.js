import { expect } from 'vitest';
import { join, repairShards, verifyShards } from '../../bindings/index.js';
import { expectBytes } from '../support/shards.js';
import { memorySinks } from './support.js';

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
