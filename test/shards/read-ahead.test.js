// Several requests in flight to each remote source. All times are simulated.
import { describe, expect, test } from 'vitest';
import { join, joinStream, repairShards, split, verifyShards } from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, lose } from '../support/shards.js';
import {
  dataReads,
  expectLateReadIsHarmless,
  host,
  joined,
  mostInFlight,
  onData,
  readsTwice,
  simulated,
} from './network.js';
import { flipped, memorySinks, shapeOf } from './support.js';

const MiB = 2 ** 20;
const REMOTE = { remote: true, lend: true };
const data = Buffer.alloc(16 * MiB, seeded(1).bytes(100_003));
const files = await split(data, { code: 'rs', n: 6, k: 4 });

/** 40 ms a request, and 2 MB/s a connection. */
const capped = (_, length) => 40 + length / 2000;
const hosts = (shards, delay) => shards.map((file) => file && host(file, delay, REMOTE));
const bytesRead = (sources) => sources.flatMap(dataReads).reduce((total, { length }) => total + length, 0);

describe('where one connection is slower than the link', () => {
  const oneConnection = files[0].length / 2000;

  test('decoding beats one busy connection for each shard, and reads nothing twice or needlessly', async () => {
    const sources = hosts(files, capped);
    expect((await joined(sources, data)).took).toBeLessThan(0.7 * oneConnection);
    expect(sources.filter(readsTwice)).toEqual([]);
    expect(sources.slice(4).flatMap(dataReads)).toEqual([]);
  });

  test('verifying reads data and parity together', async () => {
    const sources = hosts(files.with(5, flipped(files[5], shapeOf(files[5]).stripes[9].start)), capped);
    const { result, took } = await simulated(() => verifyShards(sources));
    expect(result).toMatchObject({ recoverable: true, damaged: [5] });
    expect(took).toBeLessThan(0.7 * oneConnection);
    expect(dataReads(sources[5])[0].start).toBe(dataReads(sources[0])[0].start);
    expect(sources.filter(readsTwice)).toEqual([]);
  });

  test('a repair by scattered ranges takes no longer than decoding', async () => {
    const clay = await split(data, { code: 'clay', n: 6, k: 4 }, { pieceSize: 128 * 1024 - 128 });
    const decoding = await joined(hosts(lose(clay, [5]), capped), data);
    const sources = hosts(lose(clay, [5]), capped);
    const { sinks, open } = memorySinks();
    const { result, took } = await simulated(() => repairShards(sources, open, { scan: false }));
    expectBytes(sinks.get(5).bytes(), clay[5]);
    expect(result.methods).toEqual(['regenerate']);
    expect(took).toBeLessThan(decoding.took);
    expect(mostInFlight([sources[0]])).toBe(8);
  });
});

