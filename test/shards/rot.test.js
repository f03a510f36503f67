import { describe, expect, test } from 'vitest';
import { join, openShards, repairShards, split, verifyShards } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { expectRecovered } from './recovery.js';
import { CODES, falsified, flipped, memorySinks, RS, shapeOf, sourceOf, withBitRot } from './support.js';

const random = seeded(15);
const data = random.bytes(100_000);
const files = await split(data, RS);
const { stripes, labelSize } = shapeOf(files[0]);
const { start, sums, end } = stripes[3];

/** One wrong bit in stripe 3, at a position of the shard's own. */
const nicked = (file, index) => flipped(file, start + 7 * index);
const scrambled = (file, from = start, to = sums) => {
  const copy = file.slice();
  copy.set(random.bytes(to - from), from);
  return copy;
};

describe('bit rot', () => {
  const large = random.bytes(10_000_000);

  test('10 MB with 8 bits flipped in each shard', async () => {
    const originals = await split(large, RS);
    const sources = originals.map((file) =>
      flipped(file, ...indices(8).map(() => random.below(file.length))),
    );
    // At least one stripe has too few good pieces.
    const at = shapeOf(originals[0]).stripes[5].start;
    await expectRecovered(
      sources.map((file, i) => (i < 5 ? flipped(file, at + i) : file)),
      originals,
      large,
    );
  });

  test('2,000 bytes with a bit flipped in each of 5 shards', async () => {
    const small = data.subarray(0, 2000);
    const originals = await split(small, RS);
    const sources = originals.map((file, i) => (i < 5 ? flipped(file, labelSize + 20 + 31 * i) : file));
    expect((await expectRecovered(sources, originals, small)).damaged).toEqual(indices(5));
  });

  test.each([RS, { code: 'lrc' }, { code: 'clay', n: 14, k: 10 }])(
    'one bit in 100,000 of $code',
    async (code) => {
      const wanted = FULL_RUN ? large : large.subarray(0, code.code === 'clay' ? 300_000 : 500_000);
      const originals = await split(wanted, code);
      await expectRecovered(
        originals.map((file) => withBitRot(file, 1e-5, random)),
        originals,
        wanted,
      );
    },
  );

  test.each(CODES.filter(({ matrix }) => !Array.isArray(matrix)))(
    'in every piece of a stripe of %j',
    async (code) => {
      const originals = await split(data, code);
      const {
        alpha,
        stripes: [first],
      } = shapeOf(originals[0]);
      const sources = originals.map((file, index) =>
        flipped(
          file,
          ...indices(alpha).map((piece) => first.start + piece * first.q + 2 * (index * alpha + piece)),
        ),
      );
      await expectRecovered(sources, originals, data);
    },
  );

  test('in both labels of a file, and in all its pieces', async () => {
    const everywhere = (file, index) => flipped(file, ...stripes.map(({ start }) => start + index));
    const sources = files.map(everywhere).with(2, flipped(everywhere(files[2], 2), 50, files[2].length - 50));
    expect((await expectRecovered(sources, files, data)).missing).toEqual([]);
  });

  test('a range is corrected, and so is the stripe that it takes its digest from', async () => {
    const source = await openShards(files.map(nicked));
    for (const offset of [stripes[2].dataEnd + 5, stripes[3].dataEnd + 5])
      expectBytes(await source.read(offset, 100), data.subarray(offset, offset + 100));
  });

  test('a repair with no scan corrects too', async () => {
    const { sinks, open } = memorySinks();
    await repairShards(files.map(nicked).slice(1), open, { scan: false });
    expectBytes(sinks.get(0).bytes(), files[0]);
  });
});

describe('a stripe with a wrong bit in every piece, and', () => {
  const unreadable = (file) => sourceOf(file, { unreadable: [start, sums] });
  test.each([
    ['two shards missing', (file, i) => (i < 2 ? null : file)],
    ['two pieces unreadable', (file, i) => (i < 2 ? unreadable(file) : file)],
    ['two pieces wiped', (file, i) => (i < 2 ? file.fill(0, start, end) : file)],
    ['two pieces of rubbish', (file, i) => (i < 2 ? scrambled(file) : file)],
    [
      'a different stretch of rubbish in each',
      (file, i) => scrambled(file, start + 45 * i, start + 45 * i + 45),
    ],
    ['a wrong bit in every checksum', (file) => flipped(file, sums + 3)],
    ['every checksum destroyed', (file) => scrambled(file, sums, end)],
    ['one wrong under a right checksum', (file, i) => (i === 4 ? falsified(files[4], 3, start + 500) : file)],
  ])('%s', (_, damage) => expectRecovered(files.map(nicked).map(damage), files, data));
});

describe('the digest decides', () => {
  test('where only checksums are damaged, and no shard is redundant', () =>
    expectRecovered(
      files.slice(4).map((file) => scrambled(file, sums, end)),
      files,
      data,
    ));

  test('where six pieces are wrong under right checksums', async () => {
    const sources = files.map((file, i) => (i % 2 && i > 2 ? falsified(file, 3, start + i) : file));
    expect((await expectRecovered(sources, files, data)).damaged).toEqual([3, 5, 7, 9, 11, 13]);
  });

  test('against a wrong codeword that is nearer than the right one', async () => {
    // The difference of two codewords is one. This one is not zero in five shards, and four of them get it.
    const others = await split(flipped(data, stripes[2].dataEnd + 9), RS);
    const mixed = (file, i) => (i >= 10 ? file.with(start + 9, others[i][start + 9]) : file);
    const sources = files
      .map(mixed)
      .with(0, flipped(files[0], start + 100, sums, sums + 1, sums + 2, sums + 3));
    // Shard 0 is the fifth, so correction would make it wrong too.
    expect((await failure(() => join(sources))).code).toBe('TOO_FEW_SHARDS');
    expect((await verifyShards(sources)).recoverable).toBe(false);
  });
});

test('Reed–Solomon corrects 25 pieces of rubbish among 80, with rot in the others', async () => {
  const originals = await split(data, { code: 'rs', n: 80, k: 29 });
  const [first] = shapeOf(originals[0]).stripes;
  const sources = originals.map((file, i) =>
    i % 3 === 0 && i < 75 ? scrambled(file, first.start, first.sums) : flipped(file, first.start + i),
  );
  await expectRecovered(sources, originals, data);
});

test('a stretch beyond correction does not keep the other pieces from it', () => {
  const damage = (file, i) => (i < 4 ? scrambled(file, start, start + 200) : flipped(file, sums - i));
  return expectRecovered(files.map(damage), files, data);
});

test.each([RS, { code: 'lrc' }, { code: 'clay', n: 6, k: 4 }, { code: 'ag', n: 40, k: 12 }])(
  'hopeless rot in $code is refused by all alike',
  async (code) => {
    const sources = (await split(data.subarray(0, 30_000), code)).map((file) => {
      const copy = withBitRot(file, 0.1, random);
      copy.set(file.subarray(0, 160));
      copy.set(file.subarray(-160), file.length - 160);
      return copy;
    });
    const error = await failure(() => join(sources));
    expect(error).toMatchObject({ code: 'TOO_FEW_SHARDS', details: { survivingBytes: 0 } });
    expect(await verifyShards(sources)).toMatchObject({ recoverable: false, problem: error.message });
    expect((await failure(() => repairShards(sources, () => expect.fail('opened')))).code).toBe(error.code);
  },
);
