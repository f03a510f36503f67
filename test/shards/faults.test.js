import { getEventListeners } from 'node:events';
import { PassThrough, Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { expectBytes, failure, indices } from '../support/shards.js';
import { chunked, memorySink, payloadsFor, sourceOf } from './support.js';

const { assistStream, join, joinStream, repairShards, repairStream, split, splitStream, verifyShards } =
  library;

const CODE = { code: 'rs', n: 4, k: 3 };
const MiB = 2 ** 20;
const data = seeded(1).bytes(12 * MiB);
const files = await split(data, CODE);
const plan = await library.planShardRepair(files[0], { lost: [0] });
const payloads = await payloadsFor(library, plan, files);

const never = () => new Promise(() => {});
const newSinks = () => indices(4).map(memorySink);
const endsOf = (sinks) => sinks.flatMap((sink) => sink.ends);

function endless() {
  const state = { pulled: 0, cancelled: undefined };
  const stream = new ReadableStream({
    pull(controller) {
      state.pulled += MiB;
      controller.enqueue(data.subarray(0, MiB));
    },
    cancel(reason) {
      state.cancelled = reason;
    },
  });
  return { state, stream };
}

/** Each runs with one sink of the test's choosing. */
const OPERATIONS = Object.entries({
  splitStream: (sink, options) => splitStream(data, [sink, ...newSinks().slice(1)], CODE, options),
  joinStream: (sink, options) => joinStream(files.slice(1), sink, options),
  repairShards: (sink, options) => repairShards(files.slice(1), () => sink, options),
  assistStream: (sink, options) => assistStream(plan, files[1], sink, options),
  repairStream: (sink, options) => repairStream(plan, payloads, () => sink, options),
});

describe.each(OPERATIONS)('%s', (_, run) => {
  test.each(['write', 'close'])('rethrows the error of a failing %s, and aborts', async (method) => {
    const full = new Error('ENOSPC');
    const sink = memorySink();
    sink[method] = async () => {
      if (method === 'close' || sink.chunks.push(0) === 2) throw full;
    };
    expect(await failure(() => run(sink))).toBe(full);
    expect(sink.ends).toEqual(['aborted']);
  });

  test('an abort ends it while a write hangs', async () => {
    const controller = new AbortController();
    const sink = memorySink();
    sink.write = () => {
      setImmediate(() => controller.abort());
      return never();
    };
    expect(await failure(() => run(sink, { signal: controller.signal }))).toBe(controller.signal.reason);
    expect(sink.ends).toEqual(['aborted']);
  });

  test('a slow sink gets one call at a time, and lent bytes stay as they are', async () => {
    const { signal } = new AbortController();
    const seen = [];
    let busy = false;
    const writeFrom = async (chunks) => {
      expect(busy).toBe(false);
      busy = true;
      const before = Buffer.concat(chunks);
      for (let turn = 0; turn < 3; turn++) await nextTurn();
      expectBytes(Buffer.concat(chunks), before);
      busy = false;
    };
    const sink = { ...memorySink(), writeFrom };
    await run(sink, { signal, onProgress: ({ done, total }) => seen.push(done / total) });
    expect(sink.ends).toEqual(['closed']);
    expect(seen.length).toBeGreaterThan(1);
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toBe(1);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});

describe('failures', () => {
  test('one sink fails while another hangs: all are aborted, and the input is cancelled', async () => {
    const broken = new Error('EPIPE');
    const sinks = newSinks();
    sinks[0].write = never;
    sinks[2].write = () => Promise.reject(broken);
    sinks[3].abort = () => Promise.reject(new Error('of no interest'));
    const { state, stream } = endless();
    expect(await failure(() => splitStream(stream, sinks, CODE))).toBe(broken);
    expect(endsOf(sinks)).toEqual(['aborted', 'aborted', 'aborted']);
    expect(state.cancelled).toBe(broken);
  });

  test('a stalled sink holds the input back', async () => {
    const controller = new AbortController();
    const sinks = newSinks();
    sinks[1].write = never;
    const { state, stream } = endless();
    const result = failure(() => splitStream(stream, sinks, CODE, { signal: controller.signal }));
    for (let turn = 0; turn < 50; turn++) await nextTurn();
    expect(state.pulled).toBeLessThanOrEqual(24 * MiB);
    controller.abort('enough');
    expect(await result).toBe('enough');
  });

  test('work in memory gives way, so that a timer can abort it', async () => {
    const sinks = indices(4).map(() => ({ write() {} }));
    const error = await failure(() =>
      splitStream(endless().stream, sinks, CODE, { signal: AbortSignal.timeout(1) }),
    );
    expect(error.name).toBe('TimeoutError');
  });

  test('an abort ends a read that hangs, and an earlier one starts nothing', async () => {
    const hung = { size: files[0].length, read: never };
    expect((await failure(() => verifyShards([hung], { signal: AbortSignal.timeout(1) }))).name).toBe(
      'TimeoutError',
    );
    const source = sourceOf(files[0]);
    expect(await failure(() => join([source], { signal: AbortSignal.abort('early') }))).toBe('early');
    expect(source.given).toBe(0);
  });

  test('an input that fails partway is not taken to have ended', async () => {
    const broken = new Error('EIO');
    async function* failing() {
      yield data;
      throw broken;
    }
    const shrunk = {
      size: 2 * data.length,
      read: (offset, length) => data.subarray(offset, offset + length),
    };
    const [first, second] = [newSinks(), newSinks()];
    expect(await failure(() => splitStream(Readable.from(failing()), first, CODE))).toBe(broken);
    expect((await failure(() => splitStream(shrunk, second, CODE))).message).toMatch(/read gave 0 bytes/);
    expect(endsOf([...first, ...second])).toEqual(new Array(8).fill('aborted'));
  });

  test('a source that dies partway is replaced by a redundant shard', async () => {
    const dying = sourceOf(files[1], { unreadable: [MiB, files[1].length - 200] });
    let report;
    expectBytes(await join(files.with(1, dying), { onReport: (given) => (report = given) }), data);
    expect(report.sources[1].damage).toMatchObject([{ kind: 'unreadable' }, { kind: 'unreadable' }]);
  });

  test('bad arguments release the streams too', async () => {
    const input = new PassThrough();
    const sinks = newSinks();
    await expect(splitStream(input, sinks, { code: 'none' })).rejects.toThrow(RangeError);
    expect(input.destroyed).toBe(true);
    expect(endsOf(sinks)).toEqual(new Array(4).fill('aborted'));
  });

  test('a sink that opens after the failure is aborted as well', async () => {
    const controller = new AbortController();
    const sink = memorySink();
    const open = async () => {
      controller.abort();
      await nextTurn();
      return sink;
    };
    await failure(() => repairShards(files.slice(1), open, { signal: controller.signal, scan: false }));
    for (let turn = 0; turn < 3; turn++) await nextTurn();
    expect(sink).toMatchObject({ chunks: [], ends: ['aborted'] });
  });
});

describe('streams of Node and of the web', () => {
  test('carry the data, from a producer that uses one buffer again and again', async () => {
    function* reusing() {
      const scratch = new Uint8Array(100_000);
      for (const chunk of chunked(data, [scratch.length])) {
        scratch.set(chunk);
        yield scratch.subarray(0, chunk.length);
      }
    }
    const node = [new PassThrough(), new PassThrough()];
    const web = [new TransformStream(), new TransformStream()];
    const [, ...written] = await Promise.all([
      splitStream(reusing(), [...node, ...web.map(({ writable }) => writable)], CODE),
      ...[...node, ...web.map(({ readable }) => readable)].map((stream) => buffer(stream)),
    ]);
    expectBytes(await join(written.slice(1)), data);
    expect((await verifyShards(written)).damaged).toEqual([]);
  });

  test('their errors come through, as does being closed early', async () => {
    const broken = new Error('EPIPE');
    const node = new Writable({ write: (_chunk, _encoding, done) => done(broken) });
    expect(await failure(() => joinStream(files, node))).toBe(broken);
    const web = new WritableStream({ write: () => Promise.reject(broken) });
    expect(await failure(() => joinStream(files, web))).toBe(broken);
    const closing = new Writable({ write: () => closing.destroy() });
    expect((await failure(() => joinStream(files, closing))).message).toMatch(/closed before/);
  });

  test('they are aborted with the reason', async () => {
    const node = new PassThrough();
    const error = await failure(() => joinStream(files.slice(2), node));
    expect(node.errored).toBe(error);
    const { readable, writable } = new TransformStream();
    await failure(() => joinStream(files.slice(2), writable));
    expect((await failure(() => buffer(readable))).code).toBe('TOO_FEW_SHARDS');
  });

  test('standard output is left open', async () => {
    const output = Object.assign(new Writable({ write: (_chunk, _encoding, done) => done() }), { fd: 1 });
    await joinStream(files, output);
    await failure(() => joinStream([], output));
    expect(output.writable).toBe(true);
  });

  test('hundreds of shards are read and written a few at a time', async () => {
    let busy = 0;
    let most = 0;
    const slowly = async (result) => {
      most = Math.max(most, ++busy);
      await nextTurn();
      busy--;
      return result;
    };
    const sinks = indices(300).map(memorySink);
    const slowSinks = sinks.map((sink) => ({ write: (chunk) => slowly(sink.write(chunk)) }));
    const part = data.subarray(0, 300_000);
    await splitStream(part, slowSinks, { code: 'ag', n: 300, k: 200 });
    const sources = sinks.slice(20).map((sink) => {
      const bytes = sink.bytes();
      return {
        size: bytes.length,
        read: (offset, length) => slowly(bytes.subarray(offset, offset + length)),
      };
    });
    expectBytes(await join(sources), part);
    expect(most).toBe(16);
  });
});
