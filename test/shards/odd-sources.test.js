import { Readable, Writable } from 'node:stream';
import { expect, test } from 'vitest';
import * as library from '../../dist/index.js';
import { seeded } from '../support/random.js';
import { falsified, memorySink, payloadsFor, same, shapeOf, sourceOf } from './support.js';

const {
  inspectShard,
  join,
  joinStream,
  planShardRepair,
  repairShards,
  repairStream,
  split,
  splitStream,
  verifyShards,
} = library;
const CODE = { code: 'rs', n: 5, k: 3 };
const data = seeded(5).bytes(300_000);
const files = await split(data, CODE);
const { stripes } = shapeOf(files[0]);

test('shards that were all padded are read', async () => {
  const padded = files.map((file) => Buffer.concat([file], 2 ** 20));
  expect(same(await join(padded), data)).toBe(true);
  expect((await inspectShard(padded[4])).byteLength).toBe(data.length);
});

test('a source that keeps failing is left alone, unless nothing else will do', async () => {
  const dead = sourceOf(files[0], { unreadable: [stripes[0].start, stripes[20].sums] });
  let reads = 0;
  const counted = { size: dead.size, read: (offset, length) => ++reads && dead.read(offset, length) };
  expect(same(await join(files.with(0, counted)), data)).toBe(true);
  expect(reads).toBeLessThan(14);

  const spare = files[3].slice().fill(0, stripes[21].start, stripes[22].end);
  expect(same(await join([dead, files[1], files[2], spare]), data)).toBe(true);
});

test.each([
  ['all of it', [0, Infinity], 1, /missing: 0, 3, 4; reading failed in sources\[0\] \(EIO\)$/],
  ['one stripe', [stripes[3].start, stripes[3].sums], 1, /stripe 3.*reading failed in sources\[0\] \(EIO\)/],
  ['the ends', [1000, Infinity], 3, /end could be read: reading failed in sources\[0\], .* \(EIO\)/],
])('a failure to read %s is not reported as lost data alone', async (_, unreadable, count, message) => {
  const sources = files.slice(0, 3).map((file, at) => (at < count ? sourceOf(file, { unreadable }) : file));
  await expect(join(sources)).rejects.toThrow(message);
});

test('a second copy that is wrong under a right checksum is found', async () => {
  const { sources } = await verifyShards([...files, falsified(files[4], 2)]);
  expect(sources.map(({ status }) => status).slice(4)).toEqual(['ok', 'damaged']);
});

test('bytes lost in the middle are reported as that', async () => {
  const { sources } = await verifyShards(
    files.with(1, Buffer.concat([files[1].subarray(0, 9000), files[1].subarray(9100)])),
  );
  expect(sources[1].damage).toMatchObject([
    { kind: 'truncated', message: expect.stringMatching(/^100 bytes are missing/) },
  ]);
});

test('data that shrinks while it is split is an error', async () => {
  const buffer = new ArrayBuffer(100_000, { maxByteLength: 100_000 });
  const splitting = split(new Uint8Array(buffer), CODE);
  buffer.resize(50_000);
  await expect(splitting).rejects.toThrow(/shortened while it was read/);
});

test('a Node stream that has a size is still a stream', async () => {
  const input = Object.assign(Readable.from([data]), { size: data.length });
  const sinks = files.map(memorySink);
  await splitStream(input, sinks, CODE);
  expect(same(await join(sinks.map((sink) => sink.bytes())), data)).toBe(true);
});

test('no listeners are left on standard output', async () => {
  const output = Object.assign(new Writable({ write: (_chunk, _encoding, done) => done() }), { fd: 1 });
  await joinStream(files, output);
  await expect(joinStream([], output)).rejects.toThrow(/no shard files/);
  expect(output.listenerCount('error') + output.listenerCount('close')).toBe(0);
});

test('a repair from payloads tells how long each shard will be', async () => {
  const plan = await library.planShardRepair(files[0], { lost: [3] });
  const sizes = [];
  await library.repairStream(plan, await payloadsFor(library, plan, files), (_, { fileSize }) => {
    sizes.push(fileSize);
    return memorySink();
  });
  expect(sizes).toEqual([files[3].length]);
});

test('a plan with no helpers is refused by repairStream, and its shard is repaired from files', async () => {
  const matrix = [
    [0, 0],
    [1, 1],
  ];
  const files = await split(Uint8Array.of(1, 2, 3), { code: 'rs', n: 4, k: 2, matrix });
  const plan = await planShardRepair(files[0], { lost: [2] });
  const chunks = [];
  const openSink = () => ({ write: (chunk) => chunks.push(chunk) });
  await expect(repairStream(plan, [], openSink)).rejects.toMatchObject({ code: 'MISSING_PAYLOAD' });
  await repairShards(files.with(2, null), openSink);
  expect(Buffer.concat(chunks).equals(files[2])).toBe(true);
});
