import { expect, test } from 'vitest';
import { reduce } from '../../../bindings/algebra/elimination.js';
import { cheapestHelpers } from '../../../bindings/codes/trace/polynomials.js';
import { subspaceFamilies } from '../../../bindings/codes/trace/subspace.js';
import { tabledFamilies } from '../../../bindings/codes/trace/table.js';
import { INTEGERS_TABLE } from '../../../bindings/codes/trace/table-data.js';
import { searchQuadratics } from '../../../scripts/trace-search/quadratic.js';
import { searchSubfield } from '../../../scripts/trace-search/subfield.js';
import { times, toPower } from '../../support/naive-field.js';
import { seeded } from '../../support/random.js';
import { indices } from '../../support/shards.js';

test('the search finds the tabled family for four parities again', () => {
  const found = subspaceFamilies(indices(16).slice(1), 12, 2000, { reduce });
  expect(found).toContainEqual(tabledFamilies(INTEGERS_TABLE, 3)[0]);
});

test('a short search over quadratics reaches 35 bits for (9,6)', () => {
  const offsets = indices(9).slice(1);
  const best = [...searchQuadratics(offsets, 6, 50_000, seeded(1))].at(-1);
  expect(cheapestHelpers(best, offsets, 6).bits).toBeLessThanOrEqual(35);
});

test("a short search over GF(16) reaches 64 bits for zfec's (14,10)", () => {
  const offsets = indices(13).map((exponent) => toPower(2, exponent));
  const pair = [...searchSubfield(offsets, 10, 10_000, seeded(1))].at(-1);
  const basis = indices(4).map((exponent) => toPower(2, 17 * exponent));
  const family = pair.flatMap((terms) => basis.map((factor) => terms.map((term) => times(term, factor))));
  expect(cheapestHelpers(family, offsets, 10).bits).toBeLessThanOrEqual(64);
});
