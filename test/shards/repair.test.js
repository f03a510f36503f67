import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { readPayload, readShard } from '../format/second-reader.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices, lose } from '../support/shards.js';
import {
  CODES,
  chunked,
  flipped,
  memorySink,
  memorySinks,
  payloadsFor,
  RS,
  shapeOf,
  sourceOf,
} from './support.js';

const { assistStream, createCodec, parsePlan, planShardRepair, repairShards, repairStream, split } = library;

const CLAY = { code: 'clay', n: 14, k: 10 };
const data = seeded(1).bytes(70_000);
const large = seeded(2).bytes(6_000_000);

function expectRebuilt(sinks, files, wanted) {
  expect([...sinks.keys()]).toEqual(wanted);
  for (const [index, sink] of sinks) {
    expectBytes(sink.bytes(), files[index], `shard ${index}`);
    expect(sink.ends).toEqual(['closed']);
  }
}

describe('repair from payloads', () => {
  test.each(CODES.map((code) => [JSON.stringify(code), code]))('%s', async (_, code) => {
    const codec = createCodec(code);
    const options = { allowDisclosure: true };
    for (const [length, lost] of [
      [0, [1]],
      [70_000, [0]],
      [70_000, [codec.n - 1, 0].slice(0, codec.tolerance)],
    ]) {
      const files = await split(data.subarray(0, length), code);
      const plan = parsePlan(JSON.stringify(await planShardRepair(files[0], { lost, ...options })));
      const payloads = await payloadsFor(library, plan, files, options);
      const { index } = plan.helpers[0];
      const sent = readShard(files[index]).blocks.map((block) => codec.assist(plan, index, block, options));
      expectBytes(Buffer.concat(readPayload(payloads[0], plan)), Buffer.concat(sent));

      const { sinks, open } = memorySinks();
      const report = await repairStream(
        plan,
        payloads.map((bytes) => chunked(bytes, [5, 999])).reverse(),
        open,
      );
      expectRebuilt(sinks, files, lost);
      expect(report.payloads.map(({ bytes }) => bytes)).toEqual(payloads.map((bytes) => bytes.length));
    }
  });

  test.each([
    [CLAY, 3.25],
    [{ code: 'lrc' }, 5],
    [{ code: 'msr', n: 12, k: 6, d: 10 }, 2],
    [{ code: 'mbr', n: 14, k: 10 }, 1],
    [{ code: 'rs', n: 144, k: 16 }, 143 / 8],
  ])('%j moves %d shards, plus at most a hundredth, through pipes', async (code, shards) => {
    const files = await split(large, code);
    const plan = await planShardRepair(files[1], { lost: [0] });
    const sources = plan.helpers.map(({ index }) => sourceOf(files[index]));
    const pipes = sources.map(() => new TransformStream());
    const { sinks, open } = memorySinks();
    const [, ...helpers] = await Promise.all([
      repairStream(
        plan,
        pipes.map((pipe) => pipe.readable),
        open,
      ),
      ...sources.map((source, at) => assistStream(plan, source, pipes[at].writable)),
    ]);
    expectRebuilt(sinks, files, [0]);
    expect(plan.traffic).toBeLessThanOrEqual(shards);
    const shardSize = createCodec(code).shardSize(large.length);
    for (const [at, { bytesSent, bytesRead }] of helpers.entries()) {
      expect(bytesSent / (plan.helpers[at].sends * shardSize)).toBeLessThan(1.01);
      expect(bytesRead).toBe(sources[at].given);
      expect(bytesRead / (plan.helpers[at].reads * shardSize)).toBeLessThan(1.04);
    }
  });

  test('a payload of one bit a byte adds under 1%', async () => {
    const code = { code: 'rs', n: 256, k: 128 };
    const files = await split(new Uint8Array(32 * 2 ** 20), code);
    const plan = await planShardRepair(files[1], { lost: [0] });
    expect(plan.helpers[0].sends).toBe(1 / 8);
    const { bytesSent } = await assistStream(plan, files[plan.helpers[0].index], memorySink());
    expect(bytesSent / (createCodec(code).shardSize(32 * 2 ** 20) / 8)).toBeLessThan(1.01);
  });
});

