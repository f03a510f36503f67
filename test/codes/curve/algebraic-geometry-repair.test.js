import { expect, test } from 'vitest';
import { algebraicGeometry } from '../../../bindings/index.js';
import { layout } from '../../reference/ag.js';
import { testCases } from '../../support/cases.js';
import { seeded } from '../../support/random.js';
import { FULL_RUN } from '../../support/scale.js';
import { ENGINES, expectRepair, indices, others } from '../../support/shards.js';
import { measureRepair, shardsOf } from '../../support/trace.js';

const fibre = (n, x) => layout(n).flatMap((point, index) => (point.x === x ? [index] : []));

function repair(spec, lost, unavailable = [], engine = undefined) {
  const codec = algebraicGeometry(spec, { engine });
  return measureRepair(codec, shardsOf(codec, 11), lost, others(spec.n, [...lost, ...unavailable]));
}

testCases({
  always: [
    [512, 256, 1, 518],
    [512, 256, 2, 1540],
    [300, 200, 1, 902],
  ],
  inFullRun: [
    [512, 384, 1, 1028],
    [1024, 512, 1, 1044],
    [1024, 512, 2, 3096],
  ],
})('(%i,%i), %i lost at different x: at most %i bits', (n, k, losses, most) => {
  const random = seeded(n + k);
  const lost = random.sample(indices(150), losses).map((x) => random.pick(fibre(n, x)));
  expect(repair({ n, k }, lost).bits).toBeLessThanOrEqual(most);
});

testCases({ always: ENGINES.slice(0, 1), inFullRun: ENGINES.slice(1) })(
  'random shapes, losses and helpers, on %s',
  (engine) => {
    const random = seeded(engine.length);
    let traced = 0;
    for (let trial = 0; trial < 16; trial++) {
      const n = 30 + random.below(trial % 5 ? 200 : 600);
      const spec = { n, k: 1 + random.below(n - 28) };
      const { tolerance } = algebraicGeometry(spec);
      const gone = random.sample(indices(n), 1 + random.below(Math.min(tolerance, 30)));
      const losses = 1 + random.below(3);
      const { plan } = repair(spec, gone.slice(0, losses), gone.slice(losses), engine);
      if (plan.method !== 'decode') traced++;
    }
    expect(traced).toBeGreaterThan(6);
  },
);

testCases({
  always: [
    ['two that share an x', 512, 256, fibre(512, 7), 1300],
    ['the lone point of the last fibre', 301, 200, fibre(301, 150), 800],
    ['a point of a fibre cut short', 1031, 500, fibre(1031, 64).slice(2, 3), 3100],
    ['six', 512, 384, [1, 2, 3, 4, 5, 6], 3000],
  ],
  inFullRun: [
    ['two that share an x, and a third', 512, 384, [...fibre(512, 200), 0], 2800],
    ['three that share an x', 1024, 512, fibre(1024, 3).slice(1), 3500],
  ],
})('losing %s', (_, n, k, lost, most) => {
  const { plan, bits } = repair({ n, k }, lost);
  expect(plan.method).toMatch(/^trace/);
  expect(bits).toBeLessThanOrEqual(most);
});

test.each([
  [[0, 1], 1016],
  [[0, 9], 1277],
])('(512,256) without shards %j moves the %i bits that the docs give', (lost, bits) => {
  expect(repair({ n: 512, k: 256 }, lost).bits).toBe(bits);
});

test.each([
  [40, 20, 13],
  [512, 256, 249],
])('(%i,%i) can rebuild a shard from %i whole ones', (n, k, reads) => {
  const codec = algebraicGeometry({ n, k });
  const { plan } = expectRepair(codec, shardsOf(codec, 11), { lost: [3], minimize: 'reads' });
  expect(plan).toMatchObject({ method: 'fibres', reads });
});

test('whole fibres rebuild any losses, around any holes', () => {
  const random = seeded(6);
  let byFibres = 0;
  for (let trial = 0; trial < (FULL_RUN ? 200 : 12); trial++) {
    const n = 40 + random.below(trial % 6 ? 60 : 1100);
    const codec = algebraicGeometry({ n, k: 2 + random.below(Math.min(n - 30, 200)) });
    const gone = random.sample(indices(Math.min(n, 60)), 1 + random.below(10));
    const request = {
      lost: gone.slice(0, 1 + random.below(4)),
      available: others(n, gone),
      minimize: 'reads',
    };
    if (expectRepair(codec, shardsOf(codec, 3), request).plan.method === 'fibres') byFibres++;
  }
  expect(byFibres).toBeGreaterThan(3);
});

test('the rest of the lost fibre may be unavailable', () => {
  const [lost, ...unavailable] = fibre(1024, 9);
  expect(repair({ n: 1024, k: 480 }, [lost], unavailable).bits).toBeLessThanOrEqual(1024);
});

test('helpers may be unavailable in every fibre', () => {
  const unavailable = layout(1024).flatMap(({ x, j }, index) => (j === (x * x) % 3 ? [index] : []));
  const [lost] = others(1024, unavailable);
  // Two bits a helper need k + 63·4 + g points, of the 768 there are.
  expect(repair({ n: 1024, k: 400 }, [lost], unavailable).bits).toBeLessThanOrEqual(
    2 * (400 + 252 + 24) + 24,
  );
});

// Otherwise (1031,500) above stands for this curve.
test.runIf(FULL_RUN)('trace repair works on all points of the Hermitian curve', () => {
  const codec = algebraicGeometry({ n: 4096, k: 2048 });
  const shards = shardsOf(codec, 9);
  const { bits } = measureRepair(codec, shards, [1000]);
  expect(bits).toBeLessThanOrEqual(4080 + 15 * 8);
  const gone = seeded(1).sample(indices(4096), 200);
  expect(measureRepair(codec, shards, gone.slice(0, 1), others(4096, gone)).bits).toBeLessThan(6500);
});

test('the schemes behind stored plans never change', () => {
  const codec = algebraicGeometry({ n: 601, k: 300 });
  const fingerprints = [[0], [600], [1, 2], [3, 4, 5, 6]].map((lost) => {
    const { method, fingerprint } = codec.planRepair({ lost, available: others(601, [...lost, 7, 90, 400]) });
    return `${method} ${fingerprint}`;
  });
  expect(fingerprints).toEqual([
    'trace 53bc19d426d82bab',
    'trace f984774388d64aa0',
    'trace f4493b59cf18e07a',
    'trace 7881f3bdbf438f8f',
  ]);
});
