import { expect, test } from 'vitest';
import { lrc } from '../../../bindings/index.js';
import { generator } from '../../reference/lrc.js';
import { testCases } from '../../support/cases.js';
import { seeded } from '../../support/random.js';
import { combinations, expectRepair, indices, others } from '../../support/shards.js';
import { rankOf } from './support.js';

const maskOf = (shards) => shards.reduce((mask, shard) => mask | (1 << shard), 0);

testCases({
  always: [
    { k: 4, parities: 2, groups: 2 },
    { k: 5, parities: 1, groups: 2, construction: 'azure' },
  ],
  inFullRun: [
    { k: 4, parities: 2, groups: 3, construction: 'tamo-barg' },
    { k: 6, parities: 3, groups: 2 },
  ],
})('the plan uses the smallest possible set of helpers: %j', (parameters) => {
  const codec = lrc(parameters);
  const all = indices(codec.n);
  const shards = codec.encode(seeded(1).bytes(50));
  const rows = generator(codec.spec);
  const sets = indices(2 ** codec.n).map((mask) => all.filter((shard) => (mask >> shard) & 1));
  const ranks = sets.map((set) => rankOf(rows, set));
  for (const lost of [1, 2, 3].flatMap((count) => [...combinations(all, count)])) {
    const enough = indices(sets.length).filter((mask) => ranks[mask | maskOf(lost)] === ranks[mask]);
    for (const away of [0, 1, 2].flatMap((count) => [...combinations(others(codec.n, lost), count)])) {
      const sizes = enough
        .filter((mask) => !(mask & maskOf([...lost, ...away])))
        .map((mask) => sets[mask].length);
      if (sizes.length === 0) continue;
      const { plan } = expectRepair(codec, shards, { lost, available: others(codec.n, [...lost, ...away]) });
      expect(plan.traffic, `${lost} without ${away}`).toBe(Math.min(...sizes));
    }
  }
});

test('Xorbas saves a helper on 52 patterns with a shard unavailable, and on 6 with two lost', () => {
  const codec = lrc();
  const shards = codec.encode(seeded(2).bytes(500));
  const pairs = [...combinations(indices(16), 2)];
  const searched = (requests) =>
    requests
      .map((request) => expectRepair(codec, shards, request))
      .filter(({ plan }) => plan.method === 'fewest-helpers')
      .map(({ payloadBytes }) => payloadBytes / 50);
  const withOneAway = pairs.flatMap((pair) =>
    pair.map((lost) => ({ lost: [lost], available: others(16, pair) })),
  );
  expect(searched(withOneAway)).toEqual(new Array(52).fill(9));
  expect(searched(pairs.map((lost) => ({ lost })))).toEqual(new Array(6).fill(9));
});