describe('what goes wrong between hosts', async () => {
  const files = await split(data, RS);
  const plan = await planShardRepair(files[0], { lost: [3] });
  const payloads = await payloadsFor(library, plan, files);
  const otherFiles = await split(data, RS);
  const [foreign] = await payloadsFor(
    library,
    await planShardRepair(otherFiles[0], { lost: [3] }),
    otherFiles,
  );
  const [ofOtherPlan] = await payloadsFor(library, await planShardRepair(files[0], { lost: [4] }), files);
  const [first] = payloads;

  test.each([
    ['damaged', flipped(first, first.length - 20), /^p0, from shard 0, is damaged: .* stripe \d+$/],
    ['without its header', flipped(first, 40), /^p0 has a damaged header/],
    ['cut off', first.subarray(0, -1), /^p0, from shard 0, is cut off/],
    ['too long', Buffer.concat([first, Buffer.from('\n')]), /extra bytes/],
    ['empty', new Uint8Array(0), /^p0 is empty/],
    ['a login banner', Buffer.from('Welcome to storage-3, have a nice day\n'), /^p0 is not a payload/],
    ['a shard', files[0], /^p0 is a shard file/],
    ['of another set', foreign, /^p0, from shard 0, belongs to set/],
    ['of another plan', ofOtherPlan, /another plan/],
    ['a duplicate', payloads[1], /same shard as p0/],
  ])('a payload that is %s is named, and no shard is kept', async (_, bytes, message) => {
    for (const stream of [
      sourceOf(bytes, { name: 'p0' }),
      Object.assign(chunked(bytes, [100]), { name: 'p0' }),
    ]) {
      const { sinks, open } = memorySinks();
      const error = await failure(() => repairStream(plan, payloads.with(0, stream), open));
      expect(error).toMatchObject({ code: 'INVALID_PAYLOAD', message: expect.stringMatching(message) });
      for (const sink of sinks.values()) expect(sink.ends).toEqual(['aborted']);
    }
  });

  test('a missing payload is named', async () => {
    const error = await failure(() => repairStream(plan, payloads.slice(1), () => expect.fail('opened')));
    expect(error).toMatchObject({ code: 'MISSING_PAYLOAD', details: { missing: [0] } });
  });

  test('a payload is not taken for a shard', async () => {
    expect((await failure(() => library.inspectShard(first))).message).toMatch(/repair payload/);
  });

  test.each([
    [
      'is damaged',
      flipped(files[0], 3000),
      'DAMAGED_SHARD',
      /shard 0\) cannot help: checksum fails in stripe 4/,
    ],
    ['is cut off', files[0].subarray(0, 3000), 'DAMAGED_SHARD', /lost its end/],
    ['has no front', files[0].subarray(3000), 'DAMAGED_SHARD', /first 3000 bytes/],
    ['is of another set', otherFiles[0], 'NOT_A_HELPER', /belongs to set/],
    ['is not in the plan', files[3], 'NOT_A_HELPER', /is shard 3/],
  ])('a helper whose shard %s refuses', async (_, file, code, message) => {
    const sink = memorySink();
    const error = await failure(() => assistStream(plan, file, sink));
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(sink.ends).toEqual(['aborted']);
  });

  test('a helper that has lost only a label still helps', async () => {
    for (const file of [flipped(files[0], 0), files[0].subarray(0, -1)]) {
      const sink = memorySink();
      await assistStream(plan, file, sink);
      expectBytes(sink.bytes(), first);
    }
  });

  test('a helper refuses a plan that discloses a secret, unless told otherwise', async () => {
    const shares = await split(data.subarray(0, 99), { code: 'ramp', n: 6, k: 3, privacy: 1 });
    const request = { lost: [0, 1] };
    expect((await failure(() => planShardRepair(shares[2], request))).code).toBe('WOULD_DISCLOSE_SECRET');
    const disclosing = await planShardRepair(shares[2], { ...request, allowDisclosure: true });
    const sink = memorySink();
    expect((await failure(() => assistStream(disclosing, shares[2], sink))).code).toBe(
      'WOULD_DISCLOSE_SECRET',
    );
    expect(sink.chunks).toEqual([]);
  });

  const text = JSON.stringify(plan, null, 2).replaceAll('\n', '\r\n');
  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE with a mark', Buffer.from(`\ufeff${text}\r\n`, 'utf16le')],
    ['UTF-16BE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16LE', Buffer.from(text, 'utf16le')],
    ['UTF-16BE', Buffer.from(text, 'utf16le').swap16()],
    ['a string with a mark', `\ufeff${text}`],
  ])('a plan saved as %s is read', (_, saved) => {
    expect(parsePlan(saved)).toEqual(plan);
  });

  test.each([
    ['empty', '', /empty/],
    ['not JSON', files[0], /not JSON/],
    ['no object', '[]', /an object/],
    ['edited', JSON.stringify({ ...plan, lost: [4] }), /edited/],
    ['without a set', JSON.stringify({ ...plan, set: undefined }), /set must be/],
    ['of no code', JSON.stringify({ ...plan, spec: { code: 'rs', n: 1e9 } }), /names no code/],
    ['too long', ' '.repeat(2 ** 24 + 1), /limit/],
  ])('a plan that is %s is refused', async (_, saved, message) => {
    const error = await failure(() => parsePlan(saved));
    expect(error).toMatchObject({ code: 'INVALID_PLAN', message: expect.stringMatching(message) });
  });
});

