import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { seeded } from '../support/random.js';
import { FULL_RUN } from '../support/scale.js';
import { expectBytes, failure, indices, lose } from '../support/shards.js';
import {
  dataReads,
  expectLateReadIsHarmless,
  host,
  joined,
  onData,
  readsTwice,
  simulated,
} from './network.js';
import {
  CODES,
  falsified,
  flipped,
  memorySink,
  memorySinks,
  payloadsFor,
  RS,
  ruined,
  same,
  shapeOf,
} from './support.js';

const { join, repairShards, split, verifyShards } = library;

const MiB = 2 ** 20;
const SMALL = { code: 'rs', n: 6, k: 4 };
const data = seeded(1).bytes(100_000);
const files = await split(data, SMALL);
const { stripes } = shapeOf(files[0]);

/** Hosts that take 30 ms a read, but for the `odd` ones. */
const hosts = (shards, odd = {}, fields) =>
  shards.map((file, at) => file && host(file, odd[at] ?? 30, fields));
const refuse = () => {
  throw new TypeError('fetch failed', { cause: { code: 'ECONNREFUSED' } });
};

describe('one of 14 hosts falls behind', async () => {
  const large = Buffer.alloc((FULL_RUN ? 64 : 12) * MiB, seeded(2).bytes(100_003));
  const shards = await split(large, RS);
  const healthy = await joined(hosts(shards), large);

  test('with none, nothing is read but the data shards', async () => {
    expect(healthy.report.bytesRead).toBeLessThan(1.001 * 10 * shards[0].length);
    expect(healthy.timersLeft).toBe(0);
  });

  test.each([
    ['a data shard never answers', 2, Infinity],
    ['a parity never answers', 13, Infinity],
    ['it takes 1 s a read', 2, 1000],
    ['it hangs after its labels', 2, onData(Infinity)],
    ['it takes 1 s after its labels', 2, onData(1000)],
    ['it hangs half way', 9, onData((offset) => (offset > MiB ? Infinity : 30))],
  ])('%s', async (_, index, delay) => {
    const sources = hosts(shards, { [index]: delay }, { lend: true });
    const { took, report } = await joined(sources, large);
    expect(took - healthy.took).toBeLessThan(500);
    expect(sources.filter(readsTwice)).toEqual([]);
    expect(report).toMatchObject({ missing: [], damaged: [], unreachable: [] });
    expect(report.sources.filter(({ slow }) => slow)).toMatchObject([{ source: index, status: 'ok' }]);
    expect(sources[index].reads.at(-1).signal.aborted).toBe(true);
  });

  test('a read that lands after it was given up touches nothing in use', async () => {
    const lent = [];
    const stuck = {
      ...host(shards[2], 30),
      async readInto(offset, targets) {
        if (targets.length === 1)
          return targets[0].set(shards[2].subarray(offset, offset + targets[0].length));
        lent.push(...targets);
        await new Promise(() => {});
      },
    };
    await expectLateReadIsHarmless(hosts(shards).with(2, stuck), lent, large);
  });
});

