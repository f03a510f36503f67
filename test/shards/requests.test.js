import { describe, expect, test } from 'vitest';
import { createCodec, inspectShard, join, repairShards, split, verifyShards } from '../../bindings/index.js';
import { readLabel } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, lose } from '../support/shards.js';
import { dataReads, host, readsTwice, simulated } from './network.js';
import { memorySinks } from './support.js';

const KiB = 1024;
const MiB = 2 ** 20;
const CLAY = { code: 'clay', n: 14, k: 10 };
const data = Buffer.alloc((FULL_RUN ? 64 : 7) * MiB, seeded(1).bytes(100_003));

const remote = (files) => files.map((file) => file && host(file, 0, { remote: true }));
const bytesOf = (reads) => reads.reduce((total, { length }) => total + length, 0);

function expectLargeReads(sources) {
  const given = sources.filter(Boolean);
  const reads = given.flatMap(dataReads);
  expect(bytesOf(reads) / reads.length).toBeGreaterThan(256 * KiB);
  expect(given.filter(readsTwice)).toEqual([]);
}

async function repaired(files, sources, index) {
  const { sinks, open } = memorySinks();
  const report = await repairShards(sources, open, { scan: false });
  expectBytes(sinks.get(index).bytes(), files[index]);
  return { ...report, shardsRead: report.bytesRead / files[0].length };
}

describe('where each read is a request', () => {
  const usual = [CLAY, { code: 'mbr', n: 14, k: 10 }];
  const extreme = [
    { code: 'rs', n: 20, k: 19 },
    { code: 'rs', n: 3, k: 1 },
    { code: 'lrc' },
    { code: 'clay', n: 20, k: 16 },
    { code: 'clay', n: 20, k: 18 },
    { code: 'clay', n: 6, k: 4 },
    { code: 'msr', n: 20, k: 10, d: 19 },
    { code: 'mbr', n: 20, k: 19 },
    { code: 'ramp', n: 20, k: 12, d: 19, privacy: 2 },
  ];

  test.each(FULL_RUN ? [...usual, ...extreme] : usual)(
    '%j is decoded and verified in large requests, and repaired from at most k shards',
    async (code) => {
      const files = await split(data, code);
      const last = files.length - 1;
      const decoding = remote(lose(files, [0]));
      expectBytes(await join(decoding), data);
      expectLargeReads(decoding);
      for (const index of [0, last]) {
        const repairing = remote(lose(files, [index]));
        const { shardsRead } = await repaired(files, repairing, index);
        expect(repairing.filter(Boolean).filter(readsTwice)).toEqual([]);
        expect(shardsRead).toBeLessThan(createCodec(code).k + 0.01);
      }
      const verifying = remote(files);
      expect((await verifyShards(verifying)).damaged).toEqual([]);
      expectLargeReads(verifying);
    },
  );

  test('lrc still reads 5 shards', async () => {
    const files = await split(data.subarray(0, MiB), { code: 'lrc' });
    const { methods, shardsRead } = await repaired(files, remote(lose(files, [3])), 3);
    expect(methods).toEqual(['local']);
    expect(shardsRead).toBeCloseTo(5, 1);
  });

  test.each([
    ['large pieces', 7 * MiB, 128 * KiB, 2.5],
    ['small pieces', MiB, 4 * KiB, 4],
    ['large pieces that the data is too short to fill', 200 * KiB, 128 * KiB, 4],
  ])('clay (6,4) with %s', async (_, length, pieceSize, shards) => {
    const files = await split(data.subarray(0, length), { code: 'clay', n: 6, k: 4 }, { pieceSize });
    // The pieces for the last shard are the most scattered.
    expect((await repaired(files, remote(lose(files, [5])), 5)).shardsRead).toBeCloseTo(shards, 1);
  });

  test('a source that does not say is judged by the time its labels take', async () => {
    const files = await split(data.subarray(0, 6 * MiB), CLAY);
    const methodWith = async (delay, fields) => {
      const sources = files.slice(0, 13).map((file) => host(file, delay, fields));
      return (await simulated(() => repaired(files, sources, 13))).result.methods;
    };
    expect(await methodWith(30)).toEqual(['decode']);
    expect(await methodWith(0)).toEqual(['regenerate']);
  });

  test('looking at the labels of a secret fetches none of its shares', async () => {
    const [file] = await split(data.subarray(0, 32), { code: 'ramp', n: 3, k: 2 });
    const source = host(file, 0);
    await inspectShard(source);
    const { size } = readLabel(file);
    expect(source.reads).toMatchObject([
      { offset: 0, length: size },
      { offset: file.length - size, length: size },
    ]);
  });
});