describe('local repair', () => {
  test.each([
    [CLAY, 0.325, 'regenerate'],
    [{ code: 'lrc' }, 0.5, 'local'],
    [RS, 1, 'decode'],
  ])('%j reads %d of what decoding would', async (code, share, method) => {
    const files = await split(large, code);
    const sources = files.slice(1).map((file) => sourceOf(file));
    const { sinks, open } = memorySinks();
    const report = await repairShards(sources, open, { scan: false });
    expectRebuilt(sinks, files, [0]);
    expect(report.methods).toEqual([method]);
    expect(report.bytesRead).toBe(sources.reduce((total, source) => total + source.given, 0));
    expect(report.bytesRead / report.plainBytesRead / share).toBeCloseTo(1, 1);
  });

  test('falls back only in the stripe where a helper is damaged', async () => {
    const files = await split(data, { code: 'lrc' });
    const { stripes } = shapeOf(files[0]);
    const { sinks, open } = memorySinks();
    const report = await repairShards(lose(files, [0]).with(1, flipped(files[1], stripes[3].start)), open, {
      scan: false,
    });
    expectRebuilt(sinks, files, [0]);
    expect(report).toMatchObject({ methods: ['local', 'fewest-helpers'], damaged: [1], repaired: [0] });
    expect(report.repairBytesRead / report.plainBytesRead).toBeLessThan(0.6);
  });

  test('reads no more because a second copy of a helper has a bad sector', async () => {
    const files = await split(data, { code: 'lrc' });
    const { start } = shapeOf(files[0]).stripes[1];
    const repair = (...more) => repairShards([...files.slice(1), ...more], memorySinks().open, { only: [0] });
    const { methods, repairBytesRead } = await repair();
    const second = sourceOf(files[1], { unreadable: [start, start + 1] });
    expect(await repair(second)).toMatchObject({ methods, repairBytesRead });
  });

  test('rebuilds shares from pieces that were solved for, though their checksums are damaged too', async () => {
    const files = await split(data, { code: 'ramp', n: 7, k: 4, d: 6, privacy: 2 });
    const [{ start, sums }] = shapeOf(files[0]).stripes;
    const hit = (file, index) => (index < 2 ? flipped(file, start + index).fill(0, sums, sums + 4) : file);
    const { sinks, open } = memorySinks();
    await repairShards(files.slice(0, 5).map(hit), open);
    expectRebuilt(sinks, files, [0, 1, 5, 6]);
  });

  test('opens nothing where nothing is wrong, and reports progress to the end', async () => {
    const files = await split(data, RS);
    const seen = [];
    const report = await repairShards(files, () => expect.fail('opened'), {
      onProgress: ({ done }) => seen.push(done),
    });
    expect(report).toMatchObject({ repaired: [], methods: [], repairBytesRead: 0, plainBytesRead: 0 });
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toBe(data.length);
  });

  test('opens nothing for a loss that the code cannot decode, scan or no scan', async () => {
    const files = await split(data, { code: 'lrc' });
    for (const scan of [true, false]) {
      const repair = () =>
        repairShards(lose(files, [...indices(5), 14]), () => expect.fail('opened'), { scan });
      expect((await failure(repair)).code).toBe('UNDECODABLE');
    }
  });
});