describe('reading ahead', () => {
  test('stops at the end of a range', async () => {
    const sources = hosts(files, 40);
    const [offset, length] = [MiB, 9 * MiB];
    const { result } = await simulated(() => join(sources, { offset, length }));
    expectBytes(result, data.subarray(offset, offset + length));
    // Whole stripes of 66 kB are read: one at either end, and the one before them for its digest.
    expect(bytesRead(sources)).toBeLessThan(length + 200_000);
  });

  test.runIf(FULL_RUN)('stops at 72 MiB of stripes while the sink is blocked', async () => {
    const large = await split(Buffer.alloc(128 * MiB, data), { code: 'rs', n: 6, k: 4 });
    const sources = hosts(large, 40);
    let [written, mostAhead] = [0, 0];
    const writeFrom = async (chunks) => {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      mostAhead = Math.max(mostAhead, bytesRead(sources) - written);
      for (const { length } of chunks) written += length;
    };
    await simulated(() => joinStream(sources, { write: (chunk) => writeFrom([chunk]), writeFrom }));
    // Two thirds of a stripe are data.
    expect(mostAhead).toBeGreaterThan(40 * MiB);
    expect(mostAhead).toBeLessThan(48.1 * MiB);
  });

  test('does not grow on a slow link, where requests would then pass the timeout', async () => {
    // Each host has 500 kB/s for all its requests, which it answers in turn.
    const sources = files.map((file) => {
      let busyUntil = 0;
      const delay = (_, length) => {
        busyUntil = Math.max(busyUntil, performance.now()) + length / 500;
        return busyUntil - performance.now();
      };
      return host(file, delay, REMOTE);
    });
    const { report } = await joined(sources.slice(0, 4), data, { timeout: 3000 });
    expect(report.unreachable).toEqual([]);
  });

  test('asks no redundant shard when all hosts are equally slow', async () => {
    const sources = files.map((file, at) => host(file, onData(1500 + 50 * at), REMOTE));
    await joined(sources, data);
    expect(sources.slice(4).flatMap(dataReads)).toEqual([]);
  });

  test.runIf(FULL_RUN)('keeps few requests in flight among a thousand shards', async () => {
    const part = data.subarray(0, MiB);
    const sources = hosts(await split(part, { code: 'rs16', n: 1000, k: 900 }), 40);
    expect((await simulated(() => verifyShards(sources))).result.recoverable).toBe(true);
    expect(mostInFlight(sources)).toBeLessThanOrEqual(128);
  });

  test('is not done for a local source', async () => {
    const sources = files.map((file) => host(file, 40, { remote: false }));
    await joined(sources, data);
    expect(mostInFlight([sources[0]])).toBe(1);
  });
});

describe('one of the overlapping requests to a host', () => {
  /** Hosts of which the third does `odd` for a read that covers an offset in the first batch's second request. */
  function withOdd(odd, usual = 40) {
    const covers = (offset, length) => offset <= 800_000 && 800_000 < offset + length;
    const delay = (offset, length) => (covers(offset, length) ? odd() : usual);
    return hosts(files, 40).with(2, host(files[2], delay, REMOTE));
  }
  const failWith = (unreachable) => () => {
    throw Object.assign(new Error('it fails'), { unreachable });
  };

  test('hangs: the host is passed over', async () => {
    const healthy = await joined(hosts(files, 40), data);
    const sources = withOdd(() => Infinity);
    const { took, report, timersLeft } = await joined(sources, data, { timeout: 60_000 });
    expect(took - healthy.took).toBeLessThan(700);
    expect(report.sources.filter(({ slow }) => slow)).toMatchObject([{ source: 2, status: 'ok' }]);
    expect(dataReads(sources[2]).map(({ signal }) => signal.aborted)).toEqual([true, true]);
    expect(timersLeft).toBe(0);
  });

  test.each([0, 40])(
    'cannot connect, while the others take %i ms: the host is unreachable',
    async (usual) => {
      const { result } = await simulated(() => verifyShards(withOdd(failWith(true), usual)));
      expect(result).toMatchObject({ recoverable: true, damaged: [], unreachable: [2] });
    },
  );

  test('meets a bad sector: only that block is lost, and no request is left in flight', async () => {
    const sources = withOdd(failWith(false), 5);
    const { result } = await simulated(() => verifyShards(sources));
    expect(result).toMatchObject({ recoverable: true, damaged: [2], unreachable: [] });
    expect(result.sources[2].damage).toMatchObject([{ kind: 'unreadable', length: 16_520 }]);
    const [sibling, , retry] = dataReads(sources[2]);
    expect(retry.start).toBeGreaterThanOrEqual(sibling.end);
  });

  test('fails, and another lands long afterwards: no memory in use is touched', async () => {
    const lent = [];
    const { readInto, ...rest } = host(files[2], 40, REMOTE);
    const broken = {
      ...rest,
      async readInto(offset, targets, options) {
        if (targets.length === 1) return readInto(offset, targets, options);
        if (lent.length > 0) failWith(true)();
        lent.push(...targets);
        await new Promise(() => {});
      },
    };
    await expectLateReadIsHarmless(hosts(files, 40).with(2, broken), lent, data);
  });
});