describe('decoding', () => {
  test('waits for a slow host that it cannot do without, and reads it once', async () => {
    for (const delay of [3000, onData(3000)]) {
      const sources = hosts(lose(files, [0, 5]), { 2: delay });
      const { report } = await joined(sources, data);
      expect(readsTwice(sources[2])).toBe(false);
      expect(report.sources.some(({ slow }) => slow)).toBe(false);
    }
  });

  test('goes back to a slow host when the spare hangs, or proves damaged', async () => {
    const five = lose(files, [5]);
    await joined(hosts(five, { 1: onData(2000), 4: onData(Infinity) }), data);
    await joined(hosts(five, { 1: onData(Infinity), 4: onData(2000) }), data);
    const { report } = await joined(
      hosts(five.with(4, flipped(files[4], stripes[7].start)), { 1: 2000 }),
      data,
    );
    expect(report).toMatchObject({ damaged: [4], missing: [5] });
  });

  test('takes a second copy of a shard whose first hangs', async () => {
    await joined(hosts([...files.slice(0, 4), files[1]], { 1: onData(Infinity) }, { lend: true }), data);
  });

  test('of two copies that race, the damaged one never lands on the good one', async () => {
    const bad = flipped(files[1], stripes[2].start);
    for (const racers of [
      [files[1], bad],
      [bad, files[1]],
    ]) {
      // The first is late, and arrives while the second is still being read.
      const [first, second] = [
        host(racers[0], onData(1300), { lend: true }),
        host(racers[1], onData(1000), { lend: true }),
      ];
      const sources = [...hosts([files[0], files[2], files[3]]), first, second];
      const { sinks, open } = memorySinks();
      await simulated(() => repairShards(sources, open, { scan: false, only: [4] }));
      expect(dataReads(second).length).toBeGreaterThan(0);
      expectBytes(sinks.get(4).bytes(), files[4]);
    }
  });

  test('waits for a slow spare to find a block that is wrong under a right checksum', async () => {
    const wrong = files.slice(0, 5).with(0, falsified(files[0], 3));
    for (const delay of [3000, onData(3000)]) {
      expect((await joined(hosts(wrong, { 4: delay }), data)).report.damaged).toEqual([0]);
    }
  });

  test('does not wait for a silent second copy in the stripe after a lost one', async () => {
    const sources = hosts([...ruined(files, 1, [3, 4, 5]), files[0]], { 6: onData(Infinity) });
    const { took } = await simulated(() => join(sources, { partial: true }));
    expect(took).toBeLessThan(3000);
  });

  test('gets past more silent hosts than it reads at once', async () => {
    const wide = await split(data, { code: 'rs', n: 60, k: 10 });
    const silent = Object.fromEntries(indices(40).map((index) => [index, Infinity]));
    expect((await joined(hosts(wide, silent), data)).took).toBeLessThan(3000);
  });

  test('asks no spare when all hosts are equally slow', async () => {
    const sources = files.map((file, at) => host(file, onData(5000 + 100 * at)));
    await joined(sources, data);
    expect(sources.slice(4).flatMap(dataReads)).toEqual([]);
  });

  test('solves for scattered bad pieces rather than wait for a host that hangs', async () => {
    const clay = await split(data, { code: 'clay', n: 6, k: 4 });
    const [{ start, sums }] = shapeOf(clay[0]).stripes;
    const hit = clay.with(0, flipped(clay[0], start)).with(1, flipped(clay[1], sums - 1));
    await joined(hosts(hit, { 5: onData(Infinity) }), data);
  });

  test('recovers whenever the hosts that answer at all are enough', async () => {
    const random = seeded(3);
    for (const code of CODES) {
      const { n, tolerance } = library.createCodec(code);
      const shards = await split(data.subarray(0, 40_000), code);
      for (let trial = 0; trial < (FULL_RUN ? 40 : 1); trial++) {
        const odd = indices(n).map(() =>
          random.pick([0, 30, 30, 400, onData(2000), () => random.below(900)]),
        );
        const given = [...shards];
        for (const index of random.sample(indices(n), tolerance)) {
          const fault = random.pick([Infinity, onData(Infinity), refuse, onData(refuse), undefined]);
          if (fault) odd[index] = fault;
          else given[index] = flipped(shards[index], random.below(shards[index].length));
        }
        const sources = hosts(given, odd, { lend: trial % 2 === 0 });
        const { report } = await joined(sources, data.subarray(0, 40_000), {
          timeout: random.pick([undefined, 5000]),
        });
        expect(report.damaged.filter((index) => same(given[index], shards[index]))).toEqual([]);
      }
    }
  });
});

