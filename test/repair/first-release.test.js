// Plans that version 0.1.0 made, mostly for requests that the planner answers in another way today.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compileNamedCode } from '../../bindings/codec/create-codec.js';
import { createCodec } from '../../bindings/index.js';
import { costOf, schemeBy } from '../../bindings/repair/planner.js';
import { seeded } from '../support/random.js';
import { expectShards, others } from '../support/shards.js';

const { cases } = JSON.parse(readFileSync(new URL('../fixtures/first-plans.json', import.meta.url), 'utf8'));

const titleOf = ({ plan }) => `${plan.method} of ${Object.values(plan.spec)} for ${plan.lost}`;

test.each(cases.map((entry) => [titleOf(entry), entry]))('%s still runs', (_, { minimize, plan, sha256 }) => {
  const codec = createCodec(plan.spec);
  const options = { allowDisclosure: true };
  const shards = codec.encode(seeded(1).bytes(3000));
  const payloads = plan.helpers.map(({ index }) => codec.assist(plan, index, shards[index], options));
  // The shards of `ramp` are random.
  if (sha256) expect(createHash('sha256').update(Buffer.concat(payloads)).digest('hex')).toBe(sha256);
  expectShards(
    codec.repair(plan, payloads, shards[0].length),
    plan.lost.map((index) => shards[index]),
  );

  const available = others(codec.n, [...plan.lost, ...plan.unavailable]);
  const today = codec.planRepair({ lost: plan.lost, available, minimize, ...options });
  expect(today[minimize]).toBeLessThanOrEqual(plan[minimize]);
});

test.each([
  ['regenerate-degraded', { code: 'mbr', n: 8, k: 4, d: 5 }, [2], [5, 6, 7]],
  ['fibres', { code: 'ag', n: 40, k: 34 }, [34], []],
  ['fewest-helpers', { code: 'rs', n: 3, k: 2, matrix: [[0, 1]] }, [1], []],
])('%s, which 0.1.0 refuses, is passed over where it only ties with decoding', (method, spec, lost, away) => {
  const compiled = compileNamedCode(spec);
  const available = others(spec.n, [...lost, ...away]);
  const tied = costOf(schemeBy(method, compiled.code, lost, available));
  expect(compiled.planRepair({ lost, available, minimize: 'reads' })).toMatchObject({
    method: 'decode',
    ...tied,
  });
});
