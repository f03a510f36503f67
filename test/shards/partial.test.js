import { describe, expect, test, vi } from 'vitest';
import { join, joinStream, repairShards, split, verifyShards } from '../../bindings/index.js';
import { Batches } from '../../bindings/shards/stripes/batches.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { checkedGaps, repairedPartly } from './recovery.js';
import {
  falsified,
  flipped,
  memorySink,
  memorySinks,
  RS,
  relabelled,
  ruined,
  shapeOf,
  shifted,
  sourceOf,
} from './support.js';

const random = seeded(17);
const data = random.bytes(FULL_RUN ? 10_000_000 : 300_000);
const files = await split(data, RS);
const { stripes } = shapeOf(files[0]);
const { q } = stripes[0];

const gapsOf = (sources, wanted = data, options = {}) => checkedGaps(sources, wanted, options);

const LOST = [1, 2, 5, 9, 12];
const oneLost = ruined(files, 4, LOST);
const from = stripes[3].dataEnd;
const GAPS = [
  { offset: from + q, length: 2 * q },
  { offset: from + 5 * q, length: q },
  { offset: from + 9 * q, length: q - 8 },
];

describe('partial decoding', () => {
  test('of a sound set has no gaps, and only it reports any', async () => {
    expect(await gapsOf(files)).toEqual([]);
    expect(await joinStream(files, memorySink())).not.toHaveProperty('gaps');
  });

  test('gives the other stripes, and the intact pieces of the lost one', async () => {
    expect(await gapsOf(oneLost)).toEqual(GAPS);
    const sink = memorySink();
    expect((await joinStream(oneLost, sink, { partial: true })).gaps).toEqual(GAPS);
    expect(sink.ends).toEqual(['closed']);
  });

  test('without the option, the error and verifying say how much survives', async () => {
    const survivingBytes = data.length - 4 * q + 8;
    const error = await failure(() => join(oneLost));
    expect(error.details).toMatchObject({ stripe: 4, survivingBytes, examinedBytes: data.length });
    expect(error.message).toContain(`${survivingBytes} of the ${data.length} bytes survive`);
    expect(await verifyShards(oneLost)).toMatchObject({ survivingBytes, problem: error.message });
  });

  test('of a range lists the gaps within it', async () => {
    expect(await gapsOf(oneLost, data, { offset: from + 2 * q, length: 2 * q })).toEqual([
      { offset: from + 2 * q, length: q },
    ]);
    expect(await gapsOf(oneLost, data, { offset: stripes[4].dataEnd + 1 })).toEqual([]);
  });

  test('with the last 1,000 bytes cut from every shard gives all the full stripes', async () => {
    const short = data.subarray(0, stripes.at(-2).dataEnd - 100);
    const originals = await split(short, RS, { pieceSize: q });
    const offset = stripes.at(-3).dataEnd;
    expect(
      await gapsOf(
        originals.map((file) => file.subarray(0, -1000)),
        short,
      ),
    ).toEqual([{ offset, length: short.length - offset }]);
  });

  test('says so when even the length is lost', async () => {
    const cut = files.map((file) => file.subarray(0, stripes[6].start + 9));
    const byteLength = stripes[5].dataEnd;
    expect((await failure(() => join(cut))).message).toContain(`up to ${byteLength} bytes`);
    const sink = memorySink();
    const report = await joinStream(cut, sink, { partial: true });
    expect(report).toMatchObject({ byteLength, endLost: true, gaps: [{ offset: byteLength, length: 0 }] });
    expectBytes(sink.bytes(), data.subarray(0, byteLength));
  });

  test('from too few shards gives what those hold', async () => {
    const gaps = await gapsOf(files.slice(1, 10));
    expect(gaps).toEqual(stripes.map(({ dataEnd, m, q }) => ({ offset: dataEnd - m, length: q })));
  });

  test('from too few shards loses no more to shifts than the pieces that they are in', async () => {
    const twice = shifted(files[1], [stripes[2].start + 9, -3], [stripes[7].start + 9, 40]);
    const sources = files.slice(1, 10).with(0, twice);
    const gaps = await gapsOf(sources);
    expect(gaps).toEqual(
      stripes.map(({ dataEnd, m, q }, s) => ({
        offset: dataEnd - m,
        length: s === 2 || s === 7 ? 2 * q : q,
      })),
    );
    const lost = gaps.reduce((total, { length }) => total + length, 0);
    expect((await verifyShards(sources)).survivingBytes).toBe(data.length - lost);
  });

  test.each([
    [{ code: 'clay', n: 6, k: 4 }, true],
    [{ code: 'mbr', n: 6, k: 3, d: 4 }, true],
    [{ code: 'ramp', n: 5, k: 3 }, false],
  ])('finds the intact pieces of %j', async (code, any) => {
    const originals = await split(data, code);
    const gaps = await gapsOf(originals.slice(0, 2));
    expect(gaps[0].length < data.length).toBe(any);
  });

  test('of an ag code gives the intact data pieces of a lost stripe', async () => {
    const short = data.subarray(0, 10_000);
    const originals = await split(short, { code: 'ag', n: 40, k: 12 }, { pieceSize: 1024 });
    const [{ q }] = shapeOf(originals[0]).stripes;
    expect(await gapsOf(originals.slice(0, 5), short)).toEqual([
      { offset: 5 * q, length: short.length - 5 * q },
    ]);
  });

  test('keeps the stripe after a lost digest, though a piece and its checksum are damaged there', async () => {
    const lost = ruined(files, 4, [9, 10, 11, 12, 13]);
    const { start, sums, end } = stripes[5];
    const sources = lost.with(0, flipped(lost[0], start).fill(0x55, sums, end));
    expect(await gapsOf(sources)).toEqual([{ offset: from + 9 * q, length: q - 8 }]);
  });

  test('keeps no piece of a stripe that is lost to silent corruption', async () => {
    const sources = files.slice(0, 10).with(3, falsified(files[3], 4));
    expect(await gapsOf(sources)).toEqual([{ offset: from, length: stripes[4].m }]);
  });

  test.each([
    // The digest of the lost stripe is intact, and shows which message is right in the next.
    [[0, 1, 2, 3, 4], { offset: from, length: 5 * q }],
    // The digest is lost, and the next stripe's shards disagree, so that stripe is lost too.
    [[5, 6, 7, 8, 9], { offset: from + 5 * q, length: stripes[5].dataEnd - from - 5 * q }],
  ])('catches a silently corrupt piece just after %j are lost', async (lost, gap) => {
    const sources = ruined(files, 4, lost);
    expect(await gapsOf(sources.with(3, falsified(sources[3], 5)))).toEqual([gap]);
  });

  test('accepts no stripe of a run in which one of k shards is silently corrupt', async () => {
    const corrupt = [2, 3, 4, 5].reduce((file, stripe) => falsified(file, stripe), files[3]);
    expect(await gapsOf(files.slice(0, 10).with(3, corrupt))).toEqual([
      { offset: stripes[1].dataEnd, length: stripes[5].dataEnd - stripes[1].dataEnd },
    ]);
  });

  test('after silent corruption, does not accept just k shards where the digest is lost', async () => {
    const corrupt = falsified(falsified(files[3], 1), 5);
    expect(await gapsOf(ruined(files.with(3, corrupt), 4, [9]).slice(0, 10))).toEqual([
      { offset: stripes[0].dataEnd, length: stripes[1].m },
      { offset: from + 9 * q, length: stripes[5].dataEnd - from - 9 * q },
    ]);
  });

  test('does not keep the error waiting while it searches every stripe', async () => {
    const sources = stripes.reduce(
      (all, _, stripe) => (stripe < 20 ? ruined(all, stripe, LOST) : all),
      files,
    );
    const { details, message } = await failure(() => join(sources));
    expect(details).toMatchObject({ examinedBytes: stripes[15].dataEnd, survivingBytes: 16 * 6 * q });
    expect(message).toContain('verifying counts the rest');
  });

  test('makes up no zeros for an absurd length', async () => {
    const sources = files.map((file) => relabelled(file, {}, { length: 2 ** 40 }));
    expect((await failure(() => join(sources, { partial: true }))).code).toBe('TOO_FEW_SHARDS');
  });
});