describe('a host that cannot be reached', () => {
  const FAULTS = [
    ['never answers', Infinity, {}, /no answer in 500 ms/],
    ['hangs after its labels', onData(Infinity), {}, /no answer in 500 ms/],
    ['refuses connections', refuse, {}, /fetch failed/],
    ['goes away after its labels', onData(refuse), {}, /fetch failed/],
    ['is remote, and fails', onData(() => expect.fail('503')), { remote: true }, /503/],
  ];

  test.each(FAULTS)('and %s is not damaged, and is not replaced', async (_, delay, fields, why) => {
    const sources = hosts(lose(files, [5]), { 1: delay }, fields);
    const verified = await simulated(() => verifyShards(sources, { timeout: 500 }));
    expect(verified.result).toMatchObject({
      recoverable: true,
      damaged: [],
      missing: [1, 5],
      unreachable: [1],
    });
    expect(verified.result.sources[1].unreachable).toMatch(why);
    expect(verified.took).toBeLessThan(1000);

    const { sinks, open } = memorySinks();
    await simulated(() => repairShards(sources, open, { timeout: 500 }));
    expect([...sinks.keys()]).toEqual([5]);
    expectBytes(sinks.get(5).bytes(), files[5]);
  });

  test('may hold any shard that was not found, unless the sources stand in order', async () => {
    const sources = hosts(files.slice(0, 5), { 1: refuse }).reverse();
    const { result } = await simulated(() => repairShards(sources, () => expect.fail('opened')));
    expect(result).toMatchObject({ repaired: [], missing: [1, 5], unreachable: [1, 5] });

    const { sinks, open } = memorySinks();
    await simulated(() => repairShards(sources, open, { only: [1, 0] }));
    expect([...sinks.keys()]).toEqual([0, 1]);
    for (const [index, sink] of sinks) expectBytes(sink.bytes(), files[index]);
  });

  test('is told from a bad disk by the error, if that says', async () => {
    const fail = (unreachable) =>
      onData(() => {
        throw Object.assign(new Error('EIO'), { unreachable });
      });
    const sources = hosts(files)
      .with(0, host(files[0], fail(false), { remote: true }))
      .with(1, host(files[1], fail(true)));
    expect((await simulated(() => verifyShards(sources))).result).toMatchObject({
      damaged: [0],
      unreachable: [1],
    });
  });

  test('is asked again if nothing else will do, and named if that fails', async () => {
    let failures = 1;
    const flaky = onData(() => (failures-- > 0 ? refuse() : 30));
    await joined(hosts(files.slice(0, 4), { 1: flaky }, { remote: true }), data);

    const sources = hosts(files.slice(0, 4), { 1: onData(Infinity) });
    const error = await failure(() => simulated(() => join(sources, { timeout: 500 })));
    expect(error).toMatchObject({ code: 'TOO_FEW_SHARDS', details: { unreachable: [1], damaged: [] } });
    expect(error.message).toMatch(/sources\[1\] \(it gave no answer in 500 ms\)/);
    expect(dataReads(sources[1]).map(({ signal }) => signal.aborted)).toEqual([true, true]);
  });

  test('a helper that hangs in a repair is replaced by others', async () => {
    const lrc = await split(data, { code: 'lrc' });
    const { sinks, open } = memorySinks();
    const sources = hosts(lose(lrc, [0]), { 1: onData(Infinity) }, { lend: true });
    const { result } = await simulated(() => repairShards(sources, open, { scan: false }));
    expect(result).toMatchObject({ repaired: [0], damaged: [] });
    expectBytes(sinks.get(0).bytes(), lrc[0]);
  });
});

describe('timeout', async () => {
  const plan = await library.planShardRepair(files[0], { lost: [5] });
  const payloads = await payloadsFor(library, plan, files);
  const hung = (bytes) => host(bytes, Infinity);
  const stalled = () =>
    new ReadableStream({ start: (controller) => controller.enqueue(payloads[0].subarray(0, 200)) });
  const sinks = () => files.map(memorySink);

  test.each([
    ['inspectShard', (options) => library.inspectShard(hung(files[0]), options), 'NOT_A_SHARD'],
    [
      'planShardRepair',
      (options) => library.planShardRepair(hung(files[0]), { lost: [5] }, options),
      'NOT_A_SHARD',
    ],
    [
      'assistStream',
      (options) => library.assistStream(plan, host(files[0], onData(Infinity, 0)), memorySink(), options),
      'DAMAGED_SHARD',
    ],
    [
      'repairStream',
      (options) => library.repairStream(plan, payloads.with(0, stalled()), memorySink, options),
      'MISSING_PAYLOAD',
    ],
    [
      'splitStream of a source',
      (options) => library.splitStream(hung(data), sinks(), SMALL, options),
      'ETIMEDOUT',
    ],
    [
      'splitStream of a stream',
      (options) => library.splitStream(stalled(), sinks(), SMALL, options),
      'ETIMEDOUT',
    ],
  ])('ends %s', async (_, run, code) => {
    const { result, took, timersLeft } = await simulated(() => failure(() => run({ timeout: 500 })));
    expect(result.code).toBe(code);
    expect(result.message).toMatch(/no answer in 500 ms|from shard 0, has stopped coming/);
    expect(took).toBeLessThan(1100);
    expect(timersLeft).toBe(0);
  });

  test('is for each read, not for all', async () => {
    const { report, timersLeft } = await joined(
      files.map((file) => host(file, 400)),
      data,
      { timeout: 500 },
    );
    expect(report.unreachable).toEqual([]);
    expect(timersLeft).toBe(0);
  });

  test('an abort reaches the reads under way, and leaves no timer', async () => {
    const sources = files.map(hung);
    const controller = new AbortController();
    const { result, timersLeft } = await simulated(() => {
      setTimeout(() => controller.abort('enough'), 5000);
      return failure(() => join(sources, { signal: controller.signal, timeout: 60_000 }));
    });
    expect([result, timersLeft]).toEqual(['enough', 0]);
    expect(sources.map(({ reads }) => reads[0].signal.reason)).toEqual(files.map(() => 'enough'));
  });

  test.each([
    [0, RangeError],
    [Number.NaN, RangeError],
    ['5', TypeError],
  ])('of %j is refused', async (timeout, type) => {
    await expect(join(files, { timeout })).rejects.toThrow(type);
  });
});
