// Stand-ins for what Bun, Deno and browsers hand over. `npm run runtimes` tries the real ones.
import { expect, test } from 'vitest';
import { join, joinStream, split, splitStream } from '../../bindings/index.js';
import { memorySink } from '../shards/support.js';
import { CODE, DATA, failureNamed, outcomeOf } from './side-by-side.js';

const files = await split(DATA, CODE);

const PARTIAL_WRITERS = {
  'a file of Deno': { writeSync() {}, writable: {} },
  'a connection of Deno': { closeWrite() {}, writable: {} },
  'a FileSystemSyncAccessHandle': { getSize() {}, truncate() {}, flush() {} },
};

test.each(Object.entries(PARTIAL_WRITERS))(
  '%s that takes only part of each write receives every byte',
  async (_, marks) => {
    const { chunks, close, ends, bytes } = memorySink();
    const write = async (chunk) => chunks[chunks.push(chunk.subarray(0, 9999)) - 1].length;
    await joinStream(files, { ...marks, write, close });
    expect([DATA.equals(bytes()), ends]).toEqual([true, ['closed']]);
    await expect(joinStream(files, { ...marks, write: () => 0, close })).rejects.toThrow(/sink took 0 of/);
  },
);

test('a number returned by the write of an ordinary sink is ignored', async () => {
  const chunks = [];
  await joinStream(files, { write: (chunk) => chunks.push(chunk) });
  expect(DATA.equals(Buffer.concat(chunks))).toBe(true);
});

test("Bun's FileSink is flushed and ended, and Bun's Blob is refused as a sink", async () => {
  const { write, close, ends, bytes } = memorySink();
  const fileSink = { write, flush() {}, end: close, start() {} };
  await joinStream(files, fileSink);
  expect([DATA.equals(bytes()), ends]).toEqual([true, ['closed']]);
  const flush = () => Promise.reject(failureNamed('ENOSPC'));
  expect(await outcomeOf(joinStream(files, { ...fileSink, flush }))).toBe('ENOSPC');

  const file = Object.assign(new Blob(), { write, writer: () => fileSink });
  await expect(joinStream(files, file)).rejects.toThrow(/each write would replace; pass its writer\(\)/);
});

const blobOf = (size, stream) => ({ size, stream, arrayBuffer() {} });

test('a Blob that seems empty, but is of a missing file or has bytes, is an error', async () => {
  const missing = () => new ReadableStream({ pull: () => Promise.reject(failureNamed('ENOENT')) });
  expect(await outcomeOf(split(blobOf(0, missing), CODE))).toBe('ENOENT');
  await expect(
    split(
      blobOf(0, () => new Blob([DATA]).stream()),
      CODE,
    ),
  ).rejects.toThrow(/size as 0, yet has bytes/);
  expect(await join(await split(new Blob(), CODE))).toHaveLength(0);
});

test.each([Infinity, Number.NaN])('a Blob of size %d is read as a stream', async (size) => {
  const sinks = files.map(memorySink);
  await splitStream(
    blobOf(size, () => new Blob([DATA]).stream()),
    sinks,
    CODE,
  );
  expect(DATA.equals(await join(sinks.map((sink) => sink.bytes())))).toBe(true);
});
