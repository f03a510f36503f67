// Silent corruption: pieces that are wrong under a right checksum, as after a memory fault on the machine that wrote them.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { join, repairShards, split, verifyShards } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { checkedGaps, expectRecovered, repairedPartly } from './recovery.js';
import { falsified, flipped, memorySinks, ruined, shapeOf, shifted, sourceOf } from './support.js';

const data = seeded(18).bytes(7520);
const long = seeded(19).bytes(200_000);

/** A source that cannot read some block, either during the scan or after it, and the options that tell it when. */
function changeable(file, { start }, failsAt) {
  let phase = 'scan';
  const read = (offset, length) =>
    sourceOf(file, { unreadable: phase === failsAt ? [start, start + 1] : [0, 0] }).read(offset, length);
  const onProgress = ({ done, total }) => {
    if (2 * done >= total) phase = 'rebuilding';
  };
  return [{ size: file.length, read }, { onProgress }];
}

/** A promise, and the function that resolves it. */
function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

/** A source that answers each read once the result of `waitFor` has settled. */
const gated = (file, waitFor) => ({
  size: file.length,
  async read(offset, length) {
    await waitFor(offset, length);
    return file.subarray(offset, offset + length);
  },
});

async function expectRepaired(sources, files, options) {
  const { sinks, open } = memorySinks();
  await repairShards(sources, open, options);
  expect(sinks.size).toBeGreaterThan(0);
  for (const [index, sink] of sinks) expectBytes(sink.bytes(), files[index], `shard ${index}`);
}

describe('silent corruption in a piece that decoding does not read', async () => {
  const files = await split(data, { code: 'clay', n: 7, k: 3, d: 5 });
  const [{ start, q, units }] = shapeOf(files[0]).stripes;
  const rot = { 1: 2510, 3: 473, 4: 1955, 5: 2505 };
  const decayed = files.map((file, index) => (index in rot ? flipped(file, start + rot[index]) : file));

  test('is found, though no whole block is redundant, and does not reach a repair', async () => {
    for (const unit of indices(units)) {
      const sources = decayed.with(6, falsified(files[6], 0, start + unit * q));
      expect((await expectRecovered(sources, files, data)).damaged).toEqual([1, 3, 4, 5, 6]);
    }
  });

  test('is found in a block that has bit rot too, and does not reach the repair of another', async () => {
    for (const unit of indices(units - 1)) {
      const sources = files.with(0, flipped(falsified(files[0], 0, start + unit * q), start + units * q - 1));
      await expectRepaired(sources.with(1, null), files, { only: [1] });
    }
  });

  test('does not make verifying give up data that decodes, however many shards have one', async () => {
    const short = data.subarray(0, 32);
    const originals = await split(short, { code: 'clay', n: 7, k: 3, d: 5 });
    const [{ start }] = shapeOf(originals[0]).stripes;
    const corrupt = (index, piece) => falsified(originals[index], 0, start + piece);
    const sources = [originals[1], originals[2], corrupt(4, 22), corrupt(5, 18), corrupt(6, 12)];
    expect((await expectRecovered(sources, originals, short)).damaged).toEqual([4, 5, 6]);
  });
});

describe('silent corruption in one of two copies', async () => {
  const files = await split(data, { code: 'rs', n: 3, k: 2 });
  const corrupt = falsified(files[0], 0);

  test('is corrected from the other copy, whichever comes first', async () => {
    for (const copies of [
      [corrupt, files[0]],
      [files[0], corrupt],
    ]) {
      const sources = [...copies, files[1]];
      expectBytes(await join(sources, { onReport() {} }), data);
      const report = await expectRecovered(sources, files, data);
      expect(report.sources[copies.indexOf(corrupt)].status).toBe('damaged');
    }
  });

  test('leaves no piece of a lost stripe counted as surviving', async () => {
    const [{ q }] = shapeOf(files[0]).stripes;
    const surviving = async (sources) => (await verifyShards(sources)).survivingBytes;
    expect(await surviving([corrupt, files[0]])).toBe((await surviving([files[0], files[0]])) - q);
  });

  test('does not reach a repair when the other stops answering after the scan', async () => {
    const [failing, options] = changeable(files[0], shapeOf(corrupt).stripes[0], 'rebuilding');
    const error = await failure(() =>
      repairShards([failing, corrupt, files[1]], memorySinks().open, options),
    );
    expect(error.code).toBe('DIGEST_MISMATCH');
  });
});

describe('silent corruption in a block that the scan did not see', () => {
  test('does not reach a repair when it can be read after all', async () => {
    const files = await split(data, { code: 'rs', n: 6, k: 4 });
    const [flaky, options] = changeable(falsified(files[0], 1), shapeOf(files[0]).stripes[1], 'scan');
    await expectRepaired([flaky, ...files.slice(1, 5)], files, options);
  });

  test('does not reach a repair when the block has shifted, and is read only once that is known', async () => {
    const files = await split(seeded(20).bytes(6_000_000), { code: 'rs', n: 5, k: 2 });
    const { stripes } = shapeOf(files[0]);
    const decayed = flipped(ruined(files, 0, [0])[0], ...stripes.map(({ start }) => start + 5));
    const corrupt = shifted(falsified(files[2], 100), [stripes[0].start, 3]).subarray(0, -30);
    // The second batch is read while the first is searched. The scan must read it before the shift is found, and
    // the repair after. With the timer of hedged reads stopped, only the two gates below decide that order.
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => vi.useRealTimers());
    const [secondBatchScanned, firstBatchRebuilt] = [gate(), gate()];
    let scanning = true;
    let batchesAsked = 0;
    const shiftsOfCorruptBlock = [];
    const corruptSource = gated(corrupt, (offset, length) => {
      const isBatch = length > 1_000_000;
      const within = stripes.filter(({ start }) => start + 3 >= offset && start < offset + length);
      if (isBatch && within.includes(stripes[100])) shiftsOfCorruptBlock.push(offset - within[0].start);
      if (isBatch && ++batchesAsked === 2) secondBatchScanned.open();
      return !isBatch && batchesAsked === 1 ? secondBatchScanned.opened : undefined;
    });
    const isLaterBatch = (offset, length) => offset > stripes[1].start && length > 1_000_000;
    const sources = [
      gated(decayed, (...range) => !scanning && isLaterBatch(...range) && firstBatchRebuilt.opened),
      files[1],
      corruptSource,
      ruined(files, 0, [3])[3],
    ];
    const onProgress = ({ done, total }) => {
      scanning = 2 * done < total;
      if (2 * done > total) firstBatchRebuilt.open();
    };
    await expectRepaired(sources, files, { only: [4], onProgress });
    expect(shiftsOfCorruptBlock).toEqual([0, 3]);
  });
});

