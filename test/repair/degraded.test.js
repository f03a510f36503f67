// Repair of clay, msr and mbr with more than one shard missing, measured on the payloads of real shards.
import { describe, expect, test } from 'vitest';
import * as library from '../../bindings/index.js';
import { memorySinks, payloadsFor } from '../shards/support.js';
import { seeded } from '../support/random.js';
import { shapesOf } from '../support/regenerating.js';
import { FULL_RUN } from '../support/scale.js';
import { ENGINES, expectRepair, expectShards, others } from '../support/shards.js';
import { allRequests, randomRequest, requests } from './patterns.js';

const { createCodec } = library;
const METHOD = 'regenerate-degraded';
const CLAY = { code: 'clay', n: 14, k: 10, d: 13 };
const MSR = { code: 'msr', n: 12, k: 6, d: 11 };
const CLASSIC_MSR = { code: 'msr', n: 12, k: 6, d: 10 };
const MBR = { code: 'mbr', n: 14, k: 10, d: 13 };

/** Rebuilds real shards, and gives the plan with the pieces that its payloads held. */
function repairer(spec, options) {
  const codec = createCodec(spec, options);
  const alpha = codec.shardSize(1);
  const shards = codec.encode(seeded(spec.n).bytes(3 * alpha * spec.k));
  return (request) => {
    const { plan, payloadBytes } = expectRepair(codec, shards, request);
    const pieces = (payloadBytes * alpha) / shards[0].length;
    expect(plan.traffic).toBe(pieces / alpha);
    if (spec.code === 'clay') expect(plan.reads).toBe(plan.traffic);
    return { plan, pieces };
  };
}

/** The columns of Clay (14,10,13) are shards 0-3, 4-7, 8-9 beside two zero nodes, and 10-13. */
const columnOf = (index) => Math.floor((index < 10 ? index : index + 2) / 4);
const inOwnColumns = ({ available }) =>
  new Set(others(14, available).map(columnOf)).size === 14 - available.length;
const awayElsewhere = ({ lost, available }) =>
  others(14, [...lost, ...available]).every((index) => columnOf(index) !== columnOf(lost[0]));

/** Code, lost, away, and how many patterns move each number of pieces. */
const FIGURES = [
  [CLAY, 1, 1, { [5.5 * 256]: 144 }, awayElsewhere],
  [CLAY, 1, 2, { [7.75 * 256]: 672 }, awayElsewhere],
  [CLAY, 2, 0, { [6.75 * 256]: 48, [6.5 * 256]: 24 }, inOwnColumns],
  [CLAY, 3, 0, { [9.34375 * 256]: 160 }, inOwnColumns],
  [MSR, 1, 1, { 16: 132 }],
  // The cut-set bound is e(d - e + 1). One pair's equations are singular.
  [MSR, 2, 0, { 20: 65, 24: 1 }],
  [MSR, 3, 0, { 27: 220 }],
  [CLASSIC_MSR, 2, 0, { 18: 66 }],
  [CLASSIC_MSR, 3, 0, { 24: 220 }],
  [MBR, 1, 1, { 22: 182 }],
  [MBR, 2, 0, { 33: 91 }],
  [MBR, 3, 0, { 50: 364 }],
];

test.each(FIGURES)(
  '%j with %i lost and %i unavailable moves %j',
  (spec, lost, away, counts, applies = () => true) => {
    const repair = repairer(spec);
    const all = [...requests(spec.n, lost, away)].filter(applies);
    const tried = FULL_RUN ? all : seeded(lost + away).sample(all, spec === CLAY ? 3 : 10);
    const found = {};
    for (const request of tried) {
      const { plan, pieces } = repair(request);
      expect(plan.method).toBe(METHOD);
      found[pieces] = (found[pieces] ?? 0) + 1;
    }
    if (FULL_RUN) expect(found).toEqual(counts);
    else expect(Object.keys(counts)).toEqual(expect.arrayContaining(Object.keys(found)));
  },
);

test('msr avoids singular equations by using one full shard', () => {
  const codec = createCodec(MSR);
  const singular = [...requests(12, 2, 0)].filter((request) => codec.planRepair(request).traffic > 20 / 6);
  expect(singular.map(repairer(MSR))).toMatchObject([{ plan: { method: METHOD }, pieces: 24 }]);
});

/** What docs/constructions.md promises, in pieces, for e lost and h helpers. */
const BOUNDS = {
  mbr({ k, d }, { lost, available }) {
    const [e, h] = [Math.min(lost.length, k), Math.min(available.length, d)];
    return k * (d - h) + e * h - (e * (e - 1)) / 2;
  },
  msr({ k, d }, { lost, available }, singular = 0) {
    const [e, alpha] = [lost.length, d - k + 1];
    const fullShards = Math.max(0, d + 1 - Math.min(e, 16) - available.length) + singular;
    const whole = Math.max(0, fullShards - (d - 2 * k + 2));
    return k * alpha - Math.max(0, k - e - whole) * Math.max(0, alpha - e - fullShards);
  },
  /** Column by column, those that lack most first. Zero nodes can add to it: `undefined` if there are any. */
  clay({ n, k, d }, { lost, available }) {
    const q = d - k + 1;
    if (n % q !== 0) return undefined;
    const missing = others(n, available);
    const lacking = [...new Set(lost.map((index) => Math.floor(index / q)))]
      .map((column) => missing.filter((index) => Math.floor(index / q) === column).length)
      .sort((a, b) => b - a);
    let skipped = q ** (n / q - lacking.length);
    let redundancy = available.length - k;
    for (const count of lacking) {
      skipped *= Math.min(q - count, redundancy);
      redundancy += count;
    }
    return k * q ** (n / q) - Math.max(0, k - lost.length) * skipped;
  },
};

