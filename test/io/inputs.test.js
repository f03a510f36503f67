// An input that is consumed, or reports a wrong size, must never be mistaken for shorter data.
import { once } from 'node:events';
import { openAsBlob, truncateSync, writeFileSync } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { runInNewContext } from 'node:vm';
import tar from 'tar-stream';
import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { memorySink } from '../shards/support.js';
import { CODE, DATA, failureNamed, newPath, outcomeOf, PARTS } from './side-by-side.js';

const { join, joinStream, repairShards, split, splitStream } = library;
const files = await split(DATA, CODE);
const bufferOf = (bytes) => new Uint8Array(bytes).buffer;

async function roundTrip(input) {
  const sinks = files.map(memorySink);
  await splitStream(input, sinks, CODE);
  return Buffer.from(await join(sinks.map((sink) => sink.bytes())));
}

async function tarEntry(bytes) {
  const [pack, extract] = [tar.pack(), tar.extract()];
  pack.entry({ name: 'data' }, bytes);
  pack.finalize();
  extract.end(await buffer(pack));
  return (await once(extract, 'entry'))[1];
}

describe('a Node stream', () => {
  // A stream like those of readable-stream 3.
  const old = () =>
    Object.defineProperty(Readable.from(PARTS, { autoDestroy: false }), 'readableEnded', {
      value: undefined,
    });

  test.each([
    ["of Node's own", () => Readable.from(PARTS)],
    ['of an older make', old],
    ['of a tar entry', () => tarEntry(DATA)],
  ])('%s that was read to its end is an error', async (_, make) => {
    const stream = await make();
    await once(stream.resume(), 'end');
    await expect(roundTrip(stream)).rejects.toThrow(/read to its end/);
  });

  test('that is empty gives empty data, even if it ended before the call', async () => {
    const streams = [new PassThrough().end(), await tarEntry('')];
    await new Promise((resolve) => setTimeout(resolve, 5));
    for (const stream of streams) expect(await roundTrip(stream)).toHaveLength(0);
  });

  test('on which something listens for readable gives every byte, though pipeline would wait', async () => {
    expect(DATA.equals(await roundTrip(new PassThrough().end(DATA).on('readable', () => {})))).toBe(true);
  });
});

describe('a web stream', () => {
  async function afterReads(count) {
    const parts = [...PARTS];
    const stream = new ReadableStream({
      pull: (to) => (parts.length > 0 ? to.enqueue(parts.shift()) : to.close()),
    });
    const reader = stream.getReader();
    for (let read = 0; read < count; read++) await reader.read();
    reader.releaseLock();
    return stream;
  }

  test.each([0, 1])('that was cancelled after %d reads is an error', async (count) => {
    const stream = await afterReads(count);
    await stream.cancel();
    await expect(roundTrip(stream)).rejects.toThrow(/input must be unread/);
  });

  test('that was read to its end is an error', async () => {
    await expect(roundTrip(await afterReads(4))).rejects.toThrow(/input must be unread/);
  });

  test('that was read in part gives the rest, and one that is empty gives nothing', async () => {
    expect(DATA.subarray(PARTS[0].length).equals(await roundTrip(await afterReads(1)))).toBe(true);
    expect(await roundTrip(new Blob().stream())).toHaveLength(0);
  });

  test('may come from a polyfill', async () => {
    const stream = await afterReads(0);
    const polyfilled = { getReader: () => stream.getReader(), [Symbol.asyncIterator]: () => stream.values() };
    expect(DATA.equals(await roundTrip(polyfilled))).toBe(true);
  });

  test('may be a side of a TransformStream', async () => {
    const pair = new TransformStream();
    const [data] = await Promise.all([roundTrip(pair), joinStream(files, pair)]);
    expect(DATA.equals(data)).toBe(true);
  });

  test('that fails as a sink while the input is stalled fails the call', async () => {
    const sink = new WritableStream({
      start: (to) => void setTimeout(() => to.error(failureNamed('EIO')), 2),
    });
    expect(await outcomeOf(splitStream(new ReadableStream(), [sink, memorySink(), memorySink()], CODE))).toBe(
      'EIO',
    );
  });
});

describe('a Blob of a file', () => {
  function blobOf(size, start = DATA) {
    const path = newPath();
    writeFileSync(path, start);
    truncateSync(path, size);
    return openAsBlob(path);
  }

  test('is read whole', async () => {
    expect(DATA.equals(await roundTrip(await blobOf(DATA.length)))).toBe(true);
  });

  test.each([-1, 0, 1000, 2 ** 20])(
    'of 4 GiB and %d bytes, whose size Node may truncate, is an error',
    async (more) => {
      await expect(roundTrip(await blobOf(2 ** 32 + more))).rejects.toThrow(/4 GiB or more.*fileSource/);
    },
  );

  test('of 4 GiB or more is refused as a shard too, with the same message', async () => {
    const blob = await blobOf(2 ** 32 + files[0].length, files[0]);
    await expect(join([blob, files[1]])).rejects.toThrow(/4 GiB or more/);
  });
});

describe('an ArrayBuffer', () => {
  test('is accepted as data, as a chunk, as a shard and as the result of a read', async () => {
    const shared = new SharedArrayBuffer(DATA.length);
    const foreign = runInNewContext(`new ArrayBuffer(${DATA.length})`);
    for (const target of [shared, foreign]) new Uint8Array(target).set(DATA);
    for (const input of [bufferOf(DATA), shared, foreign, PARTS.map(bufferOf)]) {
      expect(DATA.equals(await roundTrip(input))).toBe(true);
    }
    const [first, second] = await split(bufferOf(DATA), CODE);
    const remote = { size: second.length, read: (at, length) => second.buffer.slice(at, at + length) };
    expect(DATA.equals(await join([first.buffer, remote]))).toBe(true);
  });

  test('is accepted as a saved plan', async () => {
    const plan = await library.planShardRepair(files[0], { lost: [1] });
    expect(library.parsePlan(bufferOf(Buffer.from(JSON.stringify(plan))))).toEqual(plan);
  });

  test('that was transferred is an error, as is a view of it', async () => {
    const view = new Uint8Array(DATA);
    structuredClone(view.buffer, { transfer: [view.buffer] });
    for (const input of [view, view.buffer, [view]]) {
      await expect(roundTrip(input)).rejects.toThrow(/has lost its bytes/);
    }
  });
});

test('repair refuses one sink for two shards', async () => {
  const only = memorySink();
  const shards = await split(DATA, { code: 'rs', n: 4, k: 2 });
  await expect(repairShards(shards.slice(2), () => only)).rejects.toThrow(/sinks must all be different/);
});