describe('silent corruption in the stripe after a lost one', () => {
  test.each([
    { code: 'rs', n: 6, k: 4 },
    { code: 'clay', n: 6, k: 4 },
    { code: 'mbr', n: 6, k: 4, d: 4 },
  ])('is exposed by the checksum of a bad piece of $code, which a partial repair keeps', async (code) => {
    const files = await split(long, code);
    const [first, second, { sums, dataEnd }] = shapeOf(files[0]).stripes;
    const lost = ruined(files.slice(0, 5), 1, [2, 3]);
    const sources = lost.with(0, falsified(lost[0], 2)).with(4, flipped(lost[4], sums - 20));
    // Some of the second stripe is lost, all of the third, and nothing else.
    const gaps = await checkedGaps(sources, long);
    expect(gaps[0].offset).toBeGreaterThan(first.dataEnd);
    expect(gaps.at(-1).offset).toBeLessThanOrEqual(second.dataEnd);
    expect(gaps.at(-1).offset + gaps.at(-1).length).toBe(dataEnd);
    const { after } = await repairedPartly(sources);
    expectBytes(await join([...after, files[5]]), long);
  });

  test('is exposed by the digest in a broken block, for a range too', async () => {
    const files = await split(long, { code: 'clay', n: 6, k: 4 });
    const [, { start, q, dataEnd: offset }, { m: length }] = shapeOf(files[0]).stripes;
    const sources = ruined(ruined(files.slice(0, 5), 1, [0]), 2, [4]);
    sources[3].fill(9, start, start + q);
    sources[2] = falsified(sources[2], 2);
    expect(await checkedGaps(sources, long, { offset, length })).toEqual([{ offset, length }]);
    expectBytes((await repairedPartly(sources, { only: [4] })).after[4], sources[4]);
  });

  test('is not accepted after earlier silent corruption, where the redundant shard of a local code does not check it', async () => {
    const files = await split(long, { code: 'lrc', k: 6, parities: 2, groups: 2, construction: 'azure' });
    const [{ sums }, { dataEnd }] = shapeOf(files[0]).stripes;
    // Shard 8 is the parity of the group that shard 5 is not in.
    const sources = [...files.slice(0, 6), files[8]]
      .with(0, falsified(files[0], 0))
      .with(5, falsified(falsified(files[5], 0, sums - 1), 1));
    expect(dataEnd).toBeLessThan(long.length);
    expect(await checkedGaps(sources, long)).toEqual([{ offset: 0, length: dataEnd }]);
  });
});

test('silent corruption in a digest does not keep a partial repair from rebuilding the next stripe', async () => {
  const files = await split(long, { code: 'rs', n: 7, k: 4 });
  const [, corrupt, next] = shapeOf(files[0]).stripes;
  const sources = files.map((file, index) =>
    [3, 4, 5].includes(index) ? falsified(file, 1, corrupt.sums - 1) : flipped(file, next.start + 10 * index),
  );
  const { report, after } = await repairedPartly(sources);
  expect(report.gaps).toEqual([{ offset: corrupt.dataEnd - corrupt.m, length: corrupt.m }]);
  for (const index of [0, 1, 2, 6]) expectBytes(after[index], files[index]);
});

describe('silent corruption in shares of a secret', async () => {
  const files = await split(data, { code: 'ramp', n: 5, k: 3 });
  const [{ start, sums, q, m }] = shapeOf(files[0]).stripes;

  test('leaves a secret that decodes, and shares that cannot be rebuilt', async () => {
    const sources = [falsified(files[0], 0, start), falsified(files[1], 0, start + q + 9), null, files[3]];
    expectBytes(await join(sources), data);
    expect(await verifyShards(sources)).toMatchObject({ recoverable: true, damaged: [0, 1, 3] });
    expect((await failure(() => repairShards(sources, memorySinks().open))).code).toBe('DIGEST_MISMATCH');
    const { report, after } = await repairedPartly(sources);
    expect(report.gaps).toEqual([{ offset: 0, length: m }]);
    expectBytes(await join(after), data);
  });

  test.each([
    ['good', []],
    ['bad until they are corrected', [sums, sums + 8, sums + 16]],
  ])('is not passed on through pieces that are solved for, among others that are %s', async (_, rot) => {
    for (const [wrong, bad] of indices(9).map((at) => [at % 3, Math.floor(at / 3)])) {
      const wiped = (file) => flipped(file, ...rot).fill(7, start + bad * q, start + (bad + 1) * q);
      const sources = [falsified(files[4], 0, start + wrong * q + 50), wiped(files[0]), wiped(files[3])];
      expect((await failure(() => repairShards(sources, memorySinks().open))).code).toBe('DIGEST_MISMATCH');
    }
  });
});
