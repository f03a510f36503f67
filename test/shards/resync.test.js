import { describe, expect, test } from 'vitest';
import { inspectShard, join, repairShards, split, verifyShards } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { expectRecovered } from './recovery.js';
import { flipped, memorySinks, RS, shapeOf, shifted, withBitRot } from './support.js';

const random = seeded(16);
const data = random.bytes(1_000_000);
const files = await split(data, { code: 'rs', n: 3, k: 2 });
const { stripes } = shapeOf(files[0]);
const small = await split(data.subarray(0, 20_000), { code: 'rs', n: 3, k: 2 });
const LONG = FULL_RUN ? 20_000 : 3000;
const inside = (stripe) => stripes[stripe].start + 1000;
const padded = (file) => Buffer.concat([file, new Uint8Array(100)]);
const wrapped = (file, before, after) => Buffer.concat([random.bytes(before), file, random.bytes(after)]);

describe('bytes inserted or lost', () => {
  test.each([
    [
      'two shards each lose a byte, and gain zeros',
      (file, i) => (i < 2 ? padded(shifted(file, [inside(3 + 5 * i), -1])) : file),
    ],
    ['all three do', (file, i) => padded(shifted(file, [inside(3 + 5 * i), -1]))],
    [
      'two shards each gain two bytes, far apart',
      (file, i) => (i < 2 ? shifted(file, [inside(2 + 3 * i), 1], [inside(20 + 3 * i), 1]) : file),
    ],
    ['shifts that cancel out', (file, i) => shifted(file, [inside(2 + i), 512], [inside(20 + i), -512])],
    [
      'a shift in every stripe',
      (file, i) =>
        shifted(
          file,
          ...indices(stripes.length - 1).flatMap((s) => (s % 3 === i ? [[inside(s), (s % 7) - 3]] : [])),
        ),
    ],
    [
      'long ones',
      (file, i) =>
        i < 2 ? shifted(file, [inside(2 + 3 * i), LONG], [inside(20 + 3 * i), LONG + 1000]) : file,
    ],
  ])('%s', (_, damage) => expectRecovered(files.map(damage), files, data));

  test('a shift that is found is named', async () => {
    const { sources } = await verifyShards(
      files.map((file, i) => padded(shifted(file, [inside(3 + 5 * i), -2]))).with(2, files[2]),
    );
    expect(sources[0].damage.map(({ message }) => message).join()).toMatch(
      /2 bytes are missing before stripe/,
    );
  });

  test.runIf(FULL_RUN)('together with bit rot', async () => {
    const originals = await split(data, RS);
    const { stripes } = shapeOf(originals[0]);
    const damage = (file, i) =>
      shifted(withBitRot(file, 1e-5, random), [stripes[i].start + 9, -3], [stripes[i + 8].start + 9, 1]);
    await expectRecovered(originals.map(damage), originals, data);
  });

  test('a repair corrects a block that only made sense before its shift was found', async () => {
    const short = data.subarray(0, 11_495);
    const originals = await split(short, RS);
    const [{ start }, next] = shapeOf(originals[0]).stripes;
    const damage = {
      4: (file) => flipped(file, start),
      7: (file) => padded(shifted(file, [start + 60, -1])),
      8: () => null,
      9: (file) => flipped(file, start + 490),
      11: () => null,
      13: (file) => shifted(file, [start + 190, -2], [next.start + 50, 2]),
    };
    const sources = originals.map((file, index) => (damage[index] ? damage[index](file) : file));
    await expectRecovered(sources, originals, short);
    const { sources: reports } = await repairShards(sources, memorySinks().open);
    expect(reports).toEqual((await verifyShards(sources)).sources);
  });

  test('several in the one block of every Clay shard cost only the pieces that they are in', async () => {
    const originals = await split(
      data.subarray(0, 200_000),
      { code: 'clay', n: 9, k: 6 },
      { pieceSize: 2048 },
    );
    const [{ start, unitSize }] = shapeOf(originals[0]).stripes;
    const damage = (file, i) =>
      shifted(file, ...[0, 1, 2].map((at) => [start + (9 * at + i) * unitSize + 50, at - 3]));
    await expectRecovered(originals.map(damage), originals, data.subarray(0, 200_000));
  });
});

describe('a shard inside a file', () => {
  test.each([
    ['five bytes before and two after', (file) => wrapped(file, 5, 2)],
    ['much before', (file) => wrapped(file, 400_000, 2)],
    ['much after', (file) => wrapped(file, 512, 400_000)],
    ['much on both sides', (file) => wrapped(file, 300_000, 300_000)],
    ['bytes on both sides, and a shift', (file, i) => wrapped(shifted(file, [inside(3 + 5 * i), 7]), 5, 2)],
  ])('with %s', async (_, damage) => {
    expect((await expectRecovered(files.map(damage), files, data)).damaged).toEqual([0, 1, 2]);
  });

  test.each([
    ['before it', 5, 0],
    ['after it', 0, 5],
  ])('with a few bytes %s, and more than those lost inside', async (_, before, after) => {
    const shifts = (i) => [
      [inside(3 + i), -700],
      [inside(9 + i), 2],
      [inside(15 + i), 3],
    ];
    // One file keeps its trailer at its end, and so gives the length without any search.
    const sources = files.map((file, i) => wrapped(shifted(file, ...shifts(i)), before, i > 0 ? after : 0));
    expect((await expectRecovered(sources, files, data)).damaged).toEqual([0, 1, 2]);
  });

  test('says what it is', async () => {
    expect(await inspectShard(wrapped(files[1], 5, 2))).toEqual(await inspectShard(files[1]));
  });

  test('that is the data of another set does not pass for that set', async () => {
    const outer = await split(files[0], { code: 'rs', n: 2, k: 1 });
    expectBytes(await join([outer[0].subarray(30, -30), outer[1]]), files[0]);
  });
});

test('a shard of text with CRLF in it is not taken for a copy in text mode', async () => {
  const originals = await split(
    Buffer.from('a line\r\n'.repeat(100_000)),
    { code: 'rs', n: 3, k: 2 },
    { pieceSize: 32_768 },
  );
  const { sources } = await verifyShards(originals.map(padded));
  expect(sources[0].damage.map(({ kind }) => kind)).toEqual(['extra-bytes']);
});

describe('a copy in text mode is named', () => {
  const asText = (change) => (file) => Buffer.from(change(Buffer.from(file).toString('latin1')), 'latin1');
  test.each([
    ['LF became CRLF', asText((text) => text.replaceAll('\n', '\r\n'))],
    ['LF became CRLF', asText((text) => text.replace(/\r?\n/g, '\r\n'))],
    ['CRLF became LF', asText((text) => text.replaceAll('\r\n', '\n'))],
    ['it was read as UTF-8', (file) => Buffer.from(Buffer.from(file).toString())],
    ['the top bit', (file) => file.map((byte) => byte & 127)],
  ])('%s', async (cause, convert) => {
    expect((await failure(() => join(small.map(convert)))).message).toContain(`text mode (${cause}`);
    const { sources } = await verifyShards(small.with(1, convert(small[1])));
    expect(sources[1].damage.map(({ message }) => message).join()).toContain('text mode');
  });

  test('though the magic is intact, and only the header is not', async () => {
    const grown = asText((text) => text.replace(/\r?\n/g, '\r\n'))(small[1].with(20, 0x0a));
    const { sources } = await verifyShards(small.with(1, grown));
    expect(sources[1].damage.map(({ message }) => message).join()).toContain('text mode');
  });
});
