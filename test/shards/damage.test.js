import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { readLabel } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { fuzz } from './fuzzer.js';
import { expectRecovered } from './recovery.js';
import { falsified, flipped, memorySink, RS, relabelled, shapeOf, sourceOf } from './support.js';
import { runTrials } from './trials/run.js';

const { join, joinStream, repairShards, split, verifyShards } = library;

const data = seeded(1).bytes(100_000);
const files = await split(data, RS);
const { stripes, labelSize, mark } = shapeOf(files[0]);
const { length: fileSize } = files[0];

async function expectRecovery(sources, damaged, originals = files, wanted = data) {
  const report = await expectRecovered(sources, originals, wanted);
  expect(report.damaged).toEqual(damaged);
  return report;
}

describe('one damaged file', () => {
  const cut = (start, end) => Buffer.concat([files[3].subarray(0, start), files[3].subarray(end)]);
  const junk = seeded(2).bytes(5000);
  test.each([
    ['a flipped bit', flipped(files[3], stripes[2].start + 9), ['checksum'], /checksum fails in stripe 2/],
    ['a flipped checksum', flipped(files[3], stripes[2].sums), ['checksum'], /stripe 2/],
    ['a flipped version', flipped(files[3], 8), ['header'], /header/],
    ['a flipped end mark', flipped(files[3], mark), ['trailer'], /end mark/],
    ['a flipped trailer', flipped(files[3], fileSize - 30), ['trailer'], /trailer/],
    ['its end cut off', files[3].subarray(0, 5000), ['truncated'], /cut off/],
    ['its front cut off', files[3].subarray(1000), ['truncated'], /first 1000 bytes/],
    ['bytes appended', Buffer.concat([files[3], junk]), ['extra-bytes'], /5000 bytes too long/],
    [
      'no header and bytes appended',
      Buffer.concat([flipped(files[3], 0), junk]),
      ['header', 'extra-bytes'],
      /header/,
    ],
    ['both labels destroyed', flipped(files[3], 0, fileSize - 1), ['header', 'trailer'], /header/],
    [
      'a stretch of zeros',
      files[3].slice().fill(0, stripes[1].start, stripes[4].end),
      ['checksum'],
      /stripes 1 to 4/,
    ],
    [
      'a bad sector',
      sourceOf(files[3], { unreadable: [stripes[5].start, stripes[5].sums] }),
      ['unreadable'],
      /EIO.*stripe 5$/,
    ],
    ['a header that disagrees', relabelled(files[3], { p: 128 }), ['header'], /header/],
    ['a trailer that disagrees', relabelled(files[3], {}, { length: 99_999 }), ['trailer'], /trailer/],
    [
      'a trailer of another set',
      relabelled(files[3], {}, { set: junk.subarray(0, 16) }),
      ['trailer'],
      /trailer/,
    ],
    ['wrong data under a right checksum', falsified(files[3], 6), ['checksum'], /disagrees.*stripe 6/],
  ])('with %s is named and worked around', async (_, source, kinds, message) => {
    const report = await expectRecovery(files.with(3, source), [3]);
    expect(report.sources.map(({ status }) => status)).toEqual(
      indices(14).map((i) => (i === 3 ? 'damaged' : 'ok')),
    );
    expect(report.sources[3].damage.map(({ kind }) => kind)).toEqual(kinds);
    expect(report.sources[3].damage[0].message).toMatch(message);
  });

  test('with bytes lost in the middle is used on both sides of them', async () => {
    const gap = cut(stripes[7].start + 5, stripes[7].start + 12);
    const spare = files[10].slice().fill(0, labelSize, stripes[7].start).fill(0, stripes[7].end, mark);
    await expectRecovery([...files.slice(0, 10).with(3, gap), spare], [3, 10]);
  });

  test('every byte of a file is checked', async () => {
    const [first, ...others] = await split(new Uint8Array(40), { code: 'rs', n: 3, k: 2 });
    for (const at of indices(first.length)) {
      expect((await verifyShards([flipped(first, at), ...others])).damaged, `byte ${at}`).toEqual([0]);
    }
  });

  test.each([0, 30_000])('among identical blocks, of %i zeros', async (length) => {
    const zeros = new Uint8Array(length);
    const originals = await split(zeros, RS);
    const sources = originals.with(0, flipped(originals[0], labelSize + 16)).with(5, null);
    await expectRecovery(sources, [0], originals, zeros);
  });

  test('a block in the wrong stripe or shard does not pass', async () => {
    const moved = files[2].slice();
    moved.copyWithin(stripes[1].start, stripes[0].start, stripes[0].end);
    moved.set(files[3].subarray(stripes[4].start, stripes[4].end), stripes[4].start);
    const report = await expectRecovery(files.with(2, moved), [2]);
    expect(report.sources[2].damage.map(({ offset }) => offset)).toEqual([
      stripes[1].start,
      stripes[4].start,
    ]);
  });

  test('a parity shard that is wrong under a right checksum is found by verifying', async () => {
    await expectRecovery(files.with(12, falsified(files[12], 3)), [12]);
  });

  test('the list of damage is cut short', async () => {
    const [first, second] = await split(new Uint8Array(4_000_000), { code: 'rs', n: 2, k: 1 });
    const starts = shapeOf(first).stripes.flatMap(({ start }, s) => (s % 2 ? [start] : []));
    expect(starts.length).toBeGreaterThan(100);
    expect((await verifyShards([flipped(first, ...starts), second])).sources[0].damage).toHaveLength(100);
  });
});