function expectWithinBound(spec, repair, request) {
  const { plan, pieces } = repair(request);
  const bound = BOUNDS[spec.code](spec, request);
  if (spec.code === 'msr') expect([bound, BOUNDS.msr(spec, request, 1)]).toContain(pieces);
  else if (spec.code === 'mbr') expect(pieces).toBe(bound);
  else if (bound === undefined) expect(plan.traffic).toBeLessThanOrEqual(spec.k);
  else expect(pieces).toBeLessThanOrEqual(bound);
}

test.each([
  ['clay', ({ k, d }) => d > k],
  ['msr', ({ k, d }) => d >= 2 * k - 2],
  ['mbr', () => true],
])('every pattern of every small %s is rebuilt at its cost', (code, fits) => {
  for (const shape of (FULL_RUN ? [4, 5, 6, 7] : [4]).flatMap(shapesOf).filter(fits)) {
    const spec = { code, ...shape };
    const repair = repairer(spec);
    for (const request of allRequests(spec.n, spec.k)) expectWithinBound(spec, repair, request);
  }
});

test.each([
  { code: 'clay', n: 12, k: 6, d: 9 },
  { code: 'clay', n: 13, k: 7, d: 10 },
  { code: 'clay', n: 15, k: 10, d: 14 },
  { code: 'clay', n: 17, k: 8, d: 13 },
  { code: 'msr', n: 20, k: 6, d: 17 },
  { code: 'msr', n: 40, k: 20, d: 39 },
  { code: 'mbr', n: 40, k: 25, d: 37 },
  ...(FULL_RUN
    ? [
        { code: 'clay', n: 24, k: 20, d: 23 },
        { code: 'clay', n: 32, k: 16, d: 31 },
        { code: 'msr', n: 128, k: 60, d: 127 },
        { code: 'mbr', n: 256, k: 200, d: 255 },
      ]
    : []),
])('seeded patterns of %j are rebuilt at their cost', (spec) => {
  const random = seeded(spec.n + spec.k);
  const repair = repairer(spec);
  const rounds = spec.n < 24 ? 100 : 6;
  for (let round = 0; round < (FULL_RUN ? rounds : 3); round++) {
    const missing = 2 + random.below(Math.min(spec.n - spec.k - 2, 20));
    const lost = 1 + random.below(missing);
    expectWithinBound(spec, repair, randomRequest(random, spec.n, lost, missing - lost));
  }
});

test('msr rebuilds more shards than it solves together', () => {
  const spec = { code: 'msr', n: 42, k: 21, d: 41 };
  const { pieces } = repairer(spec)(randomRequest(seeded(1), 42, 18, 0));
  expect(pieces).toBe(21 * 21 - 2);
});

test.each([
  [MSR, [2], [11]],
  [MSR, [0], [1, 2]],
  [MSR, [1, 4], []],
  [MBR, [3], [0]],
  [MBR, [2, 5, 9], []],
])('%j reads no more than it sends for data shards %j, without %j', (spec, lost, away) => {
  const { plan } = repairer(spec)({ lost, available: others(spec.n, [...lost, ...away]), minimize: 'reads' });
  expect(plan).toMatchObject({ method: METHOD, reads: plan.traffic });
});

describe.each([CLAY, MSR, MBR])('$code', (spec) => {
  test.each(ENGINES)('is rebuilt on %s, in the order asked', (engine) => {
    const request = { lost: [11, 1], available: others(spec.n, [1, 4, 11]) };
    expect(repairer(spec, { engine })(request).plan.method).toBe(METHOD);
  });

  test('shard files are rebuilt from payload files, and in one place', async () => {
    const files = await library.split(seeded(2).bytes(1_500_000), spec);
    const size = files[0].length;
    const request = { lost: [1], available: others(spec.n, [1, 4]) };
    const plan = library.parsePlan(JSON.stringify(await library.planShardRepair(files[0], request)));
    expect(plan).toMatchObject({ method: METHOD, unavailable: [4] });
    const payloads = await payloadsFor(library, plan, files);
    expect(Buffer.concat(payloads).length / size).toBeLessThan(1.02 * plan.traffic);
    const remote = memorySinks();
    await library.repairStream(plan, payloads, remote.open);
    expectShards([remote.sinks.get(1).bytes()], [files[1]]);

    const local = memorySinks();
    const left = request.available.map((index) => files[index]);
    const report = await library.repairShards(left, local.open, { scan: false });
    expectShards(
      [1, 4].map((index) => local.sinks.get(index).bytes()),
      [files[1], files[4]],
    );
    expect(report.methods).toEqual([METHOD]);
    const { reads } = createCodec(spec).planRepair({ lost: [1, 4] });
    expect(report.repairBytesRead / size).toBeLessThan(1.02 * reads);
  });
});

test("ramp refuses a plan that names mbr's method", () => {
  const codec = createCodec({ code: 'ramp', n: 6, k: 3, d: 5, privacy: 2 });
  const plan = codec.planRepair({ lost: [0], available: [1, 2, 3, 4], allowDisclosure: true });
  const shard = codec.encode(new Uint8Array(9))[1];
  expect(() => codec.assist({ ...plan, method: METHOD }, 1, shard)).toThrow(/does not repair these shards/);
});
