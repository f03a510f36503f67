// Pieces that are wrong under a right checksum, as after a memory fault on the machine that wrote them.
import { describe, expect, test } from 'vitest';
import { join, repairShards, split, verifyShards } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { expectRecovered } from './recovery.js';
import { falsified, flipped, memorySinks, shapeOf, sourceOf, withZeros } from './support.js';

const data = seeded(18).bytes(7520);

describe('in a piece that decoding does not read', async () => {
  const files = await split(data, { code: 'clay', n: 7, k: 3, d: 5 });
  const [{ start, q, units }] = shapeOf(files[0]).stripes;
  const rot = { 1: 2510, 3: 473, 4: 1955, 5: 2505 };
  const rotten = files.map((file, index) => (index in rot ? flipped(file, start + rot[index]) : file));

  test('is found, though no whole block is spare, and spoils no repair', async () => {
    for (const unit of indices(units)) {
      const sources = rotten.with(6, falsified(files[6], 0, start + unit * q));
      expect((await expectRecovered(sources, files, data)).damaged).toEqual([1, 3, 4, 5, 6]);
    }
  });

  test('is found in a block that is rotten too, and spoils no repair of another', async () => {
    for (const unit of indices(units - 1)) {
      const sources = files.with(0, flipped(falsified(files[0], 0, start + unit * q), start + units * q - 1));
      const { sinks, open } = memorySinks();
      await repairShards(sources.with(1, null), open, { only: [1] });
      expectBytes(sinks.get(1).bytes(), files[1]);
    }
  });

  test('does not make verifying give up data that decodes, however many shards have one', async () => {
    const short = data.subarray(0, 32);
    const originals = await split(short, { code: 'clay', n: 7, k: 3, d: 5 });
    const [{ start }] = shapeOf(originals[0]).stripes;
    const liar = (index, piece) => falsified(originals[index], 0, start + piece);
    const sources = [originals[1], originals[2], liar(4, 22), liar(5, 18), liar(6, 12)];
    expect((await expectRecovered(sources, originals, short)).damaged).toEqual([4, 5, 6]);
  });
});

test('in a second copy spoils no repair when the first stops answering after the scan', async () => {
  const files = await split(data, { code: 'rs', n: 3, k: 2 });
  const [{ start }] = shapeOf(files[0]).stripes;
  const unreadable = [0, 0];
  const failing = {
    size: files[0].length,
    read: (offset, length) => sourceOf(files[0], { unreadable }).read(offset, length),
  };
  const onProgress = ({ done, total }) => 2 * done >= total && unreadable.splice(0, 2, start, start + 1);
  const sources = [failing, falsified(files[0], 0), files[1]];
  const error = await failure(() => repairShards(sources, memorySinks().open, { onProgress }));
  expect(error.code).toBe('DIGEST_MISMATCH');
});

test('that no spare shard of a local code checks is not believed once another has lied', async () => {
  const files = await split(data, { code: 'lrc', k: 6, parities: 2, groups: 2, construction: 'azure' });
  const [{ sums }] = shapeOf(files[0]).stripes;
  // The one spare shard is the parity of the group that shard 5 is not in.
  const sources = [...files.slice(0, 6), files[8]]
    .with(0, falsified(files[0], 0))
    .with(5, falsified(falsified(files[5], 0, sums - 1), 1));
  let gaps;
  const saved = await join(sources, { partial: true, onReport: (report) => ({ gaps } = report) });
  expectBytes(saved, withZeros(data, gaps));
});

test('in two shares leaves a secret that decodes, and shares that cannot be mended', async () => {
  const files = await split(data, { code: 'ramp', n: 5, k: 3 });
  const [{ start, q }] = shapeOf(files[0]).stripes;
  const sources = [falsified(files[0], 0, start), falsified(files[1], 0, start + q + 9), files[3]];
  expectBytes(await join(sources), data);
  expect(await verifyShards(sources)).toMatchObject({ recoverable: true, damaged: [0, 1, 3] });
  expect((await failure(() => repairShards(sources, memorySinks().open))).code).toBe('DIGEST_MISMATCH');
});
