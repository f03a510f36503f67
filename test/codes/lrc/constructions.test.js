import { expect, test } from 'vitest';
import { lrc } from '../../../bindings/index.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
import { combinations, expectBytes, expectRepair, failure, indices } from '../../support/shards.js';
import { survives } from './support.js';

function encoded(parameters) {
  const codec = lrc(parameters);
  const data = seeded(codec.n).bytes(4 * codec.k);
  const shards = codec.encode(data);
  const decodes = (lost) => survives(codec, shards, data, lost);
  const outcomes = (losses) => [...combinations(indices(codec.n), losses)].map(decodes);
  return { codec, shards, decodes, outcomes };
}

test.each([
  [3, 560, 560],
  [4, 1820, 1568],
])('of the patterns of %i losses in Azure (12,2,2), %i in all, %i decode', (losses, patterns, decodable) => {
  const outcomes = encoded({ k: 12, parities: 2, groups: 2, construction: 'azure' }).outcomes(losses);
  expect([outcomes.length, outcomes.filter(Boolean).length]).toEqual([patterns, decodable]);
});

test('with two global parities, azure is maximally recoverable', () => {
  const { decodes } = encoded({ k: 255, parities: 2, groups: 17, construction: 'azure' });
  const random = seeded(1);
  const membersOf = (group) => [...indices(15).map((at) => 15 * group + at), 257 + group];
  for (let trial = 0; trial < 100; trial++) {
    // One loss in every group, and two more in any of them.
    const twice = random.sample(indices(17), 1 + (trial % 2));
    const lost = indices(17).flatMap((group) =>
      random.sample(membersOf(group), twice.includes(group) ? 4 - twice.length : 1),
    );
    expect(decodes(lost), `${lost}`).toBe(true);
  }
});

test.each([
  { k: 6, parities: 1, groups: 2 },
  { k: 5, parities: 3, groups: 3 },
  { parities: 2, groups: [16, 1] },
  { k: 4, parities: 4, groups: 2 },
])('azure survives one loss more than it has global parities, and no more: %j', (parameters) => {
  const { codec, outcomes, decodes } = encoded({ ...parameters, construction: 'azure' });
  expect(codec.tolerance).toBe(parameters.parities + 1);
  expect(outcomes(codec.tolerance)).not.toContain(false);
  expect(decodes([0, ...indices(codec.tolerance).map((at) => codec.k + at)])).toBe(false);
});

test.each([
  [12, 6, 2, 4],
  [10, 4, 1, 3],
  ...(FULL_RUN
    ? [
        [15, 8, 4, 6],
        [16, 9, 3, 5],
        [16, 10, 7, 5],
      ]
    : []),
])('Tamo–Barg with n = %i, k = %i and r = %i survives exactly %i losses', (n, k, r, tolerance) => {
  const groups = n / (r + 1);
  const { codec, outcomes } = encoded({ k, parities: n - k - groups, groups, construction: 'tamo-barg' });
  expect(codec.tolerance).toBe(tolerance);
  expect(outcomes(tolerance)).not.toContain(false);
  expect(outcomes(tolerance + 1)).toContain(false);
});

test('Tamo–Barg (80,63) makes each shard the XOR of 7, and survives 9 losses', () => {
  const { codec, shards, decodes } = encoded({ k: 63, parities: 7, groups: 10, construction: 'tamo-barg' });
  expect([codec.n, codec.tolerance]).toEqual([80, 9]);
  for (const lost of indices(80)) {
    const { plan, payloadBytes } = expectRepair(codec, shards, { lost: [lost] });
    expect([plan.method, plan.helpers.length, payloadBytes]).toEqual(['local', 7, 7 * shards[0].length]);
    const sum = shards[0].map((_, at) =>
      plan.helpers.reduce((byte, { index }) => byte ^ shards[index][at], 0),
    );
    expectBytes(sum, shards[lost]);
  }
  // Losses spread over many groups are easy, so most of these crowd into few.
  const random = seeded(2);
  const membersOf = (group) => [...indices(7).map((at) => 7 * group + at), 70 + group];
  for (let trial = 0; trial < (FULL_RUN ? 3000 : 200); trial++) {
    const lost = random.sample(random.sample(indices(10), 2 + (trial % 4)).flatMap(membersOf), 9);
    expect(decodes(lost), `${lost}`).toBe(true);
  }
  expect(decodes([...membersOf(0), 7, 8])).toBe(false);
});

test.each([
  ['tamo-barg', { k: 64, parities: 4, groups: 11 }, { k: 64, parities: 6, groups: 10 }],
  ['tamo-barg', { k: 10, parities: 2, groups: 2 }, { k: 10, parities: 2, groups: 3 }],
  ['tamo-barg', { k: 300, parities: 4, groups: 2 }, { k: 254, parities: 1, groups: 1 }],
  ['azure', { k: 254, parities: 4, groups: 2 }, { k: 251, parities: 4, groups: 2 }],
  ['azure', { k: 300, parities: 300, groups: 5 }, { k: 1, parities: 254, groups: 1 }],
])('%s refuses %j, and names %j', async (construction, asked, { k, parities, groups }) => {
  const error = await failure(() => lrc({ ...asked, construction }));
  expect(error).toBeInstanceOf(RangeError);
  expect(error.message).toContain(`that fits is k = ${k}, parities = ${parities}, groups = ${groups}`);
  expect(lrc({ k, parities, groups, construction }).n).toBe(k + parities + groups);
});