describe('damage in every file', () => {
  test.each([
    ['at different places', (file, index) => flipped(file, Math.floor(((index + 0.5) * fileSize) / 14))],
    ['to the headers', (file) => file.slice().fill(0, 0, labelSize)],
    ['to the trailers', (file) => file.slice().fill(0, -labelSize)],
    ['by cutting the trailers off', (file, index) => file.subarray(0, -labelSize + index)],
    ['by cutting the headers off', (file, index) => file.subarray(labelSize - index)],
    ['by appending', (file, index) => Buffer.concat([file, new Uint8Array(1 + 300 * index)])],
    ['to the headers, and by appending', (file) => Buffer.concat([flipped(file, 20), new Uint8Array(9)])],
  ])('%s', (_, damage) => expectRecovery(files.map(damage), indices(14)));

  test.each([
    { code: 'clay', n: 14, k: 10 },
    { code: 'msr', n: 12, k: 6 },
    { code: 'mbr', n: 14, k: 10 },
    { code: 'ramp', n: 6, k: 4, privacy: 1 },
  ])('within one stripe of $code is solved piece by piece', async (code) => {
    const large = seeded(3).bytes(200_000);
    const originals = await split(large, code);
    const [{ start, units, unitSize }] = shapeOf(originals[0]).stripes;
    const sources = originals.map((file, index) => flipped(file, start + ((5 * index) % units) * unitSize));
    await expectRecovery(sources, [...originals.keys()], originals, large);
  });

  test('a bad sector costs a Clay shard only the pieces in it', async () => {
    const originals = await split(data, { code: 'clay', n: 6, k: 4 });
    const [{ start, unitSize }] = shapeOf(originals[0]).stripes;
    const unreadable = (index) => [start + index * unitSize, start + index * unitSize + 512];
    const sources = originals.map((file, index) => sourceOf(file, { unreadable: unreadable(index) }));
    await expectRecovery(sources, indices(6), originals);
  });

  test('two damaged copies of a shard make a whole one', async () => {
    const copies = [flipped(files[0], stripes[1].start), flipped(files[0], stripes[2].start)];
    await expectRecovery([...copies, ...files.slice(1, 10)], [0]);
  });
});