test('a repair takes no more memory for each stripe that it corrects', async () => {
  const allocations = async (corrected) => {
    const sources = files.map((file, index) =>
      flipped(file, ...corrected.map((at) => stripes[at].start + index)),
    );
    const allocate = vi.spyOn(Batches.prototype, 'allocate');
    await repairShards(sources, memorySinks().open);
    const count = allocate.mock.calls.length;
    allocate.mockRestore();
    return count;
  };
  expect(await allocations([1, 3, 5, 7, 9])).toBe(await allocations([1]));
});

describe('partial repair', () => {
  test('rebuilds the other stripes, and leaves the lost one as it was', async () => {
    const { report, after } = await repairedPartly(
      oneLost.map((file, i) => flipped(file, 20, stripes[7].start + i)),
    );
    expect(report).toMatchObject({ gaps: GAPS, repaired: indices(14) });
    for (const [index, file] of after.entries()) expectBytes(file, oneLost[index]);
  });

  test('seals no piece that it solved for from silently corrupt pieces', async () => {
    const originals = await split(data, { code: 'clay', n: 6, k: 4 });
    const { start, q } = shapeOf(originals[0]).stripes[1];
    const sources = originals.slice(0, 5).map((file, index) => {
      if (index < 2) return file.slice().fill(0x55, start + index * q, start + (index + 1) * q);
      return index > 2 ? falsified(file, 1) : file;
    });
    const { report, after } = await repairedPartly(sources);
    expect(report).toMatchObject({ gaps: [expect.anything()], repaired: [0, 1, 5] });
    for (const index of [0, 1]) expectBytes(after[index], sources[index]);
  });

  test('keeps what is left of a block that is cut off', async () => {
    const cut = stripes.at(-1).sums - 20;
    const sources = files.map((file) => file.subarray(0, cut));
    const { after } = await repairedPartly(sources);
    expectBytes(after[0].subarray(0, cut), sources[0]);
  });

  test('leaves the lost stripe to be recovered once a shard turns up', async () => {
    const { after } = await repairedPartly(ruined(files, 4, [0, 1, 2]).with(12, null).with(13, null));
    expectBytes(await join([...after, files[13]]), data);
  });

  test('leaves no blank that hides the bad piece of a shard that turns up', async () => {
    const decayed = files.map((file, index) => flipped(file, stripes[4].start + index));
    const { after } = await repairedPartly(decayed.map((file, index) => (index < 10 ? file : null)));
    expectBytes(await join([...after, ...decayed.slice(10)]), data);
    expectBytes(await join([...decayed.slice(10), ...after]), data);
  });

  test('does not replace a file that it could not read in the lost stripe, unless told to', async () => {
    const sources = oneLost.with(1, sourceOf(files[1], { unreadable: [stripes[4].start, stripes[4].sums] }));
    expect((await repairedPartly(sources)).report.repaired).toEqual(LOST.slice(1));
    expect((await repairedPartly(sources, { only: [1] })).report.repaired).toEqual([1]);
  });

  test('is refused where no stripe can be recovered, and without the scan', async () => {
    expect((await failure(() => repairedPartly(files.slice(5)))).code).toBe('TOO_FEW_SHARDS');
    await expect(repairedPartly(oneLost, { scan: false })).rejects.toThrow(RangeError);
  });
});
