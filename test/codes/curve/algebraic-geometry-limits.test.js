import { expect, test } from 'vitest';
import { algebraicGeometry } from '../../../bindings/index.js';

test.each([
  [301, 2],
  [515, 4],
  [1025, 16],
])('a high k that n = %i cannot protect is refused, with an n that can', (n, fibre) => {
  expect(() => algebraicGeometry({ n, k: n - 1 })).toThrow(
    new RegExp(`loss of one shard could be fatal; .* a multiple of ${fibre}$`),
  );
  const whole = Math.ceil(n / fibre) * fibre;
  expect(algebraicGeometry({ n: whole, k: whole - 1 }).tolerance).toBe(1);
});

test('repair on a curve can read fewer than k shards', () => {
  const plan = algebraicGeometry({ n: 40, k: 20 }).planRepair({ lost: [3], minimize: 'reads' });
  expect(plan).toMatchObject({ method: 'fibres', reads: 13 });
});