describe('the wrong files', () => {
  test('strays and duplicates are noted and skipped', async () => {
    const archive = Buffer.concat([new Uint8Array(512), (await split(data, RS))[0], new Uint8Array(512)]);
    const strays = [
      data,
      new Uint8Array(0),
      sourceOf(data, { name: '.DS_Store', unreadable: [0, 1e9] }),
      archive,
    ];
    const report = await expectRecovery([...strays, files[4], ...files.slice(4)], []);
    const statuses = report.sources.slice(0, 6).map(({ status }) => status);
    expect(statuses).toEqual(['stray', 'stray', 'stray', 'stray', 'ok', 'duplicate']);
    expect(report.sources[2]).toMatchObject({ name: '.DS_Store', damage: [{ kind: 'unreadable' }] });
    expect(report.missing).toEqual([0, 1, 2, 3]);
  });

  test('two sets are told apart, even if one would do', async () => {
    const other = await split(data, RS);
    const error = await failure(() => join([...files, sourceOf(other[0], { name: 'old.00.shard' })]));
    expect(error.code).toBe('MIXED_SETS');
    expect(error.details.sets.map(({ sources }) => sources)).toEqual([indices(14), [14]]);
    expect(error.message).toContain('old.00.shard');
  });

  test.each([
    ['none', [], 'TOO_FEW_SHARDS', /no shard files/],
    ['no shards', [data], 'NOT_A_SHARD', /sources\[0\]: it has no valid shard header/],
    [
      'too few, one twice',
      [files[0], ...files.slice(0, 9), data],
      'TOO_FEW_SHARDS',
      /need 10 .* have 9; missing: 9, 10.*more than once: 0; not shards: sources\[10\]/,
    ],
    ['all cut short', files.map((file) => file.subarray(0, 5000)), 'DAMAGED_SHARD', /lost its end/],
    [
      'five cut short',
      files.map((file, i) => (i < 5 ? file.subarray(0, 5000) : file)),
      'TOO_FEW_SHARDS',
      /stripe 7.*damaged there: 0, 1, 2, 3, 4/,
    ],
    [
      'a later version',
      [relabelled(files[0], { version: 2 }, { version: 2 })],
      'UNSUPPORTED_FORMAT',
      /version 2/,
    ],
    [
      'an unknown code',
      [relabelled(files[0], { text: '{"code":"x"}' }, { text: '{"code":"x"}' })],
      'UNSUPPORTED_FORMAT',
      /"x"/,
    ],
    [
      'an absurd length',
      files.map((file) => relabelled(file, {}, { length: 2 ** 50 })),
      'TOO_FEW_SHARDS',
      /have 0 intact/,
    ],
  ])('%s: an error before anything is written', async (_, sources, code, message) => {
    const sink = memorySink();
    const error = await failure(() => joinStream(sources, sink));
    expect(error).toMatchObject({ name: 'ShardError', code, message: expect.stringMatching(message) });
    expect(sink).toMatchObject({ chunks: [], ends: ['aborted'] });
    expect((await failure(() => repairShards(sources, () => expect.fail('opened')))).code).toBe(code);
  });

  test('a stripe beyond the limit is refused', async () => {
    const fields = { p: 2 ** 20, text: '{"code":"clay","n":14,"k":10,"d":13}' };
    const error = await failure(() => join([relabelled(files[0], fields, fields)]));
    expect(error).toMatchObject({ code: 'UNSUPPORTED_FORMAT', message: expect.stringMatching(/limit/) });
  });

  test('one stripe beyond recovery is named, and verifying goes on past it', async () => {
    const sources = files.map((file, index) =>
      index < 5 ? file.slice().fill(index, stripes[9].start, stripes[9].sums) : file,
    );
    sources[13] = flipped(files[13], stripes.at(-1).start);
    const error = await failure(() => join(sources));
    expect(error.details).toMatchObject({
      stripe: 9,
      offset: stripes[8].dataEnd,
      damaged: indices(5),
      missing: [],
    });
    const report = await verifyShards(sources);
    expect(report).toMatchObject({
      recoverable: false,
      problem: error.message,
      damaged: [...indices(5), 13],
    });
    await failure(() => repairShards(sources, () => expect.fail('opened'))).then(({ code }) =>
      expect(code).toBe(error.code),
    );
  });

  test('wrong data under right checksums never reaches the sink', async () => {
    const sources = files.slice(0, 10).with(3, falsified(files[3], stripes.length - 1));
    const sink = memorySink();
    expect((await failure(() => joinStream(sources, sink))).code).toBe('DIGEST_MISMATCH');
    expectBytes(sink.bytes(), data.subarray(0, stripes.at(-2).dataEnd));
    expect(await verifyShards(sources)).toMatchObject({ recoverable: false });
  });

  test('a shard under the label of another is of no use', async () => {
    expect(readLabel(files[12]).index).toBe(12);
    const impostor = relabelled(files[12], { index: 0 }, { index: 0 });
    expect((await failure(() => join([impostor, ...files.slice(1, 10)]))).code).toBe('TOO_FEW_SHARDS');
  });
});

test('seeded damage trials', { timeout: 600_000 }, async () => {
  const tally = Object.values(await runTrials(library, FULL_RUN ? 5000 : 120, 8));
  expect(tally.some(({ recovered }) => recovered > 0) && tally.some(({ refused }) => refused > 0)).toBe(true);
});

test.runIf(FULL_RUN)('seeded fuzzing', async () => {
  const { outcomes } = await fuzz(library, 600, 8);
  const expected = ['right result', 'INVALID_PLAN', 'INVALID_PAYLOAD', 'UNSUPPORTED_FORMAT', 'NOT_A_SHARD'];
  expect(Object.keys(outcomes)).toEqual(expect.arrayContaining(expected));
});
